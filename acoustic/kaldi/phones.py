"""Kaldi's ``phones.txt``, whose phones may carry their place in the word: ``AH_B``, ``AH_E``."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import file_error
from ...base.text import read_lines
from ...fst.symbols import read_symbols
from ..model import SUFFIXES, Position

_PLACES = {"nonword": "", "begin": "_B", "end": "_E", "internal": "_I", "singleton": "_S"}
_SILENCES = ("sil", "<sil>", "!sil")


class Phones(NamedTuple):
    """The phones without their positions, and Kaldi's id for each in each `Position`."""

    names: tuple[str, ...]
    silence: int
    ids: Array  # 0 where there is none
    has_positions: bool

    def of_ids(self, ids: Array) -> tuple[Array, Array]:
        """Undo ``ids``. Without positions, all but the silence are words of one phone."""
        phone, position = np.zeros((2, max(ids.max(), self.ids.max()) + 1), int)
        for place in (*Position, *([] if self.has_positions else [Position.SINGLE])):
            phone[self.ids[:, place]], position[self.ids[:, place]] = range(len(self.names)), place
        position[self.ids[self.silence, Position.BETWEEN]] = Position.BETWEEN
        return phone[ids], position[ids]


def read_phones(path: Path) -> Phones:
    """The optional silence is the one that the folder names, or has a usual name, or is first."""
    given = _made_up_names(path) if path.name == "word_boundary.int" else read_symbols(path)
    symbols = {i: name for i, name in sorted(given.items()) if i and name[0] != "#"}
    has_positions = all(any(name.endswith(end) for name in symbols.values()) for end in SUFFIXES)
    table: dict[str, Array] = {}
    for number, name in symbols.items():
        place = SUFFIXES.get(name[-2:]) if has_positions else None
        row = table.setdefault(name if place is None else name[:-2], np.zeros(len(Position), int))
        row[row == 0 if place is None else place] = number

    names, stated = tuple(table), path.parent / "phones" / "optional_silence.txt"
    wanted = [text.casefold() for _, text in read_lines(stated)] if stated.exists() else _SILENCES
    silence = next((i for i, name in enumerate(names) if name.casefold() in wanted), 0)
    ids = np.array(list(table.values()), int).reshape(-1, len(Position))
    return Phones(names, silence, ids, has_positions)


def _made_up_names(path: Path) -> dict[int, str]:
    """A phone's positions have ids in a row, in a fixed order. The first of those names it."""
    names, name, before = {}, "", len(_PLACES)
    for line, text in read_lines(path):
        number, *places = text.split()
        if not (
            number.isdecimal() and len(number) < 7 and len(places) == 1 and places[0] in _PLACES
        ):
            raise file_error(path, "expected a phone's id and its place, as in `2 begin`", line)
        rank = list(_PLACES).index(places[0])
        name, before = f"p{number}" if rank <= before else name, rank
        names[int(number)] = name + _PLACES[places[0]]
    return names
