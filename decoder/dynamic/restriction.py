"""The part of a dynamic network that gives one sentence, with the network's own costs.

The states are expanded breadth first, in a *layer* for each word. A state's interval tells which
words it can give next, so only those that lead to the sentence's next word are entered.
"""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...fst.fst import EPSILON, Fst, make_arcs
from ...fst.structure import useful_states
from .network import DynamicNetwork, Expanded

_END = -1


def restrict(network: DynamicNetwork, words: Sequence[int]) -> tuple[Fst, Array] | None:
    """Return the paths that have these output labels, and their states' keys; or None."""
    states, entering = network.few_states(), np.array([network.start])
    layers, sources, arcs, targets = [], [], [], []
    for word in (*words, _END):
        if not entering.size:
            return None
        states, keys, source, found, weights = _layer(states, entering, word)
        layers.append(keys)
        sources.append(source)
        arcs.append(make_arcs(found["label"], found["word"], weights, 0))
        targets.append(found["key"])
        entering = np.unique(found["key"][found["word"] != EPSILON])

    firsts = np.cumsum([0, *(keys.size for keys in layers)])
    for i, (own, target) in enumerate(zip(arcs, targets, strict=True)):
        sources[i] = firsts[i] + np.searchsorted(layers[i], sources[i])
        for layer, which in enumerate((own["olabel"] == EPSILON, own["olabel"] != EPSILON), i):
            if which.any():
                own["next"][which] = firsts[layer] + np.searchsorted(layers[layer], target[which])
    keys = np.concatenate(layers)
    hcl, numbers = network.factors.states[keys & network.state_mask], np.arange(keys.size)
    loops = make_arcs(hcl["loop_label"], EPSILON, hcl["loop_weight"], numbers)
    final = np.append(np.full(firsts[-2], np.inf), network.final_costs(layers[-1]))
    start = int(np.searchsorted(layers[0], network.start))
    fst = Fst.from_arcs(start, final, (numbers, loops), *zip(sources, arcs, strict=True))
    useful = useful_states(fst)
    return (fst.select_states(useful), keys[useful]) if useful.size else None


def _layer(
    states: Expanded, entering: Array, word: int
) -> tuple[Expanded, Array, Array, Array, Array]:
    """Follow the arcs that lead to a word, up to those that give it.

    Return the cache, the sorted keys, and the arcs' source keys, destinations and weights.
    """
    network, seen, frontier, rows = states.network, entering, entering, []
    entries, last = np.flatnonzero(network.factors.words == word), network.factors.words.size - 1
    while frontier.size:
        states.begin_pass()
        while (expanded := states.arcs_from(frontier)) is None:
            states = states.with_room()
            states.begin_pass()
        places, found, weights = expanded
        hcl = network.factors.states[found["key"] & network.state_mask]
        has_word = np.searchsorted(entries, hcl["low"]) < np.searchsorted(entries, hcl["high"])
        is_open = (hcl["high"] == 0) | (hcl["high"] > last + 1)  # to all, the end, or new words
        stays = (found["word"] == EPSILON) & (has_word | is_open) & (weights < np.inf)
        kept = stays | ((found["word"] == word) & (weights < np.inf))
        rows.append((frontier[places[kept]], found[kept], weights[kept]))
        frontier = np.setdiff1d(found["key"][stays], seen)
        seen = np.concatenate((seen, frontier))
    sources, found, weights = map(np.concatenate, zip(*rows, strict=True))
    return states, np.sort(seen), sources, found, weights
