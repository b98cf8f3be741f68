"""Kaldi's text tables, in which each line is an id and then its value."""

from ..base.errors import FilePath, file_error
from ..base.text import composed, read_lines


def read_table(path: FilePath) -> dict[str, tuple[int, str]]:
    """Return each id's line number and the rest of its line. A line like ``# note`` is skipped."""
    table: dict[str, tuple[int, str]] = {}
    for number, line in read_lines(path):
        name, *rest = line.split(maxsplit=1)
        if not name.strip("#"):
            continue
        if (name := composed(name)) in table:
            problem = f"the id {name} is already on line {table[name][0]}; keep one of them"
            raise file_error(path, problem, number)
        table[name] = number, "".join(rest)
    return table


def read_transcripts(path: FilePath) -> dict[str, list[str]]:
    """Return the words of each utterance in a ``text`` file."""
    return {name: composed(text).split() for name, (_, text) in read_table(path).items()}
