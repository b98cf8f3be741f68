"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

from ...base.errors import examples
from ...decoder.search.tracking import DRIFT
from . import figures
from .beam_plot import beam_plot
from .causes import CAUSES
from .searches import SEARCHES

_LINE = 105  # letters in a row of words before it is folded
_OPEN = 3  # utterances that are shown unfolded
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1000px; margin: 2em auto; padding: 0 1em;
       color: #1a1a1a; background: white }
h2 { margin-top: 1.8em } svg { width: 100%; height: auto } small { color: #555 }
table { border-collapse: collapse; margin: .7em 0; display: block; overflow-x: auto }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child { text-align: left }
.words td, .words th { padding: 0 .25em; text-align: left; border: 0; white-space: nowrap }
.words th { font-weight: normal; color: #555; padding-right: 1em }
.words tr:nth-child(5) > * { border-top: 1px solid #bbb }
.island { background: #dff3ed } .S, .I, .D { color: #b3261e; font-weight: 600 }
sup { font-size: 9px; line-height: 0 } details { border-top: 1px solid #ddd; padding: .3em 0 }
summary { cursor: pointer; overflow-wrap: anywhere }
"""
_CAUSES = {
    "correct": "no error",
    "search": "search error",
    "model": "model error",
    "vocabulary": "out of vocabulary",
}


def page(report: dict[str, Any]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Search errors</title><style>{_STYLE}</style></head><body><h1>Search errors</h1>\n"
        + "\n".join([*_overview(report), *_causes(report), *_beams(report), *_utterances(report)])
        + "\n</body></html>\n"
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Every cell is escaped."""
    lines = ["".join(f"<th>{escape(name)}</th>" for name in head)]
    for first, *rest in rows:
        cells = "".join(f"<td>{escape(str(cell))}</td>" for cell in rest)
        lines.append(f"<th>{escape(str(first))}</th>{cells}")
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _overview(report: dict[str, Any]) -> Iterator[str]:
    settings, rows = report["settings"], report["beams"]
    yield (
        f"<p>{len(report['utterances']):,} utterances, model {escape(settings['model'])}, "
        f"max-active {settings['max_active']:,}. The <i>wide</i> search, tracked at beam "
        f"{settings['wide_beam']:g}, stands for a perfect one; a narrower search beat it on "
        f"{report['wide_beaten']} of them. All words and costs are from before rescoring.</p>"
    )
    if report["failed"]:
        yield _table(("left out", "why"), report["failed"].items())
    yield "<h2>Errors against the wide search</h2>"
    yield (
        f"<p>Substitutions, insertions and deletions among its {report['wide_words']:,} words. "
        "Errors co-occur where both passes make one at the same place.</p>"
    )
    names = ("forward", "backward", "co_occurring", "tracked", "islands")
    yield _table(
        ("beam", "forward", "backward", "co-occurring", "left by tracked", "left by islands"),
        ((f"{row['beam']:g}", *(row["word_errors"][name] for name in names)) for row in rows),
    )
    yield "<p>Utterances whose path costs more than the wide search's, and what islands took.</p>"
    yield _table(
        ("beam", *SEARCHES, "islands found", "most rounds", "frames re-decoded", "unresolved"),
        (
            (
                f"{row['beam']:g}",
                *(row["utterances_worse"][name] for name in SEARCHES),
                *(row["islands"][name] for name in ("islands", "rounds")),
                f"{row['islands']['share_redecoded']:.1%}",
                row["islands"]["unresolved"],
            )
            for row in rows
        ),
    )


def _causes(report: dict[str, Any]) -> Iterator[str]:
    yield "<h2>Search errors and model errors</h2>"
    if not (causes := report["causes"]):
        yield "<p>Telling them apart takes references, and the data directory has none.</p>"
        return
    yield (
        f"<p>Utterances at beam {report['settings']['beam']:g}, with their word errors against the "
        "reference in brackets. Where the aligned reference costs less than the result, the search "
        "is at fault. Where it costs more, the models prefer a wrong sentence, and no beam can "
        "give the right one. A reference with a word that the graph lacks has no cost.</p>"
    )
    yield _table(
        ("search", *_CAUSES.values(), "WER, %"),
        (
            (
                name,
                *("{utterances} ({word_errors})".format(**counts[why]) for why in CAUSES),
                f"{100 * sum(c['word_errors'] for c in counts.values()) / causes['words']:.2f}",
            )
            for name, counts in causes["searches"].items()
        ),
    )
    unknown = causes["unknown_words"]
    yield (
        f"<p>Out of vocabulary: {sum(unknown.values()):,} of {causes['words']:,} reference words. "
        f"<small>{escape(examples(list(unknown), 20))}</small></p>"
    )


def _beams(report: dict[str, Any]) -> Iterator[str]:
    yield "<h2>The beam that the best path needs</h2>"
    yield "<p>How far the wide search's path lies behind the best token, going forward.</p>"
    yield figures.beam_needed(report["beam_needed"], report["settings"]["beam"])
    yield "<h2>Where the time goes</h2>"
    yield figures.time_profile(report["beams"])


def _utterances(report: dict[str, Any]) -> Iterator[str]:
    yield f"<h2>Utterances at beam {report['settings']['beam']:g}</h2>"
    yield (
        "<p>Those that most searches lose come first. Each row is aligned with the wide search: "
        '<span class="S">S</span> marks a substitution, <span class="I">I</span> an insertion and '
        '<span class="D">D</span> a deletion. <span class="island">Shaded</span> words lie in an '
        "island. A pass loses the best path where it needs more than the beam.</p>"
    )
    entries = sorted(report["utterances"], key=lambda entry: -len(_losers(entry)))
    for i, entry in enumerate(entries):
        notes = [f"lost by {', '.join(lost)}" if (lost := _losers(entry)) else "all searches agree"]
        notes += [f"wide: {_CAUSES[entry['causes']['wide']]}"] if "causes" in entry else []
        costs = (
            f"{name} {'none' if c is None else f'{c:.2f}'}" for name, c in entry["costs"].items()
        )
        yield (
            f"<details{' open' * (i < _OPEN)}><summary><b>{escape(entry['id'])}</b> "
            f"<small>{'; '.join(notes)}</small></summary>"
            f"{''.join(map(_words, _folded(entry['columns'])))}"
            f"<small>Costs of complete paths: {', '.join(costs)}</small>"
            f"{beam_plot(entry, report['frame_shift'])}</details>"
        )


def _losers(entry: dict[str, Any]) -> list[str]:
    costs = {name: float("inf") if cost is None else cost for name, cost in entry["costs"].items()}
    return [name for name in SEARCHES if costs[name] > costs["wide"] + DRIFT]


def _folded(columns: list[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    line: list[dict[str, Any]] = []
    length = 0.0
    for column in columns:
        words = [cell[0] for name, cell in column.items() if name != "island"]
        width = 2 + max(len(word) * (1.3 if word.isupper() else 1) for word in words)
        if line and length + width > _LINE:
            yield line
            line, length = [], 0
        line.append(column)
        length += width
    if line:
        yield line


def _words(columns: list[dict[str, Any]]) -> str:
    def cell(column: dict[str, Any], row: str) -> str:
        word, mark = column[row]
        text = escape(word) or ("–" if mark else "")
        text = f'<span class="{mark}">{text}<sup>{mark}</sup></span>' if mark else text
        return f'<td class="island">{text}</td>' if column["island"] else f"<td>{text}</td>"

    names = (name for name in columns[0] if name != "island")
    rows = (f"<tr><th>{row}</th>{''.join(cell(c, row) for c in columns)}</tr>" for row in names)
    return f'<table class="words">{"".join(rows)}</table>'
