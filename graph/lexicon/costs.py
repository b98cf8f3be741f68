"""A lexicon's probabilities as a table, which tells a lattice what is not its LM's cost."""

import zlib
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, row_ids, splits_of
from .words import Pauses, Pronunciation

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_USUAL, _BOUNDARY = -2, -1


def _word_keys(words: Sequence[str]) -> Array:
    return np.array([zlib.crc32(word.encode()) for word in words], np.uint64)


def _phone_keys(phones: Array, splits: Array) -> Array:
    """Hash each row of phones."""
    places = (np.arange(phones.size) - splits[row_ids(splits)]).astype(np.uint64)
    terms = (phones + 1).astype(np.uint64) * _MULTIPLIER ** (places + np.uint64(1))
    sums = np.cumsum(np.append(np.uint64(0), terms))
    return sums[splits[1:]] - sums[splits[:-1]]


class LexiconCosts(NamedTuple):
    """`Gaps` that hold each pronunciation's own cost too, by a hash of its word and its phones."""

    keys: Array  # sorted
    gaps: Array  # with two more rows: the `Pauses`

    @classmethod
    def of(
        cls,
        words: Mapping[str, Sequence[Pronunciation]],
        pauses: Pauses | None,
        silence_prob: float,
    ) -> "LexiconCosts | None":
        """Return None if all pronunciations cost the same."""
        prons = list(chain.from_iterable(words.values()))
        if pauses is None and not any(own.cost for own in prons):
            return None
        pauses = pauses or Pauses.of(silence_prob)
        phones = np.fromiter(chain.from_iterable(own.phones for own in prons), int)
        keys = _word_keys(list(words)).repeat([len(own) for own in words.values()])
        keys += _phone_keys(phones, splits_of([len(own.phones) for own in prons]))
        gaps, order = np.array([own.gaps or pauses.usual for own in prons]), np.argsort(keys)
        gaps[:, :2] += np.array([own.cost for own in prons])[:, None]
        return cls(keys[order], np.vstack((gaps[order], *pauses)).astype(np.float32))

    def check(self) -> None:
        if (
            self.keys.dtype != np.uint64
            or not self.keys.size
            or self.gaps.shape != (self.keys.size + 2, 4)
        ):
            raise ValueError("the lexicon's costs do not fit their keys")

    def of_arcs(
        self,
        arcs: Array,
        sources: Array,
        words: Sequence[str],
        phones: Array,
        splits: Array,
        rows: Array,
    ) -> Array:
        """Return what the lexicon charges on a lattice's arcs, whose phones are these ``rows``.

        A gap's cost depends on the arcs before and after its node. Since the graph could merge
        those paths, that cost is a sum of a part for each, which any one pair there tells apart.
        """
        keys = _word_keys(words)[arcs["word"]] + _phone_keys(phones, splits)[rows]
        found = np.searchsorted(self.keys, keys) % self.keys.size
        found = np.where(self.keys[found] == keys, found, _USUAL)

        # An arc with no frames stands for the sentence's boundary, and so does what lies outside.
        is_pause = np.append((arcs["word"] == 0) & (arcs["frames"] > 0), False)
        is_boundary = np.append((arcs["word"] == 0) & (arcs["frames"] == 0), True)
        gaps = (
            self.gaps[np.where(is_boundary, _BOUNDARY, np.append(found, 0))]
            .clip(max=1e4)
            .astype(float)
        )
        gaps[is_pause] = 0

        def cost(before: Array, after: Array) -> Array:
            paused = (is_pause[before] | is_pause[after]).astype(int)
            is_outside = is_boundary[before] & is_boundary[after] & ((before < 0) | (after < 0))
            return np.where(is_outside, 0, gaps[before, 2 + paused] + gaps[after, paused])

        own, targets = np.arange(arcs.size), arcs["next"]
        into, out = np.full((2, targets.max(initial=0) + 1), -1)
        into[targets], out[sources] = own, own
        shared = np.where(into < 0, 0, cost(into, out))
        return cost(into[sources], own) - shared[sources] + cost(own, out[targets])
