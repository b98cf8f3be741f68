"""Parse the ARPA text format."""

import re
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import FilePath, TofroError, file_error, warn
from ..base.text import composed
from ..base.tokens import tokenize
from .model import BEGIN, END, LanguageModel, NgramTable

REVERSED_MARK = b"# Reversed by tofro: only whole sentences score as probabilities."
"""A comment before the header, which other toolkits pass over."""

_DATA = re.compile(rb"\\data\\[ \t]*$", re.MULTILINE | re.IGNORECASE)
_FIRST_ENTRY = re.compile(  # after the counts and the heading, a line that begins with a number
    rb"[^\\]*+\\1-grams:(?:\s|#.*)*+[-+]?(?:[\d.]+(?:e[-+]?\d+)?|inf\w*)[ \t]", re.IGNORECASE
)
_COUNT = re.compile(rb"ngram\s+(\d+)\s*=\s*(\d+)", re.IGNORECASE)
_HEADING = re.compile(rb"\n[ \t]*\\(?:(\d+)-grams:|end\\)[ \t]*(?=\n|\Z)", re.IGNORECASE)
_BOUNDARIES = {BEGIN.upper(): BEGIN, END.upper(): END}


class _Section(NamedTuple):
    """The entries under one heading, in the file's order. ``words`` index ``spellings``."""

    words: Array
    spellings: list[str]
    log_prob: Array
    backoff: Array
    line: Array


def parse_arpa(text: bytes, path: FilePath) -> LanguageModel:
    """Return the model in ``text``, which is clean UTF-8. ``path`` is for messages."""
    data = _data_line(text, path)
    is_reversed = REVERSED_MARK in text[: data.start()]
    headings = _headings(text, data.end(), path)
    declared = {int(n): int(c) for n, c in _COUNT.findall(text, data.end(), headings[0].start())}
    ids: dict[str, int] = {}
    tables = []
    for n in range(1, len(headings)):
        begin, end = headings[n - 1].end(), headings[n].start()
        section = _parse_section(memoryview(text)[begin:end], n, path, _line_at(text, begin))
        if declared.get(n) != len(section.line):
            warn(
                f"{path}: the header declares {declared.get(n, 'no')} {n}-grams, "
                f"but the file holds {len(section.line)}; using those"
            )
        if not is_reversed and (positive := section.line[section.log_prob > 0]).size:
            warn(f"{path}:{positive[0]}: a log probability above zero ({positive.size} in all)")
        tables.append(_make_table(section, ids, path))
    if absent := [n for n, count in declared.items() if n > len(tables) and count]:
        raise file_error(path, f"the declared {absent[0]}-grams are missing; copy the file again")
    return LanguageModel(tuple(ids), tuple(tables), is_reversed)


def _data_line(text: bytes, path: FilePath) -> re.Match[bytes]:
    """Find where the model begins. A preamble may describe the format, and even show an example."""
    marks = [
        mark
        for mark in _DATA.finditer(text)
        if not text[text.rfind(b"\n", 0, mark.start()) + 1 : mark.start()].strip()
    ]
    if not marks:
        raise file_error(path, r"no \data\ line; expected an ARPA model or a Sphinx .lm.bin")
    ends = [*(mark.start() for mark in marks[1:]), len(text)]
    sizes = {
        mark: end - mark.start()
        for mark, end in zip(marks, ends, strict=True)
        if _FIRST_ENTRY.match(text, mark.end())
    }
    longest = max(sizes, key=sizes.__getitem__, default=marks[-1])
    if len(sizes) > 1:
        line = _line_at(text, longest.start())
        warn(f"{path}:{line}: the file holds {len(sizes)} models; using this one, the longest")
    return longest


def _line_at(text: bytes, offset: int) -> int:
    return text.count(b"\n", 0, offset) + 1


def _headings(text: bytes, offset: int, path: FilePath) -> list[re.Match[bytes]]:
    """Return the headings of the 1-grams, the 2-grams and so on, and then the end mark."""
    headings: list[re.Match[bytes]] = []
    for heading in _HEADING.finditer(text, offset):
        headings.append(heading)
        if heading[1] is None and len(headings) > 1:
            return headings
        if int(heading[1] or 0) != len(headings):
            problem = f"expected \\{len(headings)}-grams: here, found {heading[0].strip().decode()}"
            raise file_error(path, problem, _line_at(text, heading.end()))
    problem = "the file ends early, before \\end\\; copy or download it again"
    raise file_error(path, problem, _line_at(text, len(text) - 1))


def _parse_section(text: memoryview, n: int, path: FilePath, first_line: int) -> _Section:
    tokens = tokenize(text)
    used = np.flatnonzero(np.diff(tokens.lines))
    used = used[tokens.text[tokens.spans[tokens.lines[used], 0]] != ord("#")]
    first, width = tokens.lines[used], np.diff(tokens.lines)[used]

    def error(entry: int, problem: str) -> TofroError:
        layout = f"a log probability, {n} word{'s' * (n > 1)} and an optional back-off weight"
        return file_error(path, f"{problem}; expected {layout}", first_line + int(used[entry]))

    def column(entries: Array, field: int) -> Array:
        values = np.zeros(first.size)
        values[entries] = tokens.numbers(first[entries] + field)
        if (bad := np.flatnonzero(~(values < 1e30))).size:
            raise error(bad[0], f"{tokens.string(first[bad[0]] + field)!r} is not a number")
        return np.where(values < -1e30, -np.inf, values)

    if (bad := np.flatnonzero((width <= n) | (width > n + 2))).size:
        raise error(bad[0], f"the line has {width[bad[0]]} fields")
    log_prob, backoff = column(width > 0, 0), column(width == n + 2, n + 1)
    words, spellings = tokens.intern((first[:, None] + np.arange(1, n + 1)).ravel())
    spellings = [_BOUNDARIES.get(word) or composed(word) for word in spellings]
    return _Section(words.reshape(-1, n), spellings, log_prob, backoff, first_line + used)


def _make_table(section: _Section, ids: dict[str, int], path: FilePath) -> NgramTable:
    """Sort a section into a table. The unigrams fill ``ids``; longer n-grams must keep to it."""
    n = section.words.shape[1]
    if n == 1:
        ids.update({word: i for i, word in enumerate(dict.fromkeys(section.spellings))})
    words = np.array([ids.get(word, -1) for word in section.spellings], np.int32)[section.words]
    if (strangers := np.argwhere(words < 0)).size:
        entry, column = strangers[0]
        word = section.spellings[section.words[entry, column]]
        problem = f"the word {word!r} has no 1-gram; add one, or remove this line"
        raise file_error(path, problem, section.line[entry])
    table = NgramTable.sorted(words, section.log_prob, section.backoff)
    if repeats := len(words) - len(table.words):
        is_first = np.zeros(len(words), dtype=bool)
        is_first[np.unique(table.find(words), return_index=True)[1]] = True
        line = section.line[~is_first][0]
        warn(f"{path}:{line}: a repeated {n}-gram ({repeats} in all); the first entry counts")
    return table
