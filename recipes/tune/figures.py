"""The plots of a sweep: the thesis's figures 2.4, 2.5 and 2.7, and the weights."""

from itertools import cycle
from typing import Any

from matplotlib.figure import Figure

from ..plotting import COLORS, log_x, new_figure, to_png
from .choice import Point, pareto_front

_MEASURES = {"wer": "word error rate, %", "search_errors": "utterances with a search error, %"}


def plots(report: dict[str, Any]) -> dict[str, bytes]:
    """Return PNG files by name."""
    curves = {
        family: {name: [report["points"][i] for i in curve] for name, curve in own.items()}
        for family, own in report["curves"].items()
    }
    families = {
        family: [point for curve in own.values() for point in curve]
        for family, own in curves.items()
    }
    figures = {
        "searches": _fronts(families, report["choice"]),
        "max_active": _along_beam(curves["forward"], "Forward search: beam and max-active"),
        "weights": _weights(report["weights"]),
    }
    if "tracked" in curves:
        figures["tracked"] = _along_beam(curves["noextra"] | curves["tracked"], "Tracked search")
        figures["islands"] = _along_beam(curves["islands"], "Island search")
    return {f"{name}.png": to_png(figure) for name, figure in figures.items()}


def _panels(title: str) -> tuple[Figure, dict[str, Any]]:
    figure = new_figure(11, 4.4)
    figure.suptitle(title)
    panels = dict(zip(_MEASURES, figure.subplots(1, 2), strict=True))
    for measure, axes in panels.items():
        log_x(axes, "real-time factor on one core, with scoring and lattices")
        axes.set_ylabel(_MEASURES[measure])
    return figure, panels


def _xy(points: list[Point], measure: str) -> tuple[list[float], list[float]]:
    return [point["rtf"] for point in points], [point[measure] for point in points]


def _fronts(families: dict[str, list[Point]], choice: Point) -> Figure:
    figure, panels = _panels("Each search's Pareto front")
    for measure, axes in panels.items():
        for name, points in families.items():
            axes.plot(*_xy(points, measure), ".", color=COLORS[name], alpha=0.3)
            front = pareto_front(points, measure)
            axes.plot(*_xy(front, measure), "o-", color=COLORS[name], label=name, ms=4)
        axes.plot(*_xy([choice], measure), "k*", ms=14, mfc="none", label="the choice")
    panels["search_errors"].legend()
    return figure


def _along_beam(curves: dict[str, list[Point]], title: str) -> Figure:
    figure, panels = _panels(f"{title} (the numbers are beams)")
    everything = [point for curve in curves.values() for point in curve]
    for measure, axes in panels.items():
        front = _xy(pareto_front(everything, measure), measure)
        axes.plot(*front, color="#dddddd", lw=7, label="Pareto front")
        for (name, curve), color in zip(curves.items(), cycle(COLORS.values())):
            axes.plot(*_xy(curve, measure), "o-", color=color, label=name, ms=4)
            for point in curve:
                style = {"color": color, "fontsize": 8, "textcoords": "offset points"}
                at = (point["rtf"], point[measure])
                axes.annotate(f"{point['options']['beam']:g}", at, (3, 4), **style)
    panels["search_errors"].legend()
    return figure


def _weights(points: list[Point]) -> Figure:
    figure = new_figure(6.5, 4.4)
    axes, scales = figure.subplots(), sorted({point["acoustic_scale"] for point in points})
    for scale, color in zip(scales, cycle(COLORS.values())):
        own = sorted((p["word_penalty"], p["wer"]) for p in points if p["acoustic_scale"] == scale)
        axes.plot(*zip(*own, strict=True), "o-", color=color, label=f"{scale:g}", ms=4)
    axes.set(xlabel="word penalty", ylabel=_MEASURES["wer"], title="The weights")
    axes.grid(alpha=0.3)
    axes.legend(title="acoustic scale")
    return figure
