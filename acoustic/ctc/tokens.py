"""A CTC model's tokens, and how they spell words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ...base.text import composed
from .tokenizer import Tokenizer

_BLANKS = ("<blk>", "<blank>", "<ctc_blank>", "<b>", "<pad>", "[pad]", "<eps>", "_", "-")
_SPACES = ("|", " ", "<space>")
SPECIAL = re.compile(r"<.+>|\[.+\]|#\d+|")
_WORD_MARK, _INNER_MARK = "▁", "##"
_MOST_SPELLINGS = 4


@dataclass(frozen=True)
class Tokens:
    """The names of the score columns.

    Words are parted by a token of their own, as with most character models; or the first piece
    of each begins with ``▁``; or all but the first begin with ``##``; or by nothing.
    """

    names: tuple[str, ...]
    blank: int
    tokenizer: Tokenizer | None = None

    @classmethod
    def of(cls, names: Sequence[str], blank: int | None = None) -> "Tokens":
        """The blank is found by its name, or else it is a last, unlisted column."""
        if blank is None:
            lowered = [name.lower() for name in names]
            usual = _BLANKS[:-2] if any(name[:1] == _WORD_MARK for name in names) else _BLANKS
            blank = next((lowered.index(name) for name in usual if name in lowered), len(names))
        return cls((*map(composed, names), *[""] * (blank + 1 - len(names))), blank)

    @cached_property
    def _usable(self) -> dict[str, int]:
        named = ((name, i) for i, name in enumerate(self.names) if i != self.blank)
        return {name: i for name, i in named if name in _SPACES or not SPECIAL.fullmatch(name)}

    @cached_property
    def space(self) -> int | None:
        """The token that stands between words, if there is one."""
        if any(name.startswith(_WORD_MARK) for name in self._usable):
            return None
        return next((self._usable[name] for name in _SPACES if name in self._usable), None)

    @cached_property
    def pieces(self) -> tuple[dict[str, int], dict[str, int]]:
        """The tokens that may begin a word, and those that may continue one, by their letters."""
        usable = {name: i for name, i in self._usable.items() if i != self.space and name.strip()}
        for mark, step in ((_WORD_MARK, 1), (_INNER_MARK, -1)):
            marked = {n.removeprefix(mark): i for n, i in usable.items() if n.startswith(mark)}
            if marked:
                plain = {name: i for name, i in usable.items() if not name.startswith(mark)}
                return (marked, plain) if step > 0 else (plain, marked)
        return usable, usable

    def spell(self, word: str) -> list[tuple[int, ...]]:
        """Return the ways with the fewest tokens, or one more, in any case that the tokens have.

        Only the tokenizer's ways count, if it has any.
        """
        word = word if "’" in self.pieces[1] else word.replace("’", "'")
        forms = dict.fromkeys((word, word.lower(), word.upper(), word.capitalize()))
        ways = [way for way in dict.fromkeys(map(self._tokenized, forms)) if way]
        ways = sorted(ways or (way for form in forms for way in self._ways(form)), key=len)
        return [way for way in ways if len(way) <= len(ways[0]) + 1][:_MOST_SPELLINGS]

    def _tokenized(self, word: str) -> tuple[int, ...]:
        """Return nothing where the tokenizer gives a piece that the model lacks, or ``<unk>``."""
        pieces = self.tokenizer.split(word) if self.tokenizer else []
        way = tuple(self._usable.get(composed(piece), -1) for piece in pieces)
        return () if -1 in way else way

    @cached_property
    def _longest(self) -> int:
        return max((len(text) for own in self.pieces for text in own), default=0)

    def _ways(self, word: str) -> list[tuple[int, ...]]:
        first, later = self.pieces
        ways: list[list[tuple[int, ...]]] = []  # by the letters spelled
        for end in range(len(word) + 1):
            found: list[tuple[int, ...]] = [(first[word[:end]],)] if word[:end] in first else []
            for start in range(max(end - self._longest, 0), end):
                if (token := later.get(word[start:end])) is not None:
                    found += [(*way, token) for way in ways[start]]
            ways.append(sorted(found, key=len)[:_MOST_SPELLINGS])
        return ways[-1]
