"""L, the transducer from phones to words.

Its phones carry their word position. A word's end is thus marked, no pronunciation is a prefix
of another, and only homophones need a disambiguation symbol.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...acoustic.ctc.hmms import CtcHmms
from ...acoustic.model import Hmms, Position
from ...base.arrays import Array, row_ids, splits_of
from ...fst.fst import EPSILON, Fst, make_arcs
from .words import Gaps, Pauses, Phones, Pronunciation

_START, _BETWEEN_WORDS, _BEFORE_SILENCE = range(3)


class LexiconFst(NamedTuple):
    """L, and its input labels that are not phones: #0 for back-off, then #1, #2 and so on."""

    fst: Fst
    disambiguation: range


def phone_label(phone: Array | int, position: Array | int) -> Array | int:
    """Return the input label of a phone at a word position."""
    return 1 + phone * len(Position) + position


def split_phone_label(label: Array) -> tuple[Array, Array]:
    """Undo `phone_label`. ε gives the phone -1."""
    return np.divmod(label - 1, len(Position))


def lexicon_fst(
    entries: Sequence[tuple[int, Pronunciation]],
    hmms: Hmms,
    *,
    backward: bool,
    pauses: Pauses,
    word_cost: float,
    backoff_label: int = EPSILON,
    unknown_label: int = EPSILON,
    spell_label: int = EPSILON,
    spelled_phones: Sequence[int] = (),
) -> LexiconFst:
    """Build L from pairs of a word label and a pronunciation.

    Every gap, before, between and after the words, may hold a pause. The ``backward`` L reverses
    each pronunciation, and the costs of the gaps on its two sides trade places.
    With a CTC model, ``unknown_label`` is given out for any row of tokens.

    After #0 and ``spell_label``, any row of ``spelled_phones`` is a word. Each gives out its own
    label, added to that one.
    """
    labels, splits = spell([own.phones for _, own in entries], backward)
    first_symbol = int(phone_label(len(hmms.phones), 0))
    symbols = _homophone_numbers([own.phones for _, own in entries])
    labels = np.insert(labels, splits[1:][symbols > 0], first_symbol + symbols[symbols > 0])
    splits = splits + splits_of(symbols > 0)

    before, after = _gap_costs(
        [*(own.gaps or pauses.usual for _, own in entries), *pauses], backward
    )

    # A word's first arc has its output and its cost. After that, words that end alike share states.
    classes = np.unique(after[: len(entries)], axis=0, return_inverse=True)[1]
    sources = _BEFORE_SILENCE + 1 + _suffix_numbers(labels, splits, classes)
    sources[splits[:-1]] = _BETWEEN_WORDS
    arcs, is_last = make_arcs(labels, EPSILON, 0, np.roll(sources, -1)), np.zeros(labels.size, bool)
    is_last[splits[1:] - 1] = True
    arcs["olabel"][splits[:-1]] = [word for word, _ in entries]
    arcs["weight"][splits[:-1]] = [word_cost + own.cost for _, own in entries]
    kept = np.union1d(splits[:-1], np.unique(sources, return_index=True)[1])
    sources, arcs, is_last, owner = sources[kept], arcs[kept], is_last[kept], row_ids(splits)[kept]

    num_states = max(sources.max(), _BEFORE_SILENCE) + 1
    if unknown_label and isinstance(hmms, CtcHmms):
        more = _any_spelling(hmms, unknown_label, word_cost, num_states, backward)
        sources, arcs, is_last = map(
            np.concatenate, zip((sources, arcs, is_last), more, strict=True)
        )
        num_states += 1

    if spelled_phones:
        more = _phone_loop(np.array(spelled_phones), spell_label, num_states, backward)
        opening = (
            np.array([_BETWEEN_WORDS]),
            make_arcs(first_symbol, spell_label, word_cost, num_states),
            np.zeros(1, bool),
        )
        sources, arcs, is_last = map(
            np.concatenate, zip((sources, arcs, is_last), more, opening, strict=True)
        )
        num_states += 2

    # Where the gap before a word bears on its cost, a pause leads to a state of its own.
    owner = np.pad(owner, (0, arcs.size - owner.size), constant_values=len(entries))
    is_first, final = sources == _BETWEEN_WORDS, np.full(num_states + 2, np.inf)
    paused = _BETWEEN_WORDS if (before[:, 0] == before[:, 1]).all() else num_states
    final[[_BETWEEN_WORDS, paused]] = before[-1]
    copied = np.flatnonzero(is_first & (paused != _BETWEEN_WORDS))
    twins = arcs[copied]
    twins["weight"] += before[owner[copied], 1]
    arcs["weight"][is_first] += before[owner[is_first], 0]
    sources, arcs = np.append(sources, np.full(copied.size, paused)), np.concatenate((arcs, twins))
    is_last, owner = np.append(is_last, is_last[copied]), np.append(owner, owner[copied])

    groups = [(sources[~is_last], arcs[~is_last])]
    disambiguation, no_pause = (
        range(first_symbol, first_symbol + int(symbols.max()) + 1),
        _BETWEEN_WORDS,
    )
    if (after != after[0]).any():
        # A symbol settles that no pause comes. Or each word's odds would get a copy of the root.
        disambiguation, no_pause = range(first_symbol, disambiguation.stop + 1), num_states + 1
        groups.append(
            (np.array([no_pause]), make_arcs(disambiguation[-1], EPSILON, 0, _BETWEEN_WORDS))
        )
    for gap, costs in zip((no_pause, _BEFORE_SILENCE), after.T, strict=True):
        endings = arcs[is_last]
        endings["next"] = gap
        endings["weight"] += costs[owner[is_last]].astype(np.float32)
        groups.append((sources[is_last], endings))
        groups.append((np.array([_START]), make_arcs(EPSILON, EPSILON, costs[-1], gap)))
    silence, gaps = (
        int(phone_label(hmms.silence, Position.BETWEEN)),
        np.unique([_BETWEEN_WORDS, paused]),
    )
    groups.append((np.array([_BEFORE_SILENCE]), make_arcs(silence, EPSILON, 0, paused)))
    if backoff_label:
        groups.append((gaps, make_arcs(first_symbol, backoff_label, 0, gaps)))
    return LexiconFst(Fst.from_arcs(_START, final, *groups), disambiguation)


