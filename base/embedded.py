"""Where the files of the embedded model are."""

import importlib.util
from pathlib import Path
from typing import NamedTuple

from .errors import FilePath, TofroError

EMBEDDED = "en-us"


class EmbeddedFiles(NamedTuple):
    """The US English model that the pocketsphinx package ships."""

    model: Path
    lexicon: Path
    lm: Path


def embedded_files() -> EmbeddedFiles:
    """Locate the embedded model, without importing pocketsphinx."""
    package = importlib.util.find_spec("pocketsphinx")
    if package is None or package.origin is None:
        raise TofroError("the embedded model is missing; run `pip install pocketsphinx`")
    root = Path(package.origin).parent / "model" / "en-us"
    return EmbeddedFiles(root / "en-us", root / "cmudict-en-us.dict", root / "en-us.lm.bin")


def locate_lm(name: FilePath) -> FilePath:
    """Let ``en-us`` stand for the embedded language model, unless a file has that name."""
    return embedded_files().lm if str(name) == EMBEDDED and not Path(name).is_file() else name
