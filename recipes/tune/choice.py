"""The Pareto front of measured settings, and the point of it that meets a user's goal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...base.errors import TofroError

Point = dict[str, Any]

_USUAL_SEARCH_ERRORS = 2.0  # percent of utterances


def pareto_front(points: Sequence[Point], measure: str) -> list[Point]:
    """Return the points, fastest first, that are more accurate than every faster one."""
    front: list[Point] = []
    for point in sorted(points, key=lambda point: (point["rtf"], point[measure])):
        if not front or point[measure] < front[-1][measure]:
            front.append(point)
    return front


@dataclass(frozen=True)
class Goal:
    """Upper limits. With none, the goal is the usual share of search errors."""

    rtf: float | None = None
    wer: float | None = None
    search_errors: float | None = None

    def __post_init__(self) -> None:
        for name, limit in self.limits.items():
            if not 0 <= limit < math.inf:
                raise TofroError(f"{name.replace('_', '-')} must be from 0 up, not {limit}")

    @property
    def limits(self) -> dict[str, float]:
        stated = {name: limit for name, limit in vars(self).items() if limit is not None}
        return stated or {"search_errors": _USUAL_SEARCH_ERRORS}

    def choose(self, points: Sequence[Point]) -> tuple[Point, bool]:
        """Return the best point within the limits and True, or else the nearest one and False.

        Given a speed alone, the best is the most accurate; otherwise it is the fastest.
        """

        def excess(point: Point) -> float:
            return sum(max(point[name] - top, 0) / (top or 1) for name, top in self.limits.items())

        order = ("wer", "rtf") if list(self.limits) == ["rtf"] else ("rtf", "wer")
        best = min(points, key=lambda point: (excess(point), *(point[name] for name in order)))
        return best, not excess(best)