def _suffix_numbers(labels: Array, splits: Array, endings: Array) -> Array:
    """Number each label but a word's first by the labels from it on, and the word's ending."""
    numbers, lengths, size, count = np.zeros(labels.size, int), np.diff(splits), labels.max() + 1, 0
    ends, following = splits[1:], endings
    for distance in range(1, lengths.max()):
        ends, following, lengths = (own[lengths > distance] for own in (ends, following, lengths))
        following = np.unique(following * size + labels[ends - distance], return_inverse=True)[1]
        numbers[ends - distance], count = count + following, count + following.max() + 1
    return numbers


def _gap_costs(gaps: Sequence[Gaps], backward: bool) -> tuple[Array, Array]:
    """Return the costs before and after, in the search's direction. The last two are `Pauses`.

    Either way, what the usual word pays for a gap comes before that gap.
    """
    before, after = np.split(np.array(gaps, float), 2, axis=1)
    if not backward:
        return before, after
    is_possible = np.isfinite(after[-2])  # a gap that is not stays closed on its other side
    return np.where(is_possible, after - after[-2].clip(max=1e30), 0), before + after[-2]


def _any_spelling(
    hmms: CtcHmms, label: int, word_cost: float, inside: int, backward: bool
) -> tuple[Array, Array, Array]:
    """Return the sources and arcs of a word of any tokens, and which arcs end it."""
    first, later = ([phone for text, phone in own.items() if text] for own in hmms.twins)
    ends = [(list(hmms.twins[0].values()), Position.BEGIN), (later, Position.END)]
    opening, closing = ends[::-1] if backward else ends
    kinds = [(first, Position.SINGLE), opening, (later, Position.INTERNAL), closing]
    labels = np.concatenate([phone_label(np.array(own, int), place) for own, place in kinds])
    opens, closes = np.repeat([[1, 1, 0, 0], [1, 0, 0, 1]], [len(own) for own, _ in kinds], axis=1)
    arcs = make_arcs(labels, label * opens, word_cost * opens, inside)
    return np.where(opens, _BETWEEN_WORDS, inside), arcs, closes > 0


def _phone_loop(
    phones: Array, offset: int, first: int, backward: bool
) -> tuple[Array, Array, Array]:
    """The same for phones that name themselves. It has the state ``first``, and the next inside."""
    opening, closing = (Position.BEGIN, Position.END)[:: -1 if backward else 1]
    places = (Position.SINGLE, opening, Position.INTERNAL, closing)
    labels = np.concatenate([phone_label(phones, place) for place in places])
    is_inside, closes = np.repeat([[0, 0, 1, 1], [1, 0, 0, 1]], phones.size, axis=1)
    return first + is_inside, make_arcs(labels, offset + labels, 0, first + 1), closes > 0


def spell(entries: Sequence[Phones], backward: bool) -> tuple[Array, Array]:
    """Return all entries' phone labels, and their splits. Positions keep their forward sense."""
    splits = splits_of([len(phones) for phones in entries])
    phones = np.fromiter(chain.from_iterable(entries), np.int64)
    positions = np.full(phones.size, Position.INTERNAL)
    positions[splits[:-1]] = Position.BEGIN
    positions[splits[1:] - 1] = np.where(np.diff(splits) == 1, Position.SINGLE, Position.END)
    labels = np.asarray(phone_label(phones, positions))
    if backward:
        entry = row_ids(splits)
        labels = labels[splits[entry] + splits[entry + 1] - 1 - np.arange(labels.size)]
    return labels, splits


def _homophone_numbers(pronunciations: Sequence[Phones]) -> Array:
    """Number the entries that sound alike from 1; an entry that sounds like no other gets 0."""
    totals = Counter(pronunciations)
    seen: Counter[Phones] = Counter()
    numbers = []
    for pronunciation in pronunciations:
        seen[pronunciation] += totals[pronunciation] > 1
        numbers.append(seen[pronunciation])
    return np.array(numbers)
