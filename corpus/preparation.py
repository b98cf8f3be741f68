"""Make data directories from a corpus."""

from pathlib import Path
from typing import Literal

from ..base.errors import FilePath, TofroError
from .data_dir import write_data_dir
from .librispeech import find_librispeech
from .wsj import find_wsj


def prepare(
    corpus: Literal["librispeech", "wsj"], folder: FilePath, out_dir: FilePath
) -> dict[Path, int]:
    """Make data directories from a corpus's own folders, which they refer to and do not copy.

    LibriSpeech gives ``out_dir`` itself, and WSJ one in it for each test set. Return each one's
    number of utterances.
    """
    if corpus not in ("librispeech", "wsj"):
        raise TofroError(f"corpus must be librispeech or wsj, not {corpus!r}")
    found = find_wsj(folder) if corpus == "wsj" else {"": find_librispeech(folder)}
    for name, entries in found.items():
        write_data_dir(Path(out_dir, name), entries)
    return {Path(out_dir, name): len(entries) for name, entries in found.items()}
