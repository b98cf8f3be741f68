"""The settings of a search, their defaults and their check."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, Literal, get_args

from ...acoustic.beams import USUAL_BEAMS, Beams
from ...base.errors import TofroError

Direction = Literal["forward", "backward"]
Search = Literal["forward", "backward", "tracked", "islands", "symmetric"]
ISLAND_SEARCHES = ("islands", "symmetric")

_MOST_LOOK_AHEAD = 2
_SINGLE_PASS: dict[str, Any] = {"beam": 16.0, "max_active": 20_000}
_TWO_PASSES: dict[str, Any] = {"beam": 10.0, "max_active": 5_000}
_ANY: dict[str, Any] = {
    "min_active": 20,
    "lattice_beam": 6.0,
    "track_beam": 1.0,
    "max_beam": 20.0,
    "extra_beam": 2.0,
    "beam_step": 0.5,
    "first": "forward",
    "look_ahead": 0.0,
}
_DYNAMIC: dict[str, Any] = {"look_ahead": 0.7}
_DYNAMIC_TRACKED: dict[str, Any] = {"beam": 9.0, "track_beam": 3.0, "first": "backward"}


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """How to search. Whatever is left at ``None`` takes a value tuned for the search and model.

    Beams are in the units of a path's cost: nats, with the acoustic part scaled.

    Attributes:
        search: One pass ``"forward"`` or ``"backward"``; or both, as ``"tracked"`` search or with
            the ``"islands"`` where they differ re-decoded. In ``"symmetric"`` search, each
            direction re-decodes every island with no help from the other.
        beam: Tokens this far behind a frame's best are dropped.
        max_active: The beam narrows where more tokens than this would go on.
        min_active: The beam widens where fewer would.
        lattice_beam: The lattice keeps the paths within this of the best.
        track_beam: The second pass tracks the first one's paths within this of its best. The
            default is never more than ``lattice_beam``.
        max_beam: The second pass, or an island's, widens its beam up to this.
        extra_beam: It keeps what is up to this far behind the worst tracked token.
        beam_step: Each round of islands widens the beam by this.
        first: The direction of tracked search's first pass.
        look_ahead: The weight of the acoustic look-ahead in pruning; 0 turns it off.
    """

    search: Search | None = None
    beam: float | None = None
    max_active: int | None = None
    min_active: int | None = None
    lattice_beam: float | None = None
    track_beam: float | None = None
    max_beam: float | None = None
    extra_beam: float | None = None
    beam_step: float | None = None
    first: Direction | None = None
    look_ahead: float | None = None

    def __post_init__(self) -> None:
        if self.search is not None:
            self._check_choice("search", get_args(Search))
        if self.first is not None:
            self._check_choice("first", get_args(Direction))
        for name in ("beam", "max_beam", "beam_step"):
            self._check_number(name, Real, positive=True)
        for name in ("lattice_beam", "track_beam", "extra_beam", "look_ahead"):
            self._check_number(name, Real, positive=False)
        if self.look_ahead is not None and self.look_ahead > _MOST_LOOK_AHEAD:
            raise TofroError(
                f"look-ahead must be from 0 to {_MOST_LOOK_AHEAD}, not {self.look_ahead}"
            )
        self._check_number("max_active", Integral, positive=True)
        self._check_number("min_active", Integral, positive=False)

    def _check_choice(self, name: str, choices: tuple[str, ...]) -> None:
        if (value := getattr(self, name)) not in choices:
            raise TofroError(f"{name} must be {' or '.join(choices)}, not {value!r}")

    def _check_number(self, name: str, kind: type, *, positive: bool) -> None:
        value: Any = getattr(self, name)
        is_number = isinstance(getattr(self, name), kind)
        if value is not None and not (is_number and (value > 0 if positive else value >= 0)):
            number = "a whole number" if kind is Integral else "a number"
            bound = "above 0" if positive else "from 0 up"
            raise TofroError(f"{name.replace('_', '-')} must be {number} {bound}, not {value!r}")


def widened(settings: dict[str, Any], factor: float) -> dict[str, Any]:
    """Multiply the beams among some settings."""
    return {name: value * factor if "beam" in name else value for name, value in settings.items()}


@lru_cache(maxsize=256, typed=True)
def with_defaults(
    options: SearchOptions,
    beams: Beams = USUAL_BEAMS,
    *,
    is_peaked: bool = False,
    is_dynamic: bool = False,
) -> Any:
    """Return the options with nothing left at ``None``. docs/performance.md has the tuning.

    Where a model's scores are peaked, so few tokens are active that one pass is the fastest, and
    looking ahead costs more than it saves.
    """
    search: Any = options.search or ("forward" if is_peaked else "tracked")
    own = _ANY | (_SINGLE_PASS if search in get_args(Direction) else _TWO_PASSES)
    if is_peaked:
        own["min_active"] = 0
    elif is_dynamic:
        own |= _DYNAMIC | (_DYNAMIC_TRACKED if search == "tracked" else {})
    if search == "symmetric":  # which has no tracked path to tell it how far to widen
        own["beam_step"] = 2.0
    models = beams.one_pass if search in get_args(Direction) else beams.two_passes
    defaults: dict[str, Any] = widened(own, beams.factor) | dict(models) | {"search": search}
    lattice_beam = (
        defaults["lattice_beam"] if options.lattice_beam is None else options.lattice_beam
    )
    defaults["track_beam"] = min(defaults["track_beam"], lattice_beam)
    unset = {name: value for name, value in defaults.items() if getattr(options, name) is None}
    return replace(options, **unset)


def as_settings(options: SearchOptions) -> dict[str, Any]:
    """Return the options with their defaults, for JSON, which has no infinity."""
    chosen = vars(with_defaults(options))
    return {name: "inf" if value == math.inf else value for name, value in chosen.items()}
