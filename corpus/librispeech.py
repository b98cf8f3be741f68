"""LibriSpeech's folders as a data directory.

The corpus has SUBSET/SPEAKER/CHAPTER/, each with FLAC files and one ``*.trans.txt``.
"""

from ..base.errors import FilePath, examples, file_error, warn
from ..base.files import walk_files
from .data_dir import Entry
from .tables import read_table


def find_librispeech(corpus: FilePath) -> dict[str, Entry]:
    """Return the utterances anywhere under a folder: the corpus, a subset or a chapter."""
    files = list(walk_files(corpus))
    # Some copies have been converted to WAV. Where both are there, FLAC comes last and counts.
    audio = {p.with_suffix(""): p for kind in (".wav", ".flac") for p in files if p.suffix == kind}
    entries: dict[str, Entry] = {}
    without_audio = []
    for listing in (path for path in files if path.name.endswith(".trans.txt")):
        for name, (line, text) in read_table(listing).items():
            if name in entries:
                problem = f"{name} is also in {entries[name].audio.parent}; give one copy"
                raise file_error(listing, problem, line)
            if path := audio.pop(listing.parent / name, None):
                entries[name] = Entry(path, text, name.split("-")[0])
            else:
                without_audio.append(name)
    if not entries:
        layout = "SPEAKER/CHAPTER/*.trans.txt with its FLAC files"
        raise file_error(corpus, f"found no {layout}; give a folder such as LibriSpeech/dev-clean")
    for names, lack in ((without_audio, "audio"), ([path.name for path in audio], "transcript")):
        if names:
            warn(f"{corpus}: left out {len(names)} with no {lack}: {examples(names)}")
    return entries
