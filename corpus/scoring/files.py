"""Files of transcripts, and how their format is told."""

import re
from collections import Counter
from typing import NamedTuple

from ...base.errors import FilePath, file_error
from ...base.specifiers import Specifier
from ...base.text import composed, read_utf8
from ..tables import parse_table, read_transcripts
from .choices import Wording
from .nist import TRN_ID, Lines, parse_ctm, parse_trn

RECORDINGS_CTM = "recordings.ctm"

_NAMED = re.compile(r"(?:^|\.)(trn|stm|ctm)(?:\.(?:gz|bz2|xz|z))?$")
_TIMED = {
    "stm": re.compile(r"(?:\S+\s+){3}\d*\.\d+\s+\d*\.\d+(?!\S)"),
    "ctm": re.compile(r"(?:\S+\s+){2}\d*\.\d+\s+\d*\.\d+\s+\S"),
}
_COMMENT = re.compile(r";;|#+(?!\S)")
_BESIDE_TEXT = ("wav.scp", "feats.scp", "utt2spk", "segments", "results.jsonl")


class TranscriptFile(NamedTuple):
    """The lines that are neither blank nor comments, of the ``length`` that the file has in all.

    The ``format`` is trn, stm, ctm or kaldi, or else text, whose lines may have ids or not.
    """

    path: FilePath
    format: str
    lines: Lines
    length: int

    def by_id(self) -> dict[str, Wording]:
        """Return each utterance's words. In a CTM, an utterance is all of a channel."""
        if self.format == "stm":
            raise file_error(self.path, "an STM holds references; give it first, and then a CTM")
        if self.format == "trn":
            return parse_trn(self.lines, self.path)
        if self.format != "ctm":
            return {name: [text] for name, (_, text) in parse_table(self.lines, self.path).items()}
        channels = parse_ctm(self.lines, self.path)
        counts = Counter(name for name, _ in channels)
        return {
            name if counts[name] == 1 else f"{name}-{side}": [" ".join(own.text for own in words)]
            for (name, side), words in channels.items()
        }


def read_text(path: FilePath) -> dict[str, list[str]]:
    """Read Kaldi's transcripts. A folder stands for the ``text`` file in it."""
    files = (own / "text" if own.is_dir() else own for own in Specifier.of(path).inputs())
    return {name: words for file in files for name, words in read_transcripts(file).items()}


def read_file(path: FilePath, *, timed: bool = False) -> TranscriptFile:
    """A folder stands for its ``text``, or for its CTM if the words must be ``timed``."""
    specifier, rows = Specifier.of(path), list[str]()
    is_kaldis = bool(specifier.options)
    for file in specifier.inputs():
        if file.is_dir():
            ctm = RECORDINGS_CTM if (file / RECORDINGS_CTM).exists() else "ctm"
            file, is_kaldis = file / (ctm if timed else "text"), True
        is_kaldis |= file.name == "text" and any(file.with_name(n).exists() for n in _BESIDE_TEXT)
        rows += composed(read_utf8(file).decode()).removesuffix("\n").split("\n")
    trimmed = enumerate(map(str.strip, rows), start=1)
    lines = [(number, line) for number, line in trimmed if line and not _COMMENT.match(line)]
    if named := _NAMED.search(file.name.lower()):
        return TranscriptFile(file, named[1], lines, len(rows))
    found = _format_of([line for _, line in lines[:200]]) or ("kaldi" if is_kaldis else "text")
    return TranscriptFile(path if specifier.options else file, found, lines, len(rows))


def _format_of(lines: list[str]) -> str | None:
    """Most lines decide, so that a damaged one is reported and does not change the format."""
    for name, pattern in _TIMED.items():
        if 2 * sum(bool(pattern.match(line)) for line in lines) > len(lines):
            return name
    ids = {found[1] for line in lines if (found := TRN_ID.search(line))}
    return "trn" if 2 * len(ids) > len(lines) else None
