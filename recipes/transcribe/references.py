"""Given sentences: their words' labels, their own lattices, and their place in a search's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.errors import TofroError, examples, warn
from ...base.text import composed
from ...corpus.scoring.units import Units
from ...decoder.core.paths import Timeline
from ...decoder.search.tracking import Desired
from ...lattice.determinization import determinize_within
from ...lattice.joining import united
from ...lattice.lattice import Lattice, compacted
from ...lm.model import UNKNOWN

_MOST_ARCS = 10_000_000


class Reference(NamedTuple):
    """A sentence's best alignment: as a lattice, as the networks' arcs, and frame by frame."""

    lattice: Lattice
    arcs: Desired
    timeline: Timeline

    def added_to(self, lattice: Lattice) -> Lattice:
        """The result still has one path for each word sequence, whatever the reference costs."""
        both = united(lattice, self.lattice)
        merged, beam = determinize_within(both, np.inf, _MOST_ARCS)
        return compacted(merged if beam == np.inf else both)


class Vocabulary:
    """A network's words, in any case. Marks of noise that it lacks are no words."""

    def __init__(self, words: Sequence[str]) -> None:
        exact = {word: label for label, word in enumerate(words) if label}
        self._labels = {word.casefold(): label for word, label in exact.items()} | exact
        self._unknown = next((exact[word] for word in UNKNOWN if word in exact), 0)

    def _label(self, word: str) -> int:
        return self._labels.get(word) or self._labels.get(word.casefold(), 0)

    def _words(self, text: str) -> list[str]:
        return [word for word in composed(text).split() if self._label(word) or Units().of(word)]

    def lacking(self, text: str) -> list[str]:
        return [word for word in self._words(text) if not self._label(word)]

    def labels(self, text: str) -> list[int]:
        if lacking := self.lacking(text):
            remedy = "add such words to the LM and the lexicon, or boost them"
            raise TofroError(f"the graph lacks {examples(list(dict.fromkeys(lacking)))}; {remedy}")
        return self.nearest_labels(text)

    def nearest_labels(self, text: str) -> list[int]:
        """A word that is lacking becomes ``<unk>``, or is left out if that is lacking too."""
        return [own for word in self._words(text) if (own := self._label(word) or self._unknown)]

    def warn_of_lacking(self, text: str) -> None:
        if lacking := list(dict.fromkeys(self.lacking(text))):
            how = "become <unk>" if self._unknown else "are left out"
            warn(f"the reference's words that the graph lacks {how}: {examples(lacking)}")
