"""The settings that are tried."""

from typing import Any

from ...decoder.search.decoder import Decoder
from ...decoder.search.options import SearchOptions, widened

SCALE_FACTORS = (1.0, 0.85, 1.2, 0.7, 1.4)
PENALTIES = (0.0, -0.5, 0.5, -1.0, 1.0, -2.0, 2.0)
"""Of those that tie, the first is kept."""

_BEAMS = (10.0, 12.0, 14.0, 16.0)
_MAX_ACTIVES = (2_000, 7_000, 20_000)
_NARROW = (7.0, 8.0, 9.0, 10.0, 12.0)


def _options(decoder: Decoder, **settings: Any) -> Any:
    """Return options whose beams, stated or not, are multiplied by the model's factor."""
    return decoder.chosen(SearchOptions(**widened(settings, decoder.beams.factor)))


def for_weights(decoder: Decoder) -> SearchOptions:
    if decoder.graphs.backward:
        return _options(decoder, search="tracked", beam=12.0)
    return _options(decoder, search="forward")


def for_best_costs(decoder: Decoder) -> SearchOptions:
    search, beam = ("tracked", 14.0) if decoder.graphs.backward else ("forward", 22.0)
    return _options(decoder, search=search, beam=beam, max_active=20_000, extra_beam=4.0)


def curves(decoder: Decoder) -> dict[str, dict[str, list[SearchOptions]]]:
    """Return each family's curves by name. Along a curve, the beam widens."""

    def curve(beams: tuple[float, ...], times: float = 0, **fixed: Any) -> list[SearchOptions]:
        own = ({"beam": b, "max_beam": times * b} if times else {"beam": b} for b in beams)
        return [_options(decoder, **fixed, **beam) for beam in own]

    factor = decoder.beams.factor
    single = {
        f"max-active {limit}": curve(_BEAMS, search="forward", max_active=limit)
        for limit in _MAX_ACTIVES
    }
    default = decoder.chosen(SearchOptions())
    if not decoder.graphs.backward:
        return {"forward": single | {"the defaults": [default]}}
    families = {
        "forward": single,
        "backward": {"max-active 20000": curve(_BEAMS, search="backward", max_active=20_000)},
        "noextra": {"max-beam = beam": curve(_NARROW, 1, search="tracked")},
        "tracked": {
            f"max-beam {20 * factor:g}": curve(_NARROW, search="tracked", max_beam=20.0),
            f"max-beam {100 * factor:g}": curve(_NARROW[:-1], search="tracked", max_beam=100.0),
            "max-beam = 2 × beam": curve(_NARROW[:-1], 2, search="tracked"),
            "extra-beam 0": curve(_NARROW[1:-1], search="tracked", extra_beam=0.0),
        },
        "islands": {
            f"beam-step {factor / 2:g}": curve(_NARROW, search="islands", beam_step=0.5),
            f"beam-step {2 * factor:g}": curve(_NARROW[:-1], search="islands", beam_step=2.0),
            "max-active 2000": curve(_NARROW[2:], search="islands", max_active=2_000),
        },
    }
    families[default.search]["the defaults"] = [default]
    return families
