"""From the tokens of a pass to a word lattice in forward time."""

import math
from dataclasses import replace

import numpy as np

from ...base.arrays import Array, Records, ranges, splits_of
from ...base.errors import TooLarge, warn
from ...base.intrinsics import lower
from ...base.jit import bare_kernel
from ...graph.hclg import Graphs
from ...lattice.determinization import determinize_within, tightened
from ...lattice.lattice import Lattice, assemble, blank, compacted, new_arcs
from ...lattice.paths import prune
from ...lattice.rescoring import Rescorer
from ...lm.model import UNKNOWN
from ..core.trellis import StateLattice, Trellis, tighter
from .boundaries import END, START, Cuts, Segments, cut_at_words

_SUBPATHS_PER_ARC = 4
_USUAL_FRAMES = 100  # more than most words have


class LatticeMaker:
    """Makes the lattices of one pair of graphs. Threads may share it."""

    def __init__(self, graphs: Graphs, frame_shift: float) -> None:
        self.graphs, self.frame_shift = graphs, frame_shift
        labels, marks = graphs.forward.labels, graphs.meta.get("marks_words", True)
        self.cuts = [Cuts.of(labels, backward=own, marks_words=marks) for own in (False, True)]
        self.spellings = np.array(graphs.meta.get("spellings", ()), object)

    def make(
        self, name: str, trellis: Trellis, beam: float, rescorer: Rescorer | None = None
    ) -> Lattice:
        """Return one path for each word sequence within the beam, with its best alignment.

        Where a step passes its size limit, the beam is tightened, with a warning.
        """
        held, limit = min(beam, trellis.lattice_beam), trellis.arc_limit
        while True:
            try:
                lattice, held = self._determinized(name, trellis, held, limit)
                if rescorer is not None:
                    lattice = prune(rescorer(lattice, max_arcs=limit), held)
                break
            except TooLarge:
                held = tighter(held)
        if held < beam:
            warn(tightened(name, held))
        return compacted(_timed(lattice, trellis.scores.durations, self.frame_shift))

    def _determinized(
        self, name: str, trellis: Trellis, beam: float, limit: int
    ) -> tuple[Lattice, float]:
        states, scores, backward = (
            trellis.lattice(beam, limit),
            trellis.scores,
            trellis.network.backward,
        )
        # Every path has every frame's peak. Without it, costs are small enough for float32.
        peaks = np.append(scores.scale * scores.peak[trellis.rows].astype(float), 0)
        acoustic = states.acoustic_cost + peaks[states.frame[states.source]] * (states.pdf >= 0)
        costs = states.arcs["weight"] + acoustic
        segments = cut_at_words(states, costs, self.cuts[backward], beam, _SUBPATHS_PER_ARC * limit)

        source, target, frame, ends = segments.source, segments.target, segments.frame, (START, END)
        if backward:
            source, target, frame, ends = target, source, scores.num_frames - frame, (END, START)
        words, numbers = self._spelled(states, segments, backward)
        # Until `_described`, an arc has its whole cost as `graph`, and its last subpath as `first`.
        arcs = new_arcs(
            source.size, word=numbers, next=target, graph=segments.cost, first=segments.subpath
        )
        template = blank(name, words, acoustic_scale=scores.scale)
        lattice = assemble(template, source, arcs, frame, *ends)
        lattice, beam = determinize_within(lattice, beam, limit)
        lattice = self._described(lattice, states, segments, backward)
        return lattice, beam

    def _spelled(
        self, states: StateLattice, segments: Segments, backward: bool
    ) -> tuple[tuple[str, ...], Array]:
        """Return the segments' words, with those that ``<unk>`` spells, and each one's number."""
        graphs = self.graphs
        labels, numbers = np.unique(np.append(0, segments.word), return_inverse=True)
        words, numbers = [graphs.words[label] for label in labels.tolist()], numbers[1:]
        if not (graphs.spells and (unknown := [i for i, w in enumerate(words) if w in UNKNOWN])):
            return tuple(words), numbers
        which = np.flatnonzero((numbers == unknown[0]) & (segments.subpath >= 0))
        alignment, frames, _, _ = _follow(
            segments.subpath[which], segments.subpaths, states, backward
        )
        states_of = graphs.forward.labels[alignment]
        letters = self.spellings[states_of["phone"]]
        letters[~states_of["is_entry"] | states_of["is_loop"]] = ""
        texts, text = np.unique(
            np.add.reduceat(letters, splits_of(frames)[:-1]), return_inverse=True
        )
        number = {word: i for i, word in enumerate(dict.fromkeys((*words, *filter(None, texts))))}
        numbers[which] = np.array([number.get(word, 0) for word in texts], int)[text]
        return tuple(number), numbers

    def _described(
        self, lattice: Lattice, states: StateLattice, segments: Segments, backward: bool
    ) -> Lattice:
        """Give the arcs their alignments, and their graph, acoustic and non-LM costs."""
        arcs, graphs = lattice.arcs.copy(), self.graphs
        subpaths, which = np.unique(arcs["first"], return_inverse=True)
        alignment, frames, graph, acoustic = _follow(subpaths, segments.subpaths, states, backward)
        splits, has_frames = splits_of(frames), arcs["first"] >= 0
        arcs["first"], arcs["frames"] = splits[which], frames[which]
        arcs["graph"] = np.where(has_frames, graph[which], arcs["graph"])
        arcs["acoustic"] = acoustic[which] / lattice.acoustic_scale

        if graphs.backward is None:  # another tool made the graph, with costs that we do not know
            return replace(lattice, arcs=arcs, alignment=alignment)

        moves = np.zeros(frames.size)
        _add_transition_costs(alignment, splits, graphs.forward.labels, graphs.transitions, moves)
        if graphs.lexicon_costs:
            labels = graphs.forward.labels[alignment]
            begins = labels["is_entry"] & ~labels["is_loop"]
            phones = labels["phone"][begins], splits_of(begins)[splits], which
            own = graphs.lexicon_costs.of_arcs(arcs, lattice.sources, lattice.words, *phones)
            arcs["non_lm"] = moves[which] + own + graphs.meta["word_cost"] * (arcs["word"] > 0)
            return replace(lattice, arcs=arcs, alignment=alignment)

        # Each gap, one more than there are words, pays for its silence or for having none.
        pause, no_pause = (
            -math.log(p or 1)
            for p in (graphs.meta["silence_prob"], 1 - graphs.meta["silence_prob"])
        )
        without_word = np.where(has_frames, pause - no_pause, no_pause)
        with_word = graphs.meta["word_cost"] + no_pause
        arcs["non_lm"] = moves[which] + np.where(arcs["word"] > 0, with_word, without_word)
        return replace(lattice, arcs=arcs, alignment=alignment)


