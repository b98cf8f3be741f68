"""Draw a lattice, as SVG or in Graphviz's dot language. The best path stands out."""

import html
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import TofroError
from ..base.jit import kernel
from .lattice import Lattice
from .paths import best_arcs, forward_backward, slacks, with_arcs
from .posteriors import arc_posteriors

MAX_ARCS = 60

_BEST, _OTHER = "#d55e00", "#0072b2"
_LANE, _BEND, _LETTER, _MARGIN, _TITLE = 34, 50, 7.5, 30, 30  # pixels


class _Shown(NamedTuple):
    lattice: Lattice
    title: str
    words: list[str]  # by arc
    posteriors: Array  # in the whole lattice
    is_best: Array


def _choose(lattice: Lattice, max_arcs: int) -> _Shown:
    """Keep the best path, and the arcs with the least slack."""
    if max_arcs < 1:
        raise TofroError(f"max-arcs must be 1 or more, not {max_arcs}")
    slack, posteriors, total = slacks(lattice), arc_posteriors(lattice), lattice.arcs.size
    slack[best_arcs(lattice)] = -1
    keep = slack < 0
    keep[np.argsort(slack, kind="stable")[:max_arcs]] = True
    marked = lattice.arcs.copy()
    marked["first"] = np.arange(total)
    shown = with_arcs(
        Lattice(lattice.id, lattice.words, lattice.splits, marked, lattice.times), keep
    )
    kept = shown.arcs["first"]
    title = lattice.id + (
        f": the best {kept.size:,} of {total:,} arcs" if kept.size < total else ""
    )
    words = [
        _printable((lattice.words[word] if word else "ε") + f"/{lattice.tags[tag]}" * (tag > 0))
        for word, tag in shown.arcs[["word", "tag"]].tolist()
    ]
    return _Shown(shown, _printable(title), words, posteriors[kept], slack[kept] < 0)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text)


def _node_names(lattice: Lattice) -> list[str]:
    return [str(i) if np.isnan(time) else f"{time:.2f}" for i, time in enumerate(lattice.times)]


def to_dot(lattice: Lattice, *, max_arcs: int = MAX_ARCS) -> str:
    """Return a graph for Graphviz. Nodes show their times, and arcs their words and posteriors."""

    def quoted(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'

    shown, title, words, posteriors, is_best = _choose(lattice, max_arcs)
    lines = ["digraph lattice {", f"  rankdir=LR; labelloc=t; label={quoted(title)};"]
    lines += [f"  {i} [label={quoted(name)}];" for i, name in enumerate(_node_names(shown))]
    for x, (source, target) in enumerate(zip(shown.sources, shown.arcs["next"], strict=True)):
        style = f'color="{_BEST if is_best[x] else _OTHER}", penwidth={1 + 2 * posteriors[x]:.1f}'
        label = quoted(f"{words[x]} {posteriors[x]:.2f}")
        lines.append(f"  {source} -> {target} [label={label}, {style}];")
    return "\n".join([*lines, "}", ""])


def to_svg(lattice: Lattice, *, max_arcs: int = MAX_ARCS) -> str:
    """Return the same as a picture, with no need for Graphviz."""
    shown, title, words, posteriors, is_best = _choose(lattice, max_arcs)
    sources, targets = shown.sources, shown.arcs["next"]
    depth, _ = forward_backward(shown.splits, shown.arcs, -np.ones(targets.size), False)
    column = (-depth).astype(np.int64)
    by_rank = np.lexsort((-posteriors, ~is_best))
    arc_lane, node_lane = _lanes(sources, targets.copy(), column, by_rank, int((~is_best).sum()))

    widths = np.zeros(column[-1] + 1)
    np.maximum.at(
        widths, column[sources], [_LETTER * (len(word) + 5) + 2 * _BEND for word in words]
    )
    x = _MARGIN + (np.cumsum(widths) - widths)[column]
    top = min(arc_lane.min(initial=0), node_lane.min())
    y, arc_y = (_TITLE + _MARGIN + _LANE * (lane - top) for lane in (node_lane, arc_lane))
    width = max(x[-1], _LETTER * len(title)) + 2 * _MARGIN
    height = max(y.max(), arc_y.max(initial=0)) + _MARGIN

    lines, labels = [], []
    for i in by_rank[::-1]:
        (x0, x1), (y0, y1), level = (
            x[[sources[i], targets[i]]],
            y[[sources[i], targets[i]]],
            arc_y[i],
        )
        near, far, half = x0 + _BEND, x1 - _BEND, _BEND / 3  # the first third clears the nodes
        lines.append(
            f'<path d="M{x0} {y0}h{half:.0f}C{near - half:.0f} {y0} {near - half:.0f} {level} '
            f"{near} {level}H{far}C{far + half:.0f} {level} {far + half:.0f} {y1} "
            f'{x1 - half:.0f} {y1}H{x1}" fill="none" '
            f'stroke="{_BEST if is_best[i] else _OTHER}" '
            f'stroke-width="{0.7 + 3 * posteriors[i]:.1f}"/>'
        )
        labels.append(
            f'<text x="{near}" y="{level - 6}">{html.escape(words[i])} '
            f'<tspan fill="#666" font-size="10">{posteriors[i]:.2f}</tspan></text>'
        )
    for node, name in enumerate(_node_names(shown)):
        labels.append(
            f'<ellipse cx="{x[node]}" cy="{y[node]}" rx="{4 + 3 * max(len(name), 2)}" ry="9" '
            f'fill="white" stroke="#444"/><text x="{x[node]}" y="{y[node] + 3.5}" font-size="10" '
            f'text-anchor="middle">{name}</text>'
        )
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        'font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="white"/>'
        f'<text x="12" y="22" font-weight="bold">{html.escape(title)}</text>'
    )
    return "\n".join([head, *lines, *labels, "</svg>", ""])


@kernel
def _lanes(
    sources: Array, targets: Array, column: Array, by_rank: Array, others: int
) -> tuple[Array, Array]:
    """Give each arc, likeliest first, the free lane nearest to its nodes, and these its lane.

    Lanes are taken in half columns: the even ones hold nodes, and the odd ones lie between them.
    The best path needs one lane, so their number depends on that of the ``others``.
    """
    middle, unset = 2 * others + 2, 1 << 30
    taken = np.zeros((2 * middle + 1, 2 * column[-1] + 1), np.bool_)
    arc_lane, node_lane = np.zeros(by_rank.size, np.int64), np.full(column.size, unset)
    node_lane[0] = 0
    for x in by_rank:
        source, target = sources[x], targets[x]
        first = 2 * column[source] + (node_lane[source] != unset)
        end = 2 * column[target] + (node_lane[target] == unset)
        near = node_lane[source] if node_lane[source] != unset else node_lane[target]
        for step in range(2 * middle):
            lane = (near if near != unset else 0) + (step + 1) // 2 * (1 if step % 2 else -1)
            if abs(lane) <= middle and not taken[middle + lane, first:end].any():
                break
        arc_lane[x], taken[middle + lane, first:end] = lane, True
        for node in (source, target):
            node_lane[node] = lane if node_lane[node] == unset else node_lane[node]
    return arc_lane, node_lane
