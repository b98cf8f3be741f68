"""Recover a lexicon, with all its costs, from a transducer of phones to words.

That may be Kaldi's ``L.fst``, or one that was determinized. Its final states are the gaps between
words. They are of two classes, after a pause and after none, and a walk from one of each class to
the next final state gives every pronunciation. Weights may have been moved along the paths. So a
walk's cost takes in the final cost where it ends, less that where it began, which no move changes.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, splits_of
from ...base.errors import TofroError
from ...base.jit import bare_kernel
from ...fst.fst import Fst
from .words import Gaps, Lexicon, Pauses, Phones, Pronunciation

_DEEPEST = 2000  # arcs in a word
_STEPS_PER_ARC = 200
_RAREST = 50.0
_WALK = np.dtype([("word", "i8"), ("length", "i8"), ("end", "i8"), ("cost", "f8")])
_LEVEL = np.dtype([*((name, "i8") for name in ("arc", "last", "word", "length")), ("cost", "f8")])
_NO_LEXICON = "this is no lexicon in Kaldi's form; give its words and phones as --lexicon"


class _Walks(NamedTuple):
    """Paths between two gaps, each with one word or none."""

    found: Array  # _WALK
    phones: Array

    def costs(self) -> dict[tuple[int, Phones], tuple[float, int]]:
        """Return the cost and the end of each word and its phones."""
        found, flat = self.found, self.phones.tolist()
        phones = (tuple(flat[a:b]) for a, b in pairwise(splits_of(found["length"]).tolist()))
        keys = zip(found["word"].tolist(), phones, strict=True)
        return dict(
            zip(keys, zip(found["cost"].tolist(), found["end"].tolist(), strict=True), strict=True)
        )


def recover_lexicon(fst: Fst, symbols: Mapping[int, str], phone_of: Array, step: float) -> Lexicon:
    """Take an FST whose inputs are phones or ε, and each input's phone in the result.

    The costs of gaps are rounded to a multiple of ``step``, so that equal ones are equal again.
    """
    fst, looping = _without_cycles(fst)
    openings = _gaps_from(fst, fst.start)
    if () not in openings or len(openings) > 2:
        raise TofroError(_NO_LEXICON)
    pause = max(openings)  # its one phone, or none if there are no pauses
    (start, plain), (paused_start, paused) = openings[()], openings[pause]
    after_none, after_pause = (_walk(fst, state, _DEEPEST).costs() for state in (plain, paused))

    entries, rows, lone = [], [], {}
    for (word, phones), (cost, end) in after_none.items():
        is_paused = bool(pause) and phones[-1:] == pause and (word, phones[:-1]) in after_none
        if word not in symbols or not word or is_paused:
            continue
        if (with_pause := after_none.get((word, phones + pause))) is None:
            if end not in lone:  # the pause may come after the final state
                lone[end] = _gaps_from(fst, end).get(pause, (math.inf,))[0] - fst.final[end]
            with_pause = cost + lone[end], end
        entries.append((word, phones))
        rows.append((cost, with_pause[0], after_pause.get((word, phones), (math.inf,))[0]))
    del after_none, after_pause
    if not rows or not np.isfinite(np.array(rows)[:, ::2]).all():
        raise TofroError(_NO_LEXICON)

    # Each pause is followed by a word or the end, so a cost can be moved across it. Move so much
    # that the usual word is indifferent to the gap before it.
    cost, with_pause, following = np.array(rows).T
    cost, with_pause, before = (
        cost - fst.final[plain],
        with_pause - fst.final[plain],
        following - cost + fst.final[plain] - fst.final[paused],
    )
    moved = float(np.median(before))
    odds = with_pause + moved - cost
    usual = float(np.median(odds.clip(max=_RAREST)))  # some words are never followed by a pause

    def gaps(before: float, odds: float) -> Gaps:
        none = float(np.logaddexp(0, -odds)) if pause else 0.0
        return Gaps(0.0, before, none, none + odds if pause else math.inf)

    steps = (np.column_stack((before - moved, odds - usual)) / step).round()
    kinds, kind = np.unique(steps, axis=0, return_inverse=True)
    table = [gaps(step * a, usual + step * b) for a, b in kinds.tolist()]
    costs = (cost - np.array([own.none_after for own in table])[kind]).round(4) + 0.0
    words, renamed = dict[str, list[Pronunciation]](), phone_of.tolist()
    for (word, phones), own, i in zip(entries, costs.tolist(), kind.tolist(), strict=True):
        pronunciation = Pronunciation(tuple([renamed[phone] for phone in phones]), own, table[i])
        words.setdefault(symbols[word], []).append(pronunciation)
    boundary = Gaps(0.0, -moved, start, paused_start + moved if pause else math.inf)
    lost = [symbols[word] for word in looping if word in symbols and symbols[word] not in words]
    notices = [f"left out {word}, whose phones come from a loop" for word in lost[:5]]
    return Lexicon(words, notices, Pauses(gaps(0.0, usual), boundary))


def _without_cycles(fst: Fst) -> tuple[Fst, list[int]]:
    """Cut the loops within words, as Kaldi's model of unknown words has. Return those words too."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    sources, targets, size = fst.sources(), fst.arcs["next"], fst.num_states
    inner = np.isinf(fst.final)[sources]
    graph = csr_array((np.ones(inner.sum(), bool), (sources[inner], targets[inner])), (size, size))
    component = connected_components(graph, connection="strong")[1]
    is_looping = np.zeros(size, bool)
    is_looping[sources[inner & (component[sources] == component[targets])]] = True
    if not is_looping.any():
        return fst, []
    kept = ~is_looping[targets]
    words = np.unique(fst.arcs["olabel"]).tolist()
    return Fst.from_arcs(fst.start, fst.final, (sources[kept], fst.arcs[kept])), words[1:]


