"""Fit the way from posteriors to confidences, on words that are known to be right or wrong."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from ...base.arrays import Array
from ...base.edit_distance import align_words
from ...corpus.scoring.units import Units
from ...lattice.lattice import Lattice
from ..transcribe.pipeline import Pipeline

_SCALES = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.5, 2.0)
_FEWEST = 10  # right words, and wrong ones
_BOUNDS = (0.001, 0.999)


def normalized_cross_entropy(confidence: Array, correct: Array) -> float:
    """NIST's measure: 0 for knowing only the share of correct words, and 1 for knowing which."""
    share, confidence = correct.mean(), confidence.clip(1e-7, 1 - 1e-7)
    known = np.log(np.where(correct, confidence, 1 - confidence)).mean()
    return float(1 - known / (share * np.log(share) + (1 - share) * np.log(1 - share)))


def correctness(reference: Sequence[str], words: Sequence[str]) -> list[bool]:
    pairs = align_words(Units().of(" ".join(reference)), [word.casefold() for word in words])
    return [said == heard for said, heard in pairs if heard is not None]


def fit_range(posteriors: Array, correct: Array) -> tuple[float, float]:
    """Return the likeliest confidences for a posterior of 0 and of 1; between them lies a line."""

    def loss(ends: Array) -> float:
        return -normalized_cross_entropy(ends[0] + (ends[1] - ends[0]) * posteriors, correct)

    least, most = minimize(loss, [0.2, 0.8], bounds=[_BOUNDS] * 2).x.round(3).tolist()
    return (least, most) if least <= most else (round(float(correct.mean()), 3),) * 2


def fit_confidence(
    pipeline: Pipeline, lattices: Sequence[Lattice], references: Sequence[Sequence[str]]
) -> dict[str, float] | None:
    """Return the ``scale``, ``least`` and ``most``, and how good they are; or None if too few."""

    def confidences(own: Pipeline) -> Array:
        return np.array([word.confidence for each in lattices for word in own.words_of(each)])

    texts = ([word.text for word in pipeline.words_of(own)] for own in lattices)
    correct = np.array([ok for own in map(correctness, references, texts) for ok in own], bool)
    if min(correct.sum(), (~correct).sum()) < _FEWEST:
        return None
    fits = []
    for scale in (1.0,) if pipeline.mbr else _SCALES:  # MBR decoding has its own posteriors
        posteriors = confidences(replace(pipeline, confidence=(scale, 0, 1)))
        least, most = fit_range(posteriors, correct)
        nce = normalized_cross_entropy(least + (most - least) * posteriors, correct)
        fits.append({"scale": scale, "least": least, "most": most, "nce": nce})
    default = normalized_cross_entropy(confidences(pipeline), correct)
    return max(fits, key=lambda fit: fit["nce"]) | {"default_nce": default}
