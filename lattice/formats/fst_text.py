"""The text form of an FST, as OpenFst prints it and as Kaldi prints its lattices.

A line is ``source target input output [weight]``, or ``source target word [weight]`` in an
acceptor, or ``state [weight]`` for a final state. Kaldi's weights are ``graph,acoustic``, and in
a compact lattice ``graph,acoustic,1_2_3`` with the alignment.
"""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array, ranges, splits_of
from ...base.errors import TofroError
from ...base.tokens import Tokens, tokenize
from .columns import joined, text
from .table import FINAL, Table, is_number

_LAYOUT = "`source target word [weight]`, `source target input output [weight]` or `state [weight]`"
_AT_ONCE = 10_000  # lines, so that the work on their alignments takes little memory


class LineError(TofroError):
    """A problem with one line, counted from 0 in the text that was parsed."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = int(line)


def parse_fst(
    block: bytes, notice: Callable[[str], None], *, is_closed: bool, tagged: bool
) -> Table:
    """Parse one FST. ``is_closed`` tells that a mark after it shows it to be whole.

    A transducer has words and tags if its inputs are not all numbers, or if it is ``tagged``.
    Otherwise they are the alignment of the words that it gives out.
    """
    tokens = tokenize(block)
    lines = np.flatnonzero(np.diff(tokens.lines))
    lines = lines[tokens.text[tokens.spans[tokens.lines[lines], 0]] != ord("#")]
    if not lines.size:
        raise TofroError("the lattice is empty; check the program that wrote it")
    first, width = tokens.lines[lines], np.diff(tokens.lines)[lines]
    arcs, labels = width > 2, 1 if _is_acceptor(tokens, first, width, notice) else 2
    weighted = np.where(arcs, width == 3 + labels, width == 2)

    def check(bad: Array, rows: Array | slice, problem: str) -> None:
        if bad.any():
            line = lines[rows][bad.argmax()]
            is_cut = line == lines[-1] and not is_closed and not block.endswith(b"\n")
            raise LineError(
                line, "the file ends within this line; it is cut short" if is_cut else problem
            )

    def states(rows: Array | slice, field: int) -> Array:
        values = tokens.numbers(first[rows] + field)
        check(
            ~((values >= 0) & (values < 2**53) & (np.floor(values) == values)),
            rows,
            f"expected {_LAYOUT}",
        )
        return values.astype(np.int64)

    check(arcs & ~weighted & (width != 2 + labels), slice(None), f"expected {_LAYOUT}")
    source, target = states(slice(None), 0), np.full(lines.size, FINAL)
    target[arcs] = states(arcs, 1)
    label = np.zeros(lines.size, np.int64)
    label[arcs], spellings = tokens.intern(first[arcs] + 1 + labels)

    values, splits = _split_weights(tokens, (first + width - 1)[weighted])
    counts, has_nan = np.diff(splits), np.diff(splits_of(np.isnan(values))[splits]) > 0
    check(has_nan | (counts == 0), weighted, "the weight is not a number, or numbers with commas")
    graph, acoustic = np.zeros((2, lines.size))
    graph[weighted] = values[splits[:-1]]
    acoustic[weighted] = np.where(counts > 1, values[splits[:-1] + (counts > 1)], 0)
    frames = np.zeros(lines.size, np.int64)
    frames[weighted] = (counts - 2).clip(min=0)
    alignment = values[ranges(splits[:-1] + 2, frames[weighted])].clip(0, 2**31 - 1)
    table = Table(source[0], source, target, label, spellings, graph, acoustic, frames, alignment)
    if labels == 1 or alignment.size:
        return table

    inputs, is_kaldi = np.zeros_like(label), counts.max(initial=0) > 1
    inputs[arcs], names = tokens.intern(first[arcs] + 2)
    if not is_kaldi and names == spellings and (inputs == label).all():
        return table
    numbers = tokens.numbers(first[arcs] + 2)
    if (tagged and not is_kaldi) or not np.isfinite(numbers).all():
        return table._replace(label=inputs, spellings=names, tag=label, tags=spellings)
    frames[arcs] = numbers > 0
    return table._replace(alignment=numbers[numbers > 0].clip(max=2**31 - 1))


def dangling_states(table: Table) -> Array:
    """Return the states that an arc leads to, but that have no line: the mark of a cut file."""
    return np.setdiff1d(table.target[table.target != FINAL], table.source)


def _is_acceptor(tokens: Tokens, first: Array, width: Array, notice: Callable[[str], None]) -> bool:
    """Four fields are either a word and a weight, or two labels."""
    if (width == 5).any() or (width == 3).any():
        return bool(np.count_nonzero(width == 3) > np.count_nonzero(width == 5))
    fours = first[width == 4]
    ids, spellings = tokens.intern(np.concatenate((fours + 2, fours + 3)))
    thirds, fourths = ids[: fours.size], ids[fours.size :]
    if (thirds == fourths).all():
        return False
    is_label = np.array([is_number(spelling) for spelling in spellings])
    if is_label.all():
        notice("read four whole numbers as two labels; if the last is a weight, write 1.0 for 1")
        return False
    values, splits = _split_weights(tokens, fours + 3)
    return bool(np.isnan(values[splits[:-1].clip(max=values.size - 1)]).mean() <= 0.5)


def _split_weights(tokens: Tokens, which: Array) -> tuple[Array, Array]:
    """Return the numbers of these tokens, which commas and underscores part, and their splits."""
    groups = np.split(which, range(_AT_ONCE, which.size, _AT_ONCE))
    values, counts = zip(*(_numbers_in(tokens, group) for group in groups), strict=True)
    return np.concatenate(values), splits_of(np.concatenate(counts))


def _numbers_in(tokens: Tokens, which: Array) -> tuple[Array, Array]:
    begins, ends = tokens.spans[which].T
    letters = tokens.text.take(ranges(begins, ends - begins + 1), mode="clip")
    letters[(letters == ord(",")) | (letters == ord("_"))] = ord(" ")
    letters[splits_of(ends - begins + 1)[1:] - 1] = ord("\n")
    parts = tokenize(letters.tobytes())
    return parts.numbers(np.arange(len(parts.spans))), np.diff(parts.lines)


def format_fst(table: Table, labels: Array, arc_type: str) -> str:
    """Return the lines for rows that are sorted by state. ``labels`` are numbers or words."""
    names, splits, texts = text(labels), splits_of(table.frames), []
    for first in range(0, table.source.size, _AT_ONCE):
        end = min(first + _AT_ONCE, table.source.size)
        texts.append(_format_rows(_rows(table, first, end, splits), names, arc_type))
    return "".join(texts)


def _rows(table: Table, first: int, end: int, splits: Array) -> Table:
    by_row = ("source", "target", "label", "graph", "acoustic", "frames")
    return table._replace(
        **{name: getattr(table, name)[first:end] for name in by_row},
        alignment=table.alignment[splits[first] : splits[end]],
        tag=None if table.tag is None else table.tag[first:end],
    )


def _format_rows(table: Table, names: Array, arc_type: str) -> str:
    words = names[table.label]
    if arc_type == "standard":
        outputs = words if table.tag is None else text(table.tags)[table.tag]
        rest = words + "\t" + outputs + "\t" + text(table.graph + table.acoustic)
    elif arc_type == "lattice4":
        inputs = np.zeros(words.size, np.int64)
        inputs[table.frames > 0] = table.alignment
        rest = text(inputs) + "\t" + words + "\t" + text(table.graph) + "," + text(table.acoustic)
    else:
        strings, starts = np.full(words.size, "", object), splits_of(table.frames)[:-1]
        distinct, which = np.unique(table.alignment, return_inverse=True)
        marks = np.full(table.alignment.size, "_", object)
        marks[starts[table.frames > 0]] = " "
        strings[table.frames > 0] = "".join((marks + text(distinct)[which]).tolist()).split()
        rest = words + "\t" + text(table.graph) + "," + text(table.acoustic) + "," + strings
    rest = np.where(table.target == FINAL, "", "\t" + text(table.target) + "\t" + rest)
    return joined(text(table.source) + rest)
