"""Score Gaussian mixtures whose senones share codebooks of Gaussians.

A senone's likelihood is the product, over the feature streams, of a weighted sum of its
codebook's densities. As in Sphinx's own decoders, the sum takes only the codebook's best few.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, aligned, splits_of
from ...base.intrinsics import higher, lower, prefetch
from ...base.jit import bare_kernel
from ...base.simd import bits_as, filled, load, logarithm, multiply_add, store

TOP = 4
"""How many of a codebook's Gaussians count at each frame. `_best_gaussians` spells them out."""

U: Any = np.uint64

_ROWS_AHEAD = 4
_VARIANCE_FLOOR = 1e-4
_UNRANKED = 0x70000000  # the bits of a huge cost, and of Gaussian 0
_BLOCK = 256  # frames that are scored together, while a codebook's weights stay in the cache
_FRAMES, _SENONES = 32, 16  # in the lanes of a vector


class Mixtures(NamedTuple):
    """The Gaussians, by codebook, stream and index, and the weights of each run of senones.

    A Gaussian's cost is ``constant + sum((x * scale + shift) ** 2)``, which is never negative: what
    that leaves out of a senone's cost is its codebook's ``offset``. A *run* is a row of senones
    that have the same codebook.
    """

    scale: Array
    shift: Array
    constant: Array
    offset: Array
    runs: Array  # rows: codebook, first senone, end, first weight, and senones with padding
    weights: Array  # by run, stream, Gaussian and senone, with padding to whole vectors

    @classmethod
    def build(cls, means: Array, variances: Array, weights: Array, codebook: Array) -> "Mixtures":
        """Take the arrays as `parameters` reads them, and each senone's codebook."""
        variances = np.maximum(variances, np.float32(_VARIANCE_FLOOR))
        scale = np.sqrt(np.float32(0.5) / variances)
        constant = np.float32(0.5) * np.log(np.float32(2 * np.pi) * variances).sum(axis=-1)
        least = constant.min(axis=2, keepdims=True)
        constant, offset = constant - least, least.sum(axis=(1, 2))
        firsts = np.flatnonzero(np.diff(codebook, prepend=-1))
        sizes = np.diff(firsts, append=codebook.size)
        padded = -(-sizes // _SENONES) * _SENONES
        places = splits_of(padded * weights[0].size)
        flat = aligned(places[-1], np.float32)
        flat[:] = 1
        for first, size, place, end in zip(firsts, sizes, places, places[1:], strict=False):
            block = flat[place:end].reshape(*weights.shape[1:], -1)
            block[:, :, :size] = weights[first : first + size].transpose(1, 2, 0)
        runs = np.column_stack((codebook[firsts], firsts, firsts + sizes, places[:-1], padded))
        return cls(scale, -means * scale, constant, offset, runs, flat)

    def score(self, features: Array) -> Array:
        """Return log likelihoods of shape (frames, senones) for features in stream order."""
        scores = np.empty((len(features), self.runs[-1, 2]), np.float32)
        codebooks, streams, gaussians, width = self.scale.shape
        index_bits = np.int32((1 << (gaussians - 1).bit_length()) - 1)
        for first in range(0, len(features), _BLOCK):
            rows = scores[first : first + _BLOCK]
            groups = -(-len(rows) // _FRAMES)
            block = np.zeros((groups * _FRAMES, streams * width), np.float32)
            block[: len(rows)] = features[first : first + _BLOCK]
            block = block.reshape(groups, _FRAMES, -1).transpose(0, 2, 1).copy()
            ranked = np.full((codebooks, groups, streams, TOP, _FRAMES), _UNRANKED, np.int32)
            _best_gaussians(self.scale, self.shift, self.constant, block, index_bits, ranked)
            costs = ranked.view(np.float32)
            best = costs[:, :, :, :1]
            densities = best - costs
            np.exp(np.maximum(densities, np.float32(-30), out=densities), out=densities)
            totals = best.sum(axis=(2, 3)).reshape(codebooks, -1) + self.offset[:, None]
            which = ranked & index_bits
            which += gaussians * np.arange(streams, dtype=np.int32)[:, None, None]
            tail = np.empty(_SENONES, np.float32)
            _mix(
                self.runs,
                self.weights,
                streams,
                densities.ravel(),
                which.ravel(),
                totals,
                tail,
                rows,
            )
        return scores


@bare_kernel
def _best_gaussians(
    scale: Array, shift: Array, constant: Array, block: Array, index_bits: Any, ranked: Array
) -> None:
    """Find the bits of the lowest costs, by codebook, group of frames, stream, rank and frame.

    The bits of positive floats sort as integers. The last few are replaced by the Gaussian's index,
    so that ranking takes only min and max. With 128, that moves a cost by one part in 65,000.
    """
    codebooks, streams, gaussians, width = scale.shape
    floats, at = load(block, 0, _FRAMES), 0
    for c in range(codebooks):
        for group in range(len(block)):
            for s in range(streams):
                first = second = third = fourth = load(ranked, at, _FRAMES)
                for g in range(gaussians):
                    cost = filled(floats, constant[c, s, g])
                    for d in range(width):
                        x = load(block, ((group * streams + s) * width + d) * _FRAMES, _FRAMES)
                        x = multiply_add(
                            x, filled(x, scale[c, s, g, d]), filled(x, shift[c, s, g, d])
                        )
                        cost = multiply_add(x, x, cost)
                    new = bits_as(cost, np.int32) & filled(first, ~index_bits) | filled(first, g)
                    first, new = lower(first, new), higher(first, new)
                    second, new = lower(second, new), higher(second, new)
                    third, fourth = lower(third, new), lower(fourth, higher(third, new))
                store(ranked, at, first)
                store(ranked, at + _FRAMES, second)
                store(ranked, at + 2 * _FRAMES, third)
                store(ranked, at + 3 * _FRAMES, fourth)
                at += TOP * _FRAMES


@bare_kernel
def _mix(
    runs: Array,
    weights: Array,
    streams: int,
    densities: Array,
    which: Array,
    best_costs: Array,
    tail: Array,
    rows: Array,
) -> None:
    """Write the scores, given the ranked Gaussians' rows of weights and their densities.

    These are relative to the density of each stream's best. ``tail`` is room for one vector.
    """
    one, width = filled(load(weights, 0, _SENONES), 1), rows.shape[1]
    for run in range(len(runs)):
        c, first, end, place = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        for t in range(len(rows)):
            lane = t % _FRAMES
            top = (c * best_costs.shape[1] + t - lane) * streams * TOP + lane
            best_cost = filled(one, best_costs[c, t])
            for column in range(first, end, _SENONES):
                prefetch(rows, (t + _ROWS_AHEAD) * width + column)
                product, at = one, U(top)
                for _ in range(streams):
                    total = filled(one, 0)
                    for _ in range(TOP):
                        weight = load(
                            weights, place + which[at] * runs[run, 4] + column - first, _SENONES
                        )
                        total = multiply_add(filled(one, densities[at]), weight, total)
                        at += U(_FRAMES)
                    product = product * total
                score = logarithm(product) - best_cost
                if column + _SENONES <= width:  # the next run overwrites what is too much
                    store(rows, t * width + column, score)
                else:
                    store(tail, 0, score)
                    for i in range(end - column):
                        rows[t, column + i] = tail[i]