def _gaps_from(fst: Fst, state: int) -> dict[Phones, tuple[float, int]]:
    """Return the ways to a final state that have no word, and at most one phone."""
    found = {
        phones: way for (word, phones), way in _walk(fst, state, 1).costs().items() if not word
    }
    return found | ({(): (float(fst.final[state]), state)} if fst.final[state] < np.inf else {})


def _walk(fst: Fst, state: int, most_phones: int) -> _Walks:
    arguments = (
        fst.splits,
        fst.arcs,
        fst.final,
        state,
        most_phones,
        _STEPS_PER_ARC * fst.arcs.size + 10**6,
    )
    scratch, sizes = (
        (np.empty(_DEEPEST + 1, _LEVEL), np.empty(_DEEPEST + 1, np.int32)),
        np.zeros(2, np.int64),
    )
    for _ in range(2):  # once to count, and once to write
        walks = _Walks(np.empty(sizes[0], _WALK), np.empty(sizes[1], np.int32))
        if not _walk_all(*arguments, *scratch, *walks, sizes):
            raise TofroError(_NO_LEXICON)
    return walks


@bare_kernel
def _walk_all(
    splits: Array,
    arcs: Array,
    final: Array,
    origin: int,
    most_phones: int,
    steps: int,
    levels: Array,
    path: Array,
    found: Array,
    phones: Array,
    sizes: Array,
) -> bool:
    """Go depth first to each next final state. Return False if that takes too many steps."""
    top, sizes[0], sizes[1] = levels[0], 0, 0
    top.arc, top.last, top.word, top.length, top.cost = splits[origin], splits[origin + 1], 0, 0, 0
    depth = 0
    while depth >= 0:
        own = levels[depth]
        if own.arc == own.last:
            depth -= 1
            continue
        arc, steps = arcs[own.arc], steps - 1
        own.arc += 1
        length, word, cost = (
            own.length + (arc.ilabel > 0),
            own.word or arc.olabel,
            own.cost + arc.weight,
        )
        if steps < 0 or depth == _DEEPEST:
            return False
        if (own.word and arc.olabel) or length > most_phones:
            continue
        path[own.length] = arc.ilabel
        if final[arc.next] == np.inf:
            depth += 1
            below = levels[depth]
            below.arc, below.last = splits[arc.next], splits[arc.next + 1]
            below.word, below.length, below.cost = word, length, cost
        elif length or not word:  # a word with no phones is the symbol for backing off
            if sizes[0] < found.size:
                walk = found[sizes[0]]
                walk.word, walk.length, walk.end, walk.cost = (
                    word,
                    length,
                    arc.next,
                    cost + final[arc.next],
                )
                for i in range(length):
                    phones[sizes[1] + i] = path[i]
            sizes[0], sizes[1], steps = sizes[0] + 1, sizes[1] + length, steps - length
    return True
