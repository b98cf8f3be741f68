"""What an extra lexicon adds to a network: the pronunciations of its language model's words."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...acoustic.model import Hmms
from ...base.arrayfile import pack_strings, read_arrays, unpack_strings, write_arrays
from ...base.cache import cached
from ...base.errors import FilePath, examples, warn
from ...base.files import digest
from ...graph.lexicon.files import load_extra_lexicon
from ...graph.lexicon.words import Pronunciation, match_vocabulary
from ...graph.phrases import ExtraLexicon
from ...lm.files import read_lm

Pronunciations = dict[str, list[Pronunciation]]

_FORMAT_VERSION = 1


class _Vocabulary(NamedTuple):
    """It is cached, since a warm start does not read the language model."""

    words: tuple[str, ...]

    def save(self, path: Path) -> None:
        write_arrays(path, "vocabulary", _FORMAT_VERSION, {}, {"words": pack_strings(self.words)})

    @classmethod
    def load(cls, path: Path) -> "_Vocabulary":
        return cls(unpack_strings(read_arrays(path, "vocabulary", _FORMAT_VERSION)[1]["words"]))


class ExtraWords:
    """Words that the language model lacks are no reason to build another network."""

    def __init__(self, hmms: Hmms, lm: FilePath) -> None:
        self._hmms, self._lm = hmms, lm

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        files = [self._lm, *filter(Path.is_file, [Path(self._lm).with_name("words.txt")])]
        identity, found = list(map(digest, files)), dict[str, list[str]]()
        for word in cached("vocabularies", identity, _Vocabulary.load, self._read).words:
            found.setdefault(word.casefold(), []).append(word)
        return found

    def _read(self) -> _Vocabulary:
        return _Vocabulary(read_lm(self._lm).vocabulary)

    def of(self, extra: ExtraLexicon | None, *, is_boosting: bool = False) -> Pronunciations:
        """Return them in the language model's spelling."""
        if not extra:
            return {}
        lexicon, known = load_extra_lexicon(extra, self._hmms), self._by_folded
        for notice in lexicon.notices:
            warn(notice)
        if not is_boosting and (idle := [w for w in lexicon.words if w.casefold() not in known]):
            warn(
                f"the language model lacks {examples(idle)}, of the extra lexicon; such words "
                "come out only if they are boosted"
            )
        wanted = [own for word in lexicon.words for own in known.get(word.casefold(), ())]
        return match_vocabulary(lexicon, wanted).words
