"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

from ...base.errors import examples
from . import figures
from .causes import CAUSES
from .listing import CAUSE_NAMES, LISTING_STYLE, utterances

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1000px; margin: 2em auto; padding: 0 1em;
       color: #1a1a1a; background: white }
h2 { margin-top: 1.8em } svg { width: 100%; height: auto } small { color: #555 }
table { border-collapse: collapse; margin: .7em 0; display: block; overflow-x: auto }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child { text-align: left }
"""
_HEADS = {
    "forward": "forward",
    "backward": "backward",
    "co_occurring": "co-occurring",
    "tracked": "left by tracked",
    "islands": "left by islands",
}


def page(report: dict[str, Any]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Search errors</title><style>{_STYLE}{LISTING_STYLE}</style></head>"
        "<body><h1>Search errors</h1>\n"
        + "\n".join([*_overview(report), *_causes(report), *_beams(report), *utterances(report)])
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
        f"{settings['network']} network, max-active {settings['max_active']:,}, look-ahead "
        f"{settings['look_ahead']:g}. The <i>wide</i> search, at beam {settings['wide_beam']:g}, "
        f"stands for a perfect one; a narrower search beat it on {report['wide_beaten']} of them. "
        "All words and costs are final, after any rescoring.</p>"
    )
    if report["failed"]:
        yield _table(("left out", "why"), report["failed"].items())
    yield "<h2>Errors against the wide search</h2>"
    yield (
        f"<p>Substitutions, insertions and deletions among its {report['wide_words']:,} words. "
        "Errors co-occur where both passes make one at the same place.</p>"
    )
    names = [name for name in _HEADS if name in rows[0]["word_errors"]]
    yield _table(
        ("beam", *(_HEADS[name] for name in names)),
        ((f"{row['beam']:g}", *(row["word_errors"][name] for name in names)) for row in rows),
    )
    yield "<p>The utterances whose text costs more than the wide search's.</p>"
    yield _table(
        ("beam", *rows[0]["utterances_worse"]),
        ((f"{row['beam']:g}", *row["utterances_worse"].values()) for row in rows),
    )
    if "islands" in rows[0]:
        yield "<p>What island search had to do.</p>"
        cells = "{islands} {rounds} {share_redecoded:.1%} {unresolved}".format
        yield _table(
            ("beam", "islands found", "most rounds", "frames re-decoded", "unresolved"),
            ((f"{row['beam']:g}", *cells(**row["islands"]).split()) for row in rows),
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
        "give the right one. A reference with a word that the graph lacks has no cost. The "
        "row <i>decode</i> is what that command gives with the same flags.</p>"
    )
    yield _table(
        ("search", *CAUSE_NAMES.values(), "WER, %"),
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
    yield (
        "<p>The bars count frames and utterances by how far the best path lies behind the best "
        "token going forward, so one forward pass loses all that is right of the dotted line.</p>"
    )
    yield figures.beam_needed(report["beam_needed"], report["settings"]["beam"])
    if "profile" in report["beams"][0]:
        yield "<h2>Where the time goes</h2>"
        yield (
            "<p>Each bar splits one search's time into its parts, so all that follows the two "
            "passes is the price of mending their errors. No search here pays for expanding "
            "states, since the wide one has done that.</p>"
        )
        yield figures.time_profile(report["beams"])
