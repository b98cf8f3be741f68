"""A word-piece model's own tokenizer, which splits a word as it was split in training."""

import hashlib
from collections.abc import Callable
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...base.errors import file_error, warn
from ...base.files import read_bytes
from .libraries import first_line

FILES = {
    "tokenizer.json": "tokenizers",
    "tokenizer.model": "sentencepiece",
    "sentencepiece.bpe.model": "sentencepiece",
    "spiece.model": "sentencepiece",
    "bpe.model": "sentencepiece",
}
"""The usual names, and the library that reads each."""


class Tokenizer:
    """It is loaded only when a word must be spelled, which a cached network does not need."""

    def __init__(self, path: Path) -> None:
        self.path, self._content = path, read_bytes(path)
        self.digest = hashlib.sha256(self._content).hexdigest()

    @classmethod
    def find(cls, folder: Path) -> "Tokenizer | None":
        """Return the folder's first that can be read here."""
        names = [name for name in FILES if (folder / name).is_file()]
        for name in names:
            if find_spec(FILES[name]):
                return cls(folder / name)
        if names:
            warn(
                f"{folder / names[0]}: words get their shortest spellings, and not this "
                f"tokenizer's; run `pip install {FILES[names[0]]}`"
            )
        return None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "split"}

    @cached_property
    def split(self) -> Callable[[str], list[str]]:
        """The function from a word to its pieces."""
        load = _of_tokenizers if self.path.suffix == ".json" else _of_sentencepiece
        try:
            split = load(self._content)
            split("a")
        except Exception as error:  # tokenizers raises no narrower kind
            problem = f"cannot load this tokenizer ({first_line(error)}); copy it again"
            raise file_error(self.path, problem) from None
        return split


def _of_tokenizers(content: bytes) -> Callable[[str], list[str]]:
    import tokenizers

    own: Any = tokenizers.Tokenizer.from_str(content.decode("utf-8-sig"))
    own.no_padding()
    own.no_truncation()
    return lambda word: list(map(own.id_to_token, own.encode(word, add_special_tokens=False).ids))


def _of_sentencepiece(content: bytes) -> Callable[[str], list[str]]:
    import sentencepiece

    own = sentencepiece.SentencePieceProcessor()
    own.load_from_serialized_proto(content)
    return lambda word: own.id_to_piece(own.encode(word))
