"""A model's own defaults for the search."""

from typing import NamedTuple


class Beams(NamedTuple):
    """How a model's default search differs from the usual one."""

    factor: float = 1.0  # on all beams
    one_pass: tuple[tuple[str, float], ...] = ()  # pairs of an option's name and its value
    two_passes: tuple[tuple[str, float], ...] = ()


USUAL_BEAMS = Beams()
