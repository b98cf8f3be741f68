"""Word errors against the wide search, by their place, and the rows of the thesis's table 2.1."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ...base.edit_distance import align_words

Cell = tuple[str, str]
"""A word, and its mark: S, I or D for a substitution, an insertion or a deletion; else empty."""


def by_place(wide: Sequence[str], words: Sequence[str]) -> list[list[Cell]]:
    """Align words with the wide search's. Place 2i + 1 is its word i, and 2i the gap before it."""
    places: list[list[Cell]] = [[]]
    spelling = iter(words)
    for theirs, ours in align_words(*([w.casefold() for w in row] for row in (wide, words))):
        if theirs is None:
            places[-1].append((next(spelling), "I"))
        elif ours is None:
            places += [[("", "D")], []]
        else:
            places += [[(next(spelling), "" if ours == theirs else "S")], []]
    return places


def errors(wide: Sequence[str], words: Sequence[str]) -> Counter[int]:
    """Count the errors at each place."""
    places = enumerate(by_place(wide, words))
    return Counter(place for place, cells in places for _, mark in cells if mark)


def columns(
    wide: Sequence[str], in_island: Sequence[bool], rows: Mapping[str, Sequence[str]]
) -> list[dict[str, Any]]:
    """Return columns that have each row's `Cell`, and whether they lie in an ``island``."""
    aligned = {name: by_place(wide, words) for name, words in rows.items()}
    table = []
    for place in range(2 * len(wide) + 1):
        near = in_island[max(place - 1, 0) // 2 : place // 2 + 1]
        for i in range(max(len(places[place]) for places in aligned.values())):
            cells = {name: [*row[place][i:], ("", "")][0] for name, row in aligned.items()}
            table.append({"island": bool(near) and all(near), **cells})
    return table
