"""The phones of a few words that a user names, as for boosting or in a grammar."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from ...acoustic.ctc.hmms import CtcHmms
from ...acoustic.model import Hmms
from ...base.errors import FilePath
from ..phrases import ExtraLexicon
from .files import load_lexicon
from .text import parse_lexicon, read_lexicon
from .words import Lexicon, Pauses, Pronunciation, match_vocabulary, spellings


class Pronouncer:
    """It reads its lexicon once, and only when that is needed."""

    def __init__(self, hmms: Hmms, lexicon: FilePath | None) -> None:
        self._hmms, self._path = hmms, lexicon

    @cached_property
    def _lexicon(self) -> Lexicon:
        return Lexicon({}, []) if self._path is None else load_lexicon(self._path, self._hmms)

    @property
    def pauses(self) -> Pauses | None:
        return self._lexicon.pauses

    def __call__(
        self, words: Sequence[str], extra: ExtraLexicon | None
    ) -> dict[str, list[Pronunciation]]:
        """The user's own pronunciations come first, then the lexicon's, then a CTC model's."""
        hmms, found = self._hmms, dict[str, list[Pronunciation]]()
        if isinstance(extra, Mapping):
            lines = enumerate((f"{word} {phones}" for word, phones in extra.items()), start=1)
            found = match_vocabulary(
                parse_lexicon(lines, "extra_lexicon", hmms.phones), words
            ).words
        elif extra is not None:
            found = match_vocabulary(read_lexicon(extra, hmms.phones), words).words
        if lacking := [word for word in words if word not in found]:
            found |= match_vocabulary(self._lexicon, lacking).words
        if isinstance(hmms, CtcHmms):
            found = {word: found.get(word) or spellings(word, hmms.tokens) for word in words}
        return {word: own for word, own in found.items() if own}
