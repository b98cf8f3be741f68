"""CTC's two rules, applied to a finished graph whose HMMs are bare tokens.

Blanks may stand between a word's tokens, and must stand between two equal ones. As contexts, these
rules take an arc for each pair of tokens, which is too much for thousands of word pieces. So they
are added last, as the self-loops are, and the graph accepts exactly the same paths.
"""

from collections.abc import Iterator

import numpy as np

from ..acoustic.model import Position
from ..base.arrays import Array, ranges, row_ids, splits_of
from ..fst.fst import EPSILON, Fst, make_arcs
from ..fst.structure import useful_states
from .hmm_fst import HmmFst
from .self_loops import add_self_loops

_NONE = -1


def add_blanks_and_loops(
    fst: Fst, hmm: HmmFst, blank: int, silence: int, *, backward: bool
) -> tuple[Fst, Array]:
    """Return the graph and its labels, of which the last two are the blank's.

    The phones below ``silence`` are the tokens. All share that blank, so it takes one arc a state.
    """
    labels, label = np.append(hmm.labels, np.zeros(2, hmm.labels.dtype)), hmm.labels.size
    labels["pdf"][label:], labels["phone"][label:], labels["state"][label:] = blank, silence, 1
    labels["position"][label:], labels["is_loop"][-1] = Position.INTERNAL, True

    is_token = labels["is_entry"] & ~labels["is_loop"] & (labels["phone"] < silence)
    leads_on = np.isin(
        labels["position"], (Position.INTERNAL, Position.END if backward else Position.BEGIN)
    )
    inner = np.unique(fst.arcs["next"][(is_token & leads_on)[fst.arcs["ilabel"]]])
    blanks = inner, make_arcs(label, EPSILON, 0, inner)
    fst = Fst.from_arcs(fst.start, fst.final, (fst.sources(), fst.arcs), blanks)
    fst = add_self_loops(fst, np.append(hmm.loop_cost, [0, np.inf]))

    is_token[label] = True  # a run of blanks does not begin twice either
    fst = without_repeats(fst, np.where(is_token, labels["pdf"], _NONE))
    return fst.select_states(useful_states(fst)), labels


def without_repeats(fst: Fst, token_of_label: Array) -> Fst:
    """Remove the paths on which a token begins right after itself, whatever ε arcs lie between.

    A state that a token enters must be entered by nothing else, as `add_self_loops` leaves it.
    Its ε arcs are led to copies of their targets that lack that token. A copy is named by a *key*,
    which joins the state and the token.
    """
    sources, arcs, size = fst.sources(), fst.arcs.copy(), int(token_of_label.max()) + 1
    tokens, last = token_of_label[arcs["ilabel"]], np.full(fst.num_states, _NONE)
    last[arcs["next"][tokens != _NONE]] = tokens[tokens != _NONE]
    arc_keys = np.where(tokens != _NONE, sources * np.int64(size) + tokens, _NONE)

    leaving = np.flatnonzero((arcs["ilabel"] == EPSILON) & (last[sources] != _NONE))
    wanted = arcs["next"][leaving] * np.int64(size) + last[sources[leaving]]
    epsilons = Fst.from_arcs(
        fst.start, fst.final, (sources[arcs["ilabel"] == EPSILON], arcs[arcs["ilabel"] == EPSILON])
    )
    keys = _with_repeat_ahead(epsilons, np.unique(wanted), arc_keys, size)

    def copy_or_original(key: Array) -> Array:
        place = _places(keys, key)
        return np.where(place == _NONE, key // size, fst.num_states + place)

    arcs["next"][leaving] = copy_or_original(wanted)
    owners, onward, next_keys = _followed(epsilons, keys, size)
    onward["next"] = copy_or_original(next_keys)
    kept = (tokens == _NONE) | (tokens != last[sources])
    final, shared = _copies(fst, keys // size, _places(keys, arc_keys))
    groups = (sources[kept], arcs[kept]), (fst.num_states + owners, onward), *shared
    return Fst.from_arcs(fst.start, final, *groups)


def _followed(epsilons: Fst, keys: Array, size: int) -> tuple[Array, Array, Array]:
    """Return, for each ε arc of each key's state: the key's place, the arc, and the next key."""
    states, tokens = np.divmod(keys, size)
    degrees = np.diff(epsilons.splits)[states]
    owners, arcs = (
        row_ids(splits_of(degrees)),
        epsilons.arcs[ranges(epsilons.splits[states], degrees)],
    )
    return owners, arcs, arcs["next"] * np.int64(size) + tokens[owners]


def _with_repeat_ahead(epsilons: Fst, keys: Array, arc_keys: Array, size: int) -> Array:
    """Add the keys that ε arcs reach, and keep those from whose state their token can begin."""
    known = -1
    while known < keys.size:
        owners, _, next_keys = _followed(epsilons, keys, size)
        known, keys = keys.size, np.union1d(keys, next_keys)
    repeats, following = np.isin(keys, arc_keys), _places(keys, next_keys)
    while (more := owners[repeats[following] & ~repeats[owners]]).size:
        repeats[more] = True
    return keys[repeats]


def _places(ordered: Array, values: Array) -> Array:
    places = np.searchsorted(ordered, values)
    return np.where(np.append(ordered, _NONE - 1)[places] == values, places, _NONE)


def _copies(fst: Fst, originals: Array, lacking: Array) -> tuple[Array, list[tuple[Array, Array]]]:
    """Return all states' final costs, and the copies' emitting arcs. ``lacking`` is by arc.

    The copies of one state are the leaves of a binary tree. A node has the arcs that only the
    leaves below its sibling lack, and an ε arc to its parent. The root has those that none lacks.
    So n copies repeat an arc log n times, and not n times.
    """
    states, firsts, leaves = np.unique(originals, return_index=True, return_counts=True)
    tree = _places(states, fst.sources())
    which = np.flatnonzero((tree != _NONE) & (fst.arcs["ilabel"] != EPSILON))
    tree, arcs, is_lacked = tree[which], fst.arcs[which], lacking[which] != _NONE
    node = lacking[which] - firsts[tree]

    groups, roots, end = list[tuple[Array, Array]](), np.zeros(states.size, int), fst.num_states
    for counts, parents in _levels(leaves):
        starts, end = end + splits_of(counts)[:-1], end + int(counts.sum())
        roots[counts == 1] = starts[counts == 1]
        has_sibling = is_lacked & (node ^ 1 < counts[tree])
        groups.append(((starts[tree] + (node ^ 1))[has_sibling], arcs[has_sibling]))
        children = counts * (parents > 0)
        above = (end + splits_of(parents)[:-1]).repeat(children) + ranges(0 * starts, children) // 2
        groups.append((ranges(starts, children), make_arcs(EPSILON, EPSILON, 0, above)))
        node = node // 2

    final = np.pad(fst.final, (0, end - fst.num_states), constant_values=np.inf)
    final[roots] = fst.final[states]
    return final, [*groups, (roots[tree[~is_lacked]], arcs[~is_lacked])]


def _levels(counts: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each tree's number of nodes at a level, and at the next, from the leaves up."""
    while counts.any():
        parents = np.where(counts > 1, (counts + 1) // 2, 0)
        yield counts, parents
        counts = parents
