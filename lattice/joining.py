"""Join lattices: those of a recording's pieces end to start, or two side by side."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import splits_of
from .lattice import NO_WORD, Lattice, assemble


def joined(lattices: Sequence[Lattice], starts: Sequence[float]) -> Lattice:
    """Return the lattice of all paths through each in turn. ``starts`` are in seconds."""
    words = (NO_WORD, *sorted({word for lattice in lattices for word in lattice.words[1:]}))
    number = {word: i for i, word in enumerate(words)}
    arcs = np.concatenate([lattice.arcs for lattice in lattices])
    done = nodes = frames = 0
    for lattice in lattices:
        own = arcs[done : done + lattice.arcs.size]
        own["word"] = np.array([number[word] for word in lattice.words])[own["word"]]
        own["next"] += nodes
        own["first"] += frames
        done, nodes = done + own.size, nodes + lattice.num_nodes - 1
        frames += lattice.alignment.size

    # Each end node, which has no arcs, gives way to the next start.
    times = [lattice.times + start for lattice, start in zip(lattices, starts, strict=True)]
    degrees = [np.diff(lattice.splits[:-1]) for lattice in lattices]
    return Lattice(
        lattices[0].id,
        words,
        splits_of(np.concatenate([*degrees, [0]])),
        arcs,
        np.concatenate([*(own[:-1] for own in times), times[-1][-1:]]),
        lattices[0].acoustic_scale,
        np.concatenate([lattice.alignment for lattice in lattices]),
    )


def united(one: Lattice, other: Lattice) -> Lattice:
    """Return the lattice of all paths of either. Both must have arcs."""
    both, middle = joined([one, other], [0.0, 0.0]), one.num_nodes - 1
    sources, arcs, end = both.sources.copy(), both.arcs.copy(), both.num_nodes - 1
    sources[sources == middle] = 0
    arcs["next"][arcs["next"] == middle] = end
    return assemble(both, sources, arcs, both.times, 0, end)
