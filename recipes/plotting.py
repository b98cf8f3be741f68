"""What the plots share: each search's colour, and the way from a figure to a file."""

import io

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

COLORS = {
    "forward": "#0072b2",
    "backward": "#56b4e9",
    "tracked": "#d55e00",
    "noextra": "#e69f00",
    "islands": "#009e73",
    "symmetric": "#cc79a7",
}
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def log_x(axes: Axes, label: str) -> None:
    """Make the x axis logarithmic, with plain numbers."""
    axes.set(xscale="log", xlabel=label)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)


def to_png(figure: Figure) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png", dpi=110)
    return file.getvalue()


def to_svg(figure: Figure) -> str:
    """Return an element to put into a page, with its text as text."""
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(file := io.StringIO(), format="svg", metadata=unsigned)
    return file.getvalue()[file.getvalue().index("<svg") :]
