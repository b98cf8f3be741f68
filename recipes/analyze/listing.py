"""The report's list of utterances. A reader sorts and filters it by style rules, with no script."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from html import escape
from typing import Any

from ...decoder.search.tracking import DRIFT
from .beam_plot import beam_plot
from .searches import SEARCHES

CAUSE_NAMES = {
    "correct": "no error",
    "search": "search error",
    "model": "model error",
    "vocabulary": "out of vocabulary",
}

Entry = dict[str, Any]

_LINE = 105  # letters in a row of words before it is folded
_OPEN = 3  # utterances that are shown unfolded
_KINDS = {**CAUSE_NAMES, "lost": "lost by some search"}
_WORST_FIRST = ("search", "vocabulary", "model", "correct", None)


def _cause(entry: Entry) -> str | None:
    return entry.get("causes", {}).get("decode")


def _losers(entry: Entry) -> list[str]:
    costs = {name: math.inf if cost is None else cost for name, cost in entry["costs"].items()}
    rows = (name for name in (*SEARCHES, "decode") if name in costs)
    return [name for name in rows if costs[name] > costs["wide"] + DRIFT]


def _errors(entry: Entry) -> int:
    return entry.get("word_errors", {}).get("decode", 0)


_ORDERS: dict[str, tuple[str, Callable[[Entry], Any]]] = {
    "losers": ("searches that lose it", lambda entry: -len(_losers(entry))),
    "cause": ("cause", lambda entry: (_WORST_FIRST.index(_cause(entry)), -_errors(entry))),
    "errors": ("word errors", lambda entry: -_errors(entry)),
    "id": ("id", lambda entry: entry["id"]),
}
LISTING_STYLE = (
    """
.words td, .words th { padding: 0 .25em; text-align: left; border: 0; white-space: nowrap }
.words th { font-weight: normal; color: #555; padding-right: 1em }
.words .wide > * { border-top: 1px solid #bbb }
.island { background: #dff3ed } .S, .I, .D { color: #b3261e; font-weight: 600 }
sup { font-size: 9px; line-height: 0 } details { border-top: 1px solid #ddd; padding: .3em 0 }
summary { cursor: pointer; overflow-wrap: anywhere }
#list { display: flex; flex-direction: column } label { margin-right: .8em; white-space: nowrap }
"""
    + "".join(
        f"body:has(#show-{kind}:checked) details:not(.{kind}) {{ display: none }}\n"
        for kind in _KINDS
    )
    + "".join(
        f"body:has(#by-{name}:checked) details {{ order: var(--{name}) }}\n" for name in _ORDERS
    )
)


def utterances(report: dict[str, Any]) -> Iterator[str]:
    yield f"<h2>Utterances at beam {report['settings']['beam']:g}</h2>"
    yield (
        "<p>Open one to see each search's words, aligned with the wide search's: "
        '<span class="S">S</span> marks a substitution, <span class="I">I</span> an insertion and '
        '<span class="D">D</span> a deletion. <span class="island">Shaded</span> words lie in an '
        "island. The cause and the word errors are those of the row <i>decode</i>.</p>"
    )
    entries = sorted(report["utterances"], key=_ORDERS["losers"][1])
    kinds = [[*filter(None, [_cause(own)]), *["lost"] * bool(_losers(own))] for own in entries]
    counts = Counter(kind for own in kinds for kind in own)
    shown = {kind: f"{name} ({counts[kind]})" for kind, name in _KINDS.items() if counts[kind]}
    orders = [name for name in _ORDERS if report["causes"] or name in ("losers", "id")]
    yield _choice("Show", "show", {"all": f"all ({len(entries)})", **shown})
    yield _choice("Sort by", "by", {name: _ORDERS[name][0] for name in orders})
    ranks = {
        name: {own["id"]: i for i, own in enumerate(sorted(entries, key=_ORDERS[name][1]))}
        for name in orders
    }
    yield '<div id="list">'
    for i, (entry, own) in enumerate(zip(entries, kinds, strict=True)):
        places = "; ".join(f"--{name}: {rank[entry['id']]}" for name, rank in ranks.items())
        yield f'<details class="{" ".join(own)}" style="{places}"{" open" * (i < _OPEN)}>'
        yield f"{_details(entry, report)}</details>"
    yield "</div>"


def _choice(title: str, group: str, labels: dict[str, str]) -> str:
    buttons = (
        f'<label><input type="radio" name="{group}" id="{group}-{name}"{" checked" * (not i)}> '
        f"{label}</label>"
        for i, (name, label) in enumerate(labels.items())
    )
    return f"<p><b>{title}:</b> {' '.join(buttons)}</p>"


def _details(entry: Entry, report: dict[str, Any]) -> str:
    notes = [CAUSE_NAMES[why]] if (why := _cause(entry)) else []
    notes += [f"{count} word{'s' * (count > 1)} wrong"] if (count := _errors(entry)) else []
    notes += [f"lost by {', '.join(lost)}" if (lost := _losers(entry)) else "no search loses it"]
    costs = (f"{name} {'none' if c is None else f'{c:.2f}'}" for name, c in entry["costs"].items())
    return (
        f"<summary><b>{escape(entry['id'])}</b> <small>{'; '.join(notes)}</small></summary>"
        f"{''.join(map(_words, _folded(entry['columns'])))}"
        f"<small>Costs of complete paths: {', '.join(costs)}</small>"
        f"{beam_plot(entry, report['frame_shift'])}"
        f"<small>A single pass loses the best path where the beam that it needs rises above "
        f"{report['settings']['beam']:g}.</small>"
    )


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
    rows = (
        f'<tr class="{row}"><th>{row}</th>{"".join(cell(c, row) for c in columns)}</tr>'
        for row in names
    )
    return f'<table class="words">{"".join(rows)}</table>'
