"""The Wall Street Journal corpus's Nov'92 and Nov'93 test sets, from the LDC's discs.

An index (``.ndx``) has lines such as ``11_14_1:wsj0/si_et_20/440/440c0401.wv1``, and a ``.dot``
file lines such as ``The words (440c0401)``. Copies differ in their discs' names and in letter case,
and one index names the wrong disc, so every file is found by the end of its path.
"""

import re
from pathlib import Path

from ..base.errors import FilePath, examples, file_error, warn
from ..base.files import walk_files
from ..base.text import read_lines
from .data_dir import Entry

TEST_SETS = {
    "nov92": "indices/test/nvp/si_et_20.ndx",
    "nov92_5k": "indices/test/nvp/si_et_05.ndx",
    "nov93": "indices/wsj1/eval/h1_p0.ndx",
    "nov93_5k": "indices/wsj1/eval/h2_p0.ndx",
    "dev93": "wsj1/doc/indices/h1_p0.ndx",
    "dev93_5k": "wsj1/doc/indices/h2_p0.ndx",
}

_SPOKEN_AS = {"%PERCENT": "PERCENT", ".POINT": "POINT", "--DASH": "-DASH"}
_NO_WORD = re.compile(r"\[.*\]|[.~]?")  # a noise, a pause, or a recording that is cut short
_DOT_LINE = re.compile(r"(.*)\((\w{8})\)")


def normalized(transcript: str) -> str:
    """Return a ``.dot`` line's words as the corpus's language models spell them."""
    words = []
    for word in transcript.upper().split():
        # A backslash quotes a mark that is spelled. Bare ones tell of emphasis and mispronouncing.
        word = re.sub(r"(?<!\\)[*!:]|\\", "", word)
        word = re.sub(r"^<(.+)>$", r"\1", word)  # said, and then taken back
        if not _NO_WORD.fullmatch(word):
            words.append(_SPOKEN_AS.get(word, word))
    return " ".join(words)


def find_wsj(corpus: FilePath) -> dict[str, dict[str, Entry]]:
    """Return the utterances of each test set whose index and audio are anywhere under a folder."""
    files: dict[str, list[Path]] = {}
    for path in walk_files(corpus):
        files.setdefault(path.name.lower().removesuffix(";1"), []).append(path)

    def find(ending: str) -> Path | None:
        folder, _, name = ending.lower().rpartition("/")
        fits = (p for p in files.get(name, ()) if p.parent.as_posix().lower().endswith(folder))
        return next(fits, None)

    found = {}
    for name, ending in TEST_SETS.items():
        if (index := find(ending)) is None:
            continue
        entries, lacking, transcripts = {}, [], dict[str, str]()
        for line, text in read_lines(index):
            if text.startswith(";"):
                continue
            if not (listed := re.fullmatch(r"[\d_]+:\s*/?(\S+?)(\.wv1)?", text.lower())):
                raise file_error(index, "expected a disc and a path, as in `11_14_1:wsj0/a`", line)
            utterance, audio = Path(listed[1]).name, find(f"{listed[1]}.wv1")
            if utterance not in transcripts:
                for dot in files.get(f"{utterance[:6]}00.dot", ()):
                    transcripts |= _read_dot(dot)
            if audio is None or utterance not in transcripts:
                lacking.append(utterance)
            else:
                entries[utterance] = Entry(audio, transcripts[utterance], utterance[:3])
        if lacking:
            problem = f"{name} lacks the .wv1 or .dot file of {len(lacking)} utterances"
            warn(f"{index}: {problem} ({examples(lacking)}); a disc may be missing")
        if entries:
            found[name] = entries
    if not found:
        raise file_error(
            corpus,
            "found no test set; give the folder that holds the discs: 11-13.1 and 11-14.1 for "
            "Nov'92, or 13-32.1 and 13-33.1 for Nov'93",
        )
    return found


def _read_dot(path: Path) -> dict[str, str]:
    lines = (_DOT_LINE.fullmatch(text) for _, text in read_lines(path))
    return {line[2].lower(): normalized(line[1]) for line in lines if line}