def _timed(lattice: Lattice, durations: Array, frame_shift: float) -> Lattice:
    """Turn times that count the search's frames into seconds, and put skipped frames back."""
    rows, starts = lattice.times.astype(int), splits_of(durations)
    lattice = replace(lattice, times=starts[rows] * frame_shift)
    if (durations == 1).all():
        return lattice
    arcs, first = lattice.arcs.copy(), rows[lattice.sources]
    labels = lattice.alignment[ranges(arcs["first"], arcs["frames"])]
    alignment = labels.repeat(durations[ranges(first, arcs["frames"])])
    arcs["frames"] = starts[first + arcs["frames"]] - starts[first]
    arcs["first"] = splits_of(arcs["frames"])[:-1]
    return replace(lattice, arcs=arcs, alignment=alignment)


def _follow(
    lasts: Array, subpaths: Records, states: StateLattice, backward: bool
) -> tuple[Array, Array, Array, Array]:
    """Return the subpaths' labels as the forward graph would give them, their lengths and costs."""
    frames, (graph, acoustic) = np.zeros(lasts.size, np.int64), np.zeros((2, lasts.size))
    labels = np.empty(0, np.int32)
    arguments = (np.array(lasts, np.int64), subpaths, states.arcs, states.acoustic_cost, backward)
    while (count := _read_back(*arguments, labels, frames, graph, acoustic)) < 0:
        labels = np.empty(max(4 * labels.size, _USUAL_FRAMES * lasts.size), np.int32)
    return labels[:count], frames, graph, acoustic


@bare_kernel
def _read_back(
    lasts: Array,
    subpaths: Records,
    arcs: Records,
    acoustic_costs: Array,
    backward: bool,
    labels: Array,
    frames: Array,
    graph: Array,
    acoustic: Array,
) -> int:
    """Return the number of labels, or -1 if they need more room.

    An odd label enters an HMM state, and the next even one stays in it. A backward pass enters
    each state at its last frame.
    """
    count = 0
    for i in range(lasts.size):
        subpath, first, stays, graph[i], acoustic[i] = lasts[i], count, 0, 0, 0
        while subpath >= 0 and subpaths[subpath].back >= 0:
            x, subpath = subpaths[subpath].arc, subpaths[subpath].back
            graph[i] += arcs[x].weight
            acoustic[i] += acoustic_costs[x]
            label = arcs[x].ilabel
            if label:
                if count == labels.size:
                    return -1
                labels[count] = label - 1 + label % 2 + stays if backward else label
                stays, count = 1 - label % 2, count + 1
        frames[i] = count - first
        for at in range(0 if backward else frames[i] // 2):
            labels[first + at], labels[count - 1 - at] = labels[count - 1 - at], labels[first + at]
    return count


@bare_kernel
def _add_transition_costs(
    alignment: Array, splits: Array, labels: Array, transitions: Array, costs: Array
) -> None:
    """Add what the HMMs charge for each stretch of labels. One cut short skips its open end."""
    outside = transitions.shape[1] - 1
    for i in range(costs.size):
        state, topology = outside, 0
        for at in range(splits[i], splits[i + 1]):
            label = labels[alignment[at]]
            cost = transitions[label.topology if state == outside else topology, state, label.state]
            costs[i] += cost if cost < np.inf else 0
            state, topology = label.state, label.topology
            following = labels[alignment[lower(at + 1, splits[i + 1] - 1)]]
            if at + 1 == splits[i + 1] or (following.is_entry and not following.is_loop):
                cost, state = transitions[topology, state, outside], outside
                costs[i] += cost if cost < np.inf else 0
