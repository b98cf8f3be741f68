"""Lines that a spreadsheet has saved: cells between tabs, semicolons or commas, perhaps quoted."""

import csv
import re
from collections.abc import Iterable

DELIMITERS = "\t;,"
Line = tuple[int, str]

_HEADING = re.compile(
    r"(words?|phrases?|terms?|names?|text|keywords?|spelling|entry|graphemes?|orthography)"
    r"[\t;, ]+(phones?|phonemes?|pron(unciations?)?|phonetics?|transcription|arpabet|ipa"
    r"|prob(ability)?|weights?|boost|score)\b",
    re.IGNORECASE,
)
_MOST_TITLE_LINES = 5


def cells(line: str, delimiter: str) -> list[str]:
    """Return the cells that are not empty. Quotes that do not pair up are plain text."""
    try:
        found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        found = line.split(delimiter)
    return [own for cell in found if (own := cell.strip())]


def table_rows(lines: Iterable[Line]) -> list[Line]:
    """Leave out empty rows, Excel's ``sep=;``, and a heading with the title above it."""
    rows = [(number, line) for number, line in lines if line.strip(DELIMITERS + ' "')]
    for i, (_, line) in reversed(list(enumerate(rows[:_MOST_TITLE_LINES]))):
        bare = line.replace('"', "").lstrip(DELIMITERS)
        is_heading = _HEADING.match(bare) and not set(bare).isdisjoint(DELIMITERS)
        if is_heading or re.fullmatch(r"sep=.?", bare):
            return rows[i + 1 :]
    return rows


def with_decimal_point(cell: str) -> str:
    """Many locales write 2.5 as 2,5."""
    return cell.replace(",", ".") if re.fullmatch(r"[-+]?\d+,\d+", cell) else cell
