"""Align a given sentence in the decoding network itself, so its cost compares with a search's."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...graph.hclg import DIRECTIONS, Hclg
from ...graph.restriction import Restrictor
from ..core.scores import Scores
from ..core.static import StaticNetwork
from ..core.trellis import Trellis
from ..core.viterbi import Limits, Viterbi
from ..dynamic.network import DynamicNetwork
from ..dynamic.restriction import restrict
from .decoder import Decoder
from .tracking import Desired

_MOST_ACTIVE = (5_000, 50_000)  # the first is more than the states of most sentences


class AlignedSentence(NamedTuple):
    """The forward pass over a sentence's own graph, and its best path for a search to track."""

    trellis: Trellis
    arcs: Desired


class SentenceAligner:
    """Aligns sentences in one decoder's networks. Threads may share it."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        both = list(filter(None, (decoder.graphs.forward, decoder.graphs.backward)))
        self._restrictor = cache(lambda backward: Restrictor(both[backward]))

    def __call__(self, words: Sequence[int], scores: Scores) -> AlignedSentence | None:
        """Return None if the network lacks the sentence, or the frames are too few for it."""
        if not (forward := self._align(words, scores, False)):
            return None

        def arcs(backward: bool) -> Array:
            found = self._align(words[::-1], scores, True) if backward else forward
            return found[1] if found else forward[1][:0]

        return AlignedSentence(forward[0], arcs)

    def _align(
        self, words: Sequence[int], scores: Scores, backward: bool
    ) -> tuple[Trellis, Array] | None:
        if not (found := self._graph_of(words, backward)):
            return None
        graph, names = found
        viterbi = Viterbi(StaticNetwork(graph, backward=backward))
        for most in _MOST_ACTIVE:
            trellis = viterbi.run(scores, Limits(np.inf, most, lattice_beam=0.0))
            if trellis.path.final:
                arcs = trellis.traceback.arcs.copy()
                arcs["source"], arcs["target"] = names[arcs["source"]], names[arcs["target"]]
                return trellis, arcs
        return None

    def _graph_of(self, words: Sequence[int], backward: bool) -> tuple[Hclg, Array] | None:
        network = self._decoder.passes[DIRECTIONS[backward]].network
        if not isinstance(network, DynamicNetwork):
            return self._restrictor(backward).with_origins(words)
        found = restrict(network, words)
        return found and (Hclg(found[0], self._decoder.graphs.forward.labels), found[1])
