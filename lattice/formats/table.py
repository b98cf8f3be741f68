"""A lattice as other tools' files hold it: rows of arcs and final states, in any order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, ranges, row_ids, splits_of
from ...base.errors import TofroError
from ...base.text import composed
from ..lattice import NO_WORD, Lattice, assemble, blank, new_arcs
from ..paths import forward_backward

FINAL = -1
EPSILONS = (NO_WORD, "<epsilon>", "ε")


class Table(NamedTuple):
    """One lattice's rows. A final state is a row whose target is `FINAL`."""

    start: int
    source: Array
    target: Array
    label: Array  # indexes ``spellings``
    spellings: list[str]  # words, or label numbers
    graph: Array
    acoustic: Array
    frames: Array  # the rows' alignments follow each other in ``alignment``
    alignment: Array
    times: Array | None = None  # by state
    acoustic_scale: float = 1.0
    tag: Array | None = None  # indexes ``tags``
    tags: Sequence[str] = ()


def is_number(spelling: str) -> bool:
    return spelling.isascii() and spelling.isdigit()


def spelled(table: Table, symbols: Mapping[int, str] | None) -> Table:
    """Turn label numbers into words, where a symbol table is known, and label 0 into no word."""
    return table._replace(spellings=named(table.spellings, symbols), tags=named(table.tags, None))


def named(names: Sequence[str], symbols: Mapping[int, str] | None) -> list[str]:
    if symbols is not None and all(map(is_number, names)):
        if missing := [name for name in names if int(name) and int(name) not in symbols]:
            raise TofroError(
                f"label {missing[0]} is not in the symbol table; give the right --words"
            )
        names = [symbols[int(name)] if int(name) else NO_WORD for name in names]
    elif NO_WORD not in names:
        names = [NO_WORD if name == "0" else name for name in names]
    return list(names)


def lattice_of(name: str, table: Table, frame_shift: float) -> Lattice:
    """Check the rows and make a lattice of them. An infinite cost removes its row."""
    costs = np.stack((table.graph, table.acoustic))
    if not costs.size:
        raise TofroError("the lattice is empty; check the program that wrote it")
    if np.isnan(costs).any() or costs.min() < -1e30:
        raise TofroError("a cost is NaN or minus infinity; check the program that wrote it")
    possible, is_final = (costs < 1e30).all(axis=0), table.target == FINAL
    if not (possible & is_final).any():
        raise TofroError("the lattice has no final state; it may be cut short")

    ids = {NO_WORD: 0}
    words = [0 if w in EPSILONS else ids.setdefault(composed(w), len(ids)) for w in table.spellings]
    tag_ids = {"": 0}
    tags = [
        0 if t in EPSILONS else tag_ids.setdefault(composed(t), len(tag_ids)) for t in table.tags
    ]
    states, number = np.unique(
        np.concatenate(([FINAL, table.start], table.source, table.target)), return_inverse=True
    )
    end, start, sources = 0, number[1], number[2 : 2 + is_final.size][possible]
    arcs = new_arcs(
        is_final.size,
        word=np.where(is_final, 0, np.array([*words, 0])[table.label]),
        next=number[2 + is_final.size :],
        graph=table.graph.clip(max=1e30),
        acoustic=table.acoustic.clip(max=1e30),
        first=splits_of(table.frames)[:-1],
        frames=table.frames,
        tag=0 if table.tag is None else np.where(is_final, 0, np.array([*tags, 0])[table.tag]),
    )[possible]

    # A lone final state with no weight and no arcs is the end already.
    endings = arcs[is_final[possible]]
    if endings.size == 1 and not any(
        endings[part].any() for part in ("graph", "acoustic", "frames")
    ):
        state = sources[is_final[possible]][0]
        end = state if np.count_nonzero(sources == state) == 1 else end
    times = np.full(states.size, np.nan) if table.times is None else table.times[states]
    times[0] = times[sources[is_final[possible]]].max()
    alignment = table.alignment.astype(np.int32)
    template = blank(name, tuple(ids), acoustic_scale=table.acoustic_scale, alignment=alignment)
    lattice = assemble(replace(template, tags=tuple(tag_ids)), sources, arcs, times, start, end)
    if alignment.size:
        frames = lattice.arcs["frames"].astype(float)
        elapsed, _ = forward_backward(lattice.splits, lattice.arcs, frames, False)
        return replace(lattice, times=frame_shift * elapsed)
    return lattice


def table_of(lattice: Lattice, acoustic_scale: float, *, compact: bool) -> Table:
    """Return the rows by state, with the acoustic costs at this scale.

    Unless ``compact``, an arc of several frames becomes a chain with one frame on each arc.
    """
    arcs = np.append(lattice.arcs, new_arcs(1, next=FINAL))
    source, target = np.append(lattice.sources, lattice.num_nodes - 1), arcs["next"]
    alignment = lattice.alignment[ranges(arcs["first"], arcs["frames"])]
    if not compact:
        splits = splits_of(arcs["frames"].clip(min=1))
        arc = row_ids(splits)
        follows = np.arange(arc.size) > splits[arc]
        source = np.where(follows, lattice.num_nodes - 1 + np.cumsum(follows), source[arc])
        target = np.where(np.roll(follows, -1), np.roll(source, -1), target[arc])
        arcs = arcs.take(arc)
        arcs[follows] = new_arcs(1, frames=1)
        arcs["frames"] = arcs["frames"] > 0
        arcs["first"] = splits_of(arcs["frames"])[:-1]
        order = np.argsort(source, kind="stable")
        arcs, source, target = arcs.take(order), source[order], target[order]
        alignment = alignment[arcs["first"][arcs["frames"] > 0]]
    acoustic = (acoustic_scale * arcs["acoustic"].astype(float)).astype(np.float32)
    rows = (arcs["word"], list(lattice.words), arcs["graph"], acoustic, arcs["frames"], alignment)
    tags = (NO_WORD, *lattice.tags[1:]) if len(lattice.tags) > 1 else ()
    return Table(0, source, target, *rows, tag=arcs["tag"] if tags else None, tags=tags)
