"""What a result tells of the search that found it."""

from dataclasses import dataclass, field, replace

from ..base.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Pass:
    """One pass of a search, over a whole utterance or an island of it.

    Attributes:
        direction: ``"forward"`` or ``"backward"``.
        text: The words of its best path. After an island, those of that direction's whole path.
        cost: That path's cost, before any rescoring. It is infinite if the path is not complete.
        start: The time of the first frame that it searched, in seconds.
        end: The time at which its last frame ends.
        beams: For each of those frames in forward time, the beam that pruned it.
        tokens: For each of them, how many tokens there were.
    """

    direction: str
    text: str
    cost: float
    start: float
    end: float
    beams: Array = field(repr=False)
    tokens: Array = field(repr=False)


@dataclass(frozen=True)
class Island:
    """A stretch from ``start`` to ``end``, in seconds, on which the directions differ.

    ``forward`` and ``backward`` are their words there. If those are equal, their times differ.
    """

    start: float
    end: float
    forward: str
    backward: str


def later(passes: tuple[Pass, ...], seconds: float) -> tuple[Pass, ...]:
    return tuple(
        replace(own, start=round(seconds + own.start, 3), end=round(seconds + own.end, 3))
        for own in passes
    )
