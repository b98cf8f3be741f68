"""Join lattices: those of a recording's pieces end to start, or two side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .lattice import NO_WORD, Lattice, assemble
from .pieces import end_to_end


def joined(lattices: Sequence[Lattice], starts: Sequence[float]) -> Lattice:
    """Return the lattice of all paths through each in turn. ``starts`` are in seconds."""
    words = (NO_WORD, *sorted({word for lattice in lattices for word in lattice.words[1:]}))
    number = {word: i for i, word in enumerate(words)}
    parts, frames = [], 0
    for lattice, start in zip(lattices, starts, strict=True):
        arcs = lattice.arcs.copy()
        arcs["word"] = np.array([number[word] for word in lattice.words])[arcs["word"]]
        arcs["first"] += frames
        parts.append(replace(lattice, words=words, arcs=arcs, times=lattice.times + start))
        frames += lattice.alignment.size
    alignment = np.concatenate([lattice.alignment for lattice in lattices])
    return replace(end_to_end(parts), alignment=alignment)


def united(one: Lattice, other: Lattice) -> Lattice:
    """Return the lattice of all paths of either. Both must have arcs."""
    both, middle = joined([one, other], [0.0, 0.0]), one.num_nodes - 1
    sources, arcs, end = both.sources.copy(), both.arcs.copy(), both.num_nodes - 1
    sources[sources == middle] = 0
    arcs["next"][arcs["next"] == middle] = end
    return assemble(both, sources, arcs, both.times, 0, end)
