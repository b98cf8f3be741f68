"""Turn a lexicon that was saved from a spreadsheet into plain lines."""

import re
from collections.abc import Callable, Iterator

from ...base.errors import FilePath, file_error
from ..spreadsheet import DELIMITERS, Line, cells, table_rows, with_decimal_point

_PROBABILITY = re.compile(r"0?[.,]\d+|[01]([.,]0+)?")
_SAMPLE = 200  # lines


def plain_lines(lines: list[Line], path: FilePath, is_phone: Callable[[str], bool]) -> list[Line]:
    """A word may hold a comma or a quote, so the file as a whole tells whether it is a table."""
    sample = [line for _, line in table_rows(lines[:: len(lines) // _SAMPLE + 1])]
    for delimiter in DELIMITERS:
        if 2 * sum(_is_row(line, delimiter, is_phone) for line in sample) >= len(sample) > 0:
            return [
                (number, plain)
                for number, line in table_rows(lines)
                for plain in _entries(cells(line, delimiter), path, number, is_phone)
            ]
    return lines


def _is_row(line: str, delimiter: str, is_phone: Callable[[str], bool]) -> bool:
    match cells(line, delimiter):
        case [only]:  # a column of whole lines, which are quoted or have empty cells beside them
            return only != line and " " in only and not is_phone(line.split()[-1])
        case [word, second, *_]:
            if " " in word and delimiter != "\t" and all(map(is_phone, line.split()[1:])):
                return False  # some alphabets have such marks in their phones
            return is_phone(second.split()[0]) or bool(_PROBABILITY.fullmatch(second))
    return False


def _entries(
    row: list[str], path: FilePath, number: int, is_phone: Callable[[str], bool]
) -> Iterator[str]:
    """Each phone may have a cell, or else each of the word's pronunciations."""
    if len(row) < 2:
        yield from row
        return
    head, *rest = row
    if (more := head.split()[1:]) and not _PROBABILITY.fullmatch(more[0]):
        problem = f"{head!r} is several words; give each a line, or join them with _"
        raise file_error(path, problem, number)
    while rest[1:] and not is_phone(rest[0]) and re.fullmatch(r"[\d.,]+([eE]-?\d+)?", rest[0]):
        head += " " + with_decimal_point(rest.pop(0))
    has_several = any(" " in cell for cell in rest) and is_phone(rest[0].split()[0])
    for phones in rest if has_several else [" ".join(rest)]:
        yield f"{head} {phones}"
