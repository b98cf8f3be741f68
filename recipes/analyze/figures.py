"""The report's two figures for the whole test set: the thesis's 2.2 and 2.6."""

from typing import Any

import numpy as np

from ..plotting import COLORS, new_figure, to_svg

_PARTS = {
    "forward_pass": ("forward pass", COLORS["forward"]),
    "backward_pass": ("backward pass", COLORS["backward"]),
    "mapping": ("mapping", "#999999"),
    "tracking": ("tracking", COLORS["noextra"]),
    "extra_beam": ("extra beam", COLORS["tracked"]),
    "redecoding": ("re-decoding", COLORS["islands"]),
}


def beam_needed(histograms: dict[str, Any], beam: float) -> str:
    figure, width = new_figure(10, 3), histograms["bin"]
    labels = {"frames": "beam needed at a frame", "utterances": "beam needed at the worst frame"}
    for axes, (name, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        counts = histograms[name]
        edges = width * np.arange(len(counts))
        axes.bar(edges, counts, width, align="edge", color=COLORS["forward"], log=name == "frames")
        axes.axvline(beam, color="black", ls=":", label=f"beam {beam:g}")
        axes.set(xlabel=label, ylabel=name)
        axes.legend()
    return to_svg(figure)


def time_profile(rows: list[dict[str, Any]]) -> str:
    bars = [(search, row) for search in ("tracked", "islands") for row in rows]
    figure = new_figure(10, 1.1 + 0.36 * len(bars))
    axes, left = figure.subplots(), np.zeros(len(bars))
    names = [
        f"{search}, beam {row['beam']:g}: {row['seconds'][search]:.2f} s" for search, row in bars
    ]
    totals = np.array([sum(row["profile"][search].values()) for search, row in bars])
    for part, (label, color) in _PARTS.items():
        seconds = np.array([row["profile"][search].get(part, 0) for search, row in bars])
        shares = 100 * seconds / np.maximum(totals, 1e-9)
        drawn = axes.barh(names, shares, left=left, color=color, label=label)
        texts = [f"{share:.0f}" if share >= 3 else "" for share in shares]
        axes.bar_label(drawn, texts, label_type="center", color="white")
        left += shares
    axes.set(xlabel="share of the search's processor time, %", xlim=(0, 100))
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=len(_PARTS), frameon=False)
    return to_svg(figure)
