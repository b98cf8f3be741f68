"""The part of a decoding graph that gives one sentence, with the graph's own costs.

A word's label comes only once the word is certain, so from each word's end nearly the whole
lexicon can be reached without one. Plain composition would copy all that for every word. Here it
is only marked, and what leads on to the next word is found by walking back from that word's arcs.
"""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.containers import Int, sorted_by_row, to_array
from ..base.jit import kernel
from ..fst.fst import Fst
from .hclg import Hclg

_NEW = 1 << 40


class Restrictor:
    """Cuts sentences out of one graph. Threads may share it."""

    def __init__(self, graph: Hclg) -> None:
        self.graph, fst = graph, graph.fst
        unlabelled = fst.arcs["olabel"] == 0
        order, self._into = sorted_by_row(fst.arcs["next"][unlabelled], fst.num_states)
        self._before = fst.sources()[unlabelled][order]

    def __call__(self, words: Sequence[int]) -> Hclg | None:
        """Return the paths that have these output labels, or None if there are none."""
        found = self.with_origins(words)
        return found and found[0]

    def with_origins(self, words: Sequence[int]) -> tuple[Hclg, Array] | None:
        """Also return the state of the whole graph that each of theirs is a copy of."""
        fst, wanted = self.graph.fst, np.array([*words, -1])
        rows, final = _restrict(
            fst.start, fst.final, fst.splits, fst.arcs, self._into, self._before, wanted
        )
        if not np.isfinite(final).any():
            return None
        sources, which, targets = rows.reshape(-1, 3).T
        arcs = fst.arcs.take(which)
        origins = np.full(final.size, fst.start, np.int64)
        origins[targets], arcs["next"] = arcs["next"], targets
        return Hclg(Fst.from_arcs(0, final, (sources, arcs)), self.graph.labels), origins


@kernel
def _restrict(
    start: int, final: Array, splits: Array, arcs: Array, into: Array, before: Array, wanted: Array
) -> tuple[Array, Array]:
    """Return rows of source, arc and target, and the final costs. A word of -1 is the end."""
    layer_of, copy_of = np.full(final.size, -1, np.int32), np.full(final.size, -1, np.int64)
    queue = np.empty(final.size, np.int32)
    rows, finals = [0][:0], [np.inf]
    entries = [(Int(start), 0)]  # a layer's first states, and their copies
    for layer, word in enumerate(wanted):
        count, useful = 0, [0][:0]
        for state, copy in entries:
            layer_of[state], copy_of[state], queue[count] = layer, -1 - copy, state
            count += 1
        done = 0
        while done < count:
            state, done = Int(queue[done]), done + 1
            leads_on = word < 0 and final[state] < np.inf
            for arc in arcs[splits[state] : splits[state + 1]]:
                leads_on |= arc.olabel == word
                if arc.olabel == 0 and layer_of[arc.next] != layer:
                    layer_of[arc.next], copy_of[arc.next], queue[count] = layer, -_NEW, arc.next
                    count += 1
            if leads_on:
                useful.append(state)
                _keep(state, copy_of, finals)
        for state in useful:  # which grows
            for source in before[into[state] : into[state + 1]]:
                if layer_of[source] == layer and copy_of[source] < 0:
                    useful.append(Int(source))
                    _keep(Int(source), copy_of, finals)

        following = {0: 0}
        following.clear()
        for state in useful:
            finals[copy_of[state]] = final[state] if word < 0 else np.inf
            for x in range(splits[state], splits[state + 1]):
                target = Int(arcs[x].next)
                if arcs[x].olabel == word:
                    if target not in following:
                        following[target] = len(finals)
                        finals.append(np.inf)
                    rows.extend([copy_of[state], x, following[target]])
                elif arcs[x].olabel == 0 and copy_of[target] >= 0:
                    rows.extend([copy_of[state], x, copy_of[target]])
        entries = list(following.items())
    return to_array(rows, np.int64), to_array(finals, np.float32)


@kernel
def _keep(state: int, copy_of: Array, finals: list[float]) -> None:
    """Until it is kept, a state has -1 - its copy if it is an entry, and otherwise -_NEW."""
    if copy_of[state] == -_NEW:
        copy_of[state] = len(finals)
        finals.append(np.inf)
    else:
        copy_of[state] = -1 - copy_of[state]
