"""The phones of words that a user names: for boosting, in a grammar, or in a transcript."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, islice, product

from ...acoustic.ctc.hmms import CtcHmms
from ...acoustic.model import Hmms
from ...base.cache import cached
from ...base.errors import FilePath, examples, warn
from ...base.files import digest
from ..phrases import ExtraLexicon
from . import guesser
from .files import companions, load_extra_lexicon, load_lexicon
from .guesser import Guesser
from .numbers import NUMBER, readings
from .words import (
    Lexicon,
    Pauses,
    Phones,
    Pronunciation,
    bare,
    distinct,
    extended,
    match_vocabulary,
    spellings,
)

_SYMBOLS = {"%": "percent", "&": "and", "+": "plus", "@": "at", "=": "equals", "°": "degrees"}
_CURRENCIES = {"$": "dollars", "£": "pounds", "€": "euros"}  # said after their numbers
_PIECE = re.compile(
    rf"{NUMBER.pattern}|[-‐-―./_]+|(?<=\d):(?=\d)|(?P<letters>[^-‐-―./_0-9%&+@=°$£€]+)|.", re.I
)
_GUESSES = 2  # from a row of letters
_MOST_WAYS = 6  # for a whole word
_LONGEST_ACRONYM = 5
_LONGEST = 60  # characters of a word that is guessed


class Pronouncer:
    """It reads its lexicon, and learns to guess from it, only once that is needed."""

    def __init__(
        self, hmms: Hmms, lexicon: FilePath | None, added: ExtraLexicon | None = None
    ) -> None:
        self._hmms, self._path, self._added = hmms, lexicon, added

    @cached_property
    def _main(self) -> Lexicon:
        return Lexicon({}, []) if self._path is None else load_lexicon(self._path, self._hmms)

    @cached_property
    def lexicon(self) -> Lexicon:
        if self._added is None:
            return self._main
        words, notices, pauses = load_extra_lexicon(self._added, self._hmms)
        words, earlier, own = extended(self._main, words)
        return Lexicon(words, earlier + notices, own or pauses)

    @property
    def pauses(self) -> Pauses | None:
        return self.lexicon.pauses

    @cached_property
    def _folded(self) -> dict[str, list[Pronunciation]]:
        folded: dict[str, list[Pronunciation]] = {}
        for word, own in self.lexicon.words.items():
            key = word.casefold()
            folded[key] = distinct(folded[key] + own) if key in folded else own
        return folded

    @cached_property
    def _guesser(self) -> Guesser:
        if self._path is None:
            return Guesser.train({})
        files = list(map(digest, (self._path, *companions(self._path))))
        identity = [guesser.FORMAT_VERSION, files, self._hmms.phones]
        return cached("guessers", identity, Guesser.load, lambda: Guesser.train(self._main.words))

    def __call__(
        self, words: Sequence[str], extra: ExtraLexicon | None
    ) -> dict[str, list[Pronunciation]]:
        """The user's own pronunciations come first, then the known ones, and then guesses."""
        own = {}
        if extra is not None:
            own = match_vocabulary(load_extra_lexicon(extra, self._hmms), words).words
        found = {word: own.get(word) or self.known(word) for word in words}
        guesses = {word: ways for word in words if not found[word] and (ways := self.guess(word))}
        if guesses:
            shown = [f"{word} ({self.written(ways[0])})" for word, ways in guesses.items()]
            problem = f"guessed the phones of words that the lexicon lacks: {examples(shown)}"
            warn(f"{problem}; an --extra-lexicon can give better ones")
        return {word: ways for word, ways in (found | guesses).items() if ways}

    def written(self, pronunciation: Pronunciation) -> str:
        """Return the phones as a lexicon has them."""
        return " ".join(self._hmms.phones[phone] for phone in pronunciation.phones)

    def known(self, word: str) -> list[Pronunciation]:
        """Look a word up as it stands, and then in any case. A CTC model may spell it."""
        found = self.lexicon.words.get(word) or self._folded.get(word.casefold(), [])
        if not found and isinstance(self._hmms, CtcHmms):
            return spellings(word, self._hmms.tokens)
        return found

    def guess(self, word: str) -> list[Pronunciation]:
        """Read a word's letters, numbers and symbols in turn. Return nothing if one is obscure."""
        text = bare(unicodedata.normalize("NFKC", word).replace("’", "'"), "".join(_SYMBOLS))
        text = re.sub(r"([$£€])(\d[\d,.]*)", r"\2\1", text)
        if len(text) > _LONGEST:
            return []
        pieces = (self._read(piece) for piece in _PIECE.finditer(text))
        return [Pronunciation(phones) for phones in _joined(pieces) if phones]

    def _read(self, piece: re.Match[str]) -> list[Phones]:
        if piece["letters"]:
            return self._read_letters(piece["letters"])
        if piece[1]:
            rows = readings(piece[1], piece[2], piece[3] and piece[3].lower())
        elif name := (_SYMBOLS | _CURRENCIES).get(piece[0]):
            rows = [[name]]
        else:  # a mark between two parts
            return [()]
        return [way for row in rows for way in _joined(map(self._sounds, row))[: 1 + (not row[1:])]]

    def _read_letters(self, letters: str) -> list[Phones]:
        decomposed = unicodedata.normalize("NFD", letters)
        unaccented = "".join(own for own in decomposed if not unicodedata.combining(own))
        if found := self._sounds(letters) or self._sounds(unaccented):
            return found
        found = self._guesser(letters, _GUESSES)
        is_acronym = letters.isupper() or not re.search("[aeiouy]", unaccented, re.I)
        if found and is_acronym and len(letters) <= _LONGEST_ACRONYM:
            found += _joined(self._sounds(f"{own}.") or self._sounds(own) for own in letters)[:1]
        return found

    def _sounds(self, word: str) -> list[Phones]:
        return [own.phones for own in self.known(word)]


def _joined(parts: Iterable[list[Phones]]) -> list[Phones]:
    """Return the first few ways to say all the parts in a row."""
    ways = (tuple(chain.from_iterable(way)) for way in product(*map(dict.fromkeys, parts)))
    return list(islice(ways, _MOST_WAYS))
