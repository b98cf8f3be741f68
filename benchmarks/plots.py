"""The benchmarks' figures."""

from tofro.recipes.plotting import COLORS, log_x, new_figure, to_png

MARKERS = {"forward": ">", "backward": "<", "tracked": "o", "islands": "D", "no look-ahead": "s"}
MARKERS["symmetric"] = "v"
LABELS = {"no look-ahead": "tracked, with no look-ahead"}


def plot_searches(rows, name, utterances, path):
    """Draw each search along its beam. Points with another max-active are hollow, off the line."""
    figure = new_figure(10, 4.2)
    errors, wer = figure.subplots(1, 2)
    for axes, column in ((errors, "search errors"), (wer, "WER, %")):
        for search, marker in MARKERS.items():
            own = [row for row in rows if row["search"] == search]
            line = [row for row in own if row["max-active"] == own[0]["max-active"]]
            for points, style in (
                (line, {"label": LABELS.get(search, search)}),
                ([row for row in own if row not in line], {"ls": "", "mfc": "none"}),
            ):
                x, y = ([row[key] for row in points] for key in ("seconds", column))
                axes.plot(x, y, color=COLORS.get(search, "black"), marker=marker, **style)
        log_x(axes, "search time, seconds on one core")
    errors.set_yscale("symlog", linthresh=2, linscale=0.3)
    errors.set_yticks(ticks := [0, 1, 2, 5, 10, 20, 50, 100, 200], map(str, ticks))
    errors.set(ylabel=f"utterances with a search error, of {utterances}", ylim=(-0.3, utterances))
    errors.plot([], [], ">", color="gray", mfc="none", label="with max-active 4,000")
    wer.set_ylabel("word error rate, %")
    errors.legend(ncols=2, fontsize="small", loc="upper center")
    figure.suptitle(f"Accuracy against search time on {name}, as the beam widens")
    path.write_bytes(to_png(figure))
