"""References that allow several wordings, as sclite's ``{ um / uh / @ }`` and ``(uh)`` do."""

import re
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.edit_distance import first_row, row_after
from ...base.errors import FilePath, file_error
from .units import Units

_MARKUP = re.compile(r"\{[^\s{}/]+\}|[{}/]|(?<![^\s{/])(?:@|\([^\s(){}]+\))(?![^\s}/])")
_DEEPEST = 50
_OMISSION = 2  # as in sclite, among equal errors this is worse than a substitution


class Omissible(NamedTuple):
    """A word that is correct even if the hypothesis lacks it."""

    text: str


class Alternatives(NamedTuple):
    branches: list["Wording"]


Wording = list[str | Omissible | Alternatives]


def parse_wording(text: str, path: FilePath, line: int) -> Wording:
    """Return the runs of plain text, and the choices between them."""
    nested: list[list[Wording]] = [[[]]]
    done = 0
    for found in _MARKUP.finditer(text):
        mark = found[0]
        if (mark == "/" and len(nested) == 1) or (mark[0] == "{" and len(mark) > 1):
            continue  # as in `and/or` and `{breath}`
        nested[-1][-1].append(text[done : found.start()])
        done = found.end()
        if mark == "{":
            if len(nested) > _DEEPEST:
                raise file_error(path, "the braces nest too deeply; close some", line)
            nested.append([[]])
        elif mark == "/":
            nested[-1].append([])
        elif mark == "}":
            if len(nested) == 1:
                raise file_error(path, "a `}` has no `{`; write a choice as `{ a / b }`", line)
            closed = Alternatives(nested.pop())
            nested[-1][-1].append(closed)
        elif mark != "@":
            nested[-1][-1].append(Omissible(mark[1:-1]))
    if len(nested) > 1:
        raise file_error(path, "a `{` has no `}`; write a choice as `{ a / b }`", line)
    return [*nested[0][0], text[done:]]


def plain_text(wording: Wording) -> str:
    """Return the text with its omissible words, and the first branch of each choice."""
    return " ".join(
        own
        if isinstance(own, str)
        else own.text
        if isinstance(own, Omissible)
        else plain_text(own.branches[0])
        for own in wording
    )


class _Run(NamedTuple):
    """Units in a row. Those that are ``omitted`` meet no unit of the hypothesis."""

    units: list[str]
    ids: Array
    omitted: bool = False


_Network = list["_Run | list[_Network]"]


def closest_wording(wording: Wording, heard: Sequence[str], units: Units) -> tuple[list[str], int]:
    """Return the units that fit the hypothesis best, and how many omissible ones they leave out."""
    if len(wording) == 1 and isinstance(wording[0], str):
        return units.of(wording[0]), 0
    ids = {unit: number for number, unit in enumerate(heard)}
    runs = _choose(_network(wording, units, ids), np.array([ids[own] for own in heard], np.int64))
    said = [unit for run in runs if not run.omitted for unit in run.units]
    return said, sum(len(run.units) for run in runs if run.omitted)


def _network(wording: Wording, units: Units, ids: dict[str, int]) -> _Network:
    network: _Network = []
    for own in wording:
        if isinstance(own, Alternatives):
            network.append([_network(branch, units, ids) for branch in own.branches])
        elif said := units.of(own if isinstance(own, str) else own.text):
            run = _Run(said, np.array([ids.get(unit, -1) for unit in said], np.int64))
            network.append(run if isinstance(own, str) else [[run], [run._replace(omitted=True)]])
    return network


def _costs(row: Array, network: _Network, heard: Array, direction: int = 1) -> Array:
    """Carry a row of the edit distance's table through a network, from either of its ends."""
    for own in network[::direction]:
        if not isinstance(own, _Run):
            row = reduce(np.minimum, (_costs(row, branch, heard, direction) for branch in own))
        elif own.omitted:
            row = row + _OMISSION
        else:
            row = row_after(row, own.ids[::direction].copy(), heard)
    return row


def _choose(network: _Network, heard: Array) -> list[_Run]:
    """Return the best path. Each half of the network gets its part of the hypothesis."""
    runs = [own for own in network if isinstance(own, _Run)]
    if len(runs) == len(network):
        return runs
    row = first_row(heard)
    if len(network) == 1 and not isinstance(branches := network[0], _Run):
        return _choose(min(branches, key=lambda own: int(_costs(row, own, heard)[-1])), heard)
    first, second = network[: len(network) // 2], network[len(network) // 2 :]
    both = _costs(row, first, heard) + _costs(row, second, heard[::-1].copy(), -1)[::-1]
    cut = int(np.argmin(both))
    return _choose(first, heard[:cut]) + _choose(second, heard[cut:])
