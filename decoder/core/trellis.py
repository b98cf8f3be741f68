"""What a pass leaves behind, and how the best path and the state-level lattice are read from it.

A token remembers only the token before it. The arc between the two is looked up afterwards, for
the few tokens that matter, which keeps it out of the search's inner loops.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.containers import grown, sorted_by_row, to_array
from ...base.errors import TofroError, TooLarge
from ...base.jit import kernel
from ...lattice.paths import TOLERANCE
from ..layout import Searchable, States
from .paths import Path, Traceback
from .records import TIMED_ARC, Memory
from .scores import Scores

NO_LIMIT = 2**31 - 1

# Limits on the size of a lattice, far above what speech needs at the default beams.
_ARCS_PER_FRAME, _LEAST_FRAMES, _MOST_ARCS = 1_000, 500, 10_000_000
_TIGHTENING = 0.75
_NARROWEST, _WIDEST = 0.1, 32.0

_EDGE = np.dtype([("source", "u4"), ("target", "u4"), ("slack", "f4")])
"""Two nodes in a row, and how much worse than the best path the best one through both is."""


class StateLattice(NamedTuple):
    """The tokens and arcs of all paths within a beam of the best, in the search's direction.

    Node 0 is the start. An arc joins two nodes of one frame (ε) or of two frames in a row.
    """

    frame: Array  # by node
    state: Array  # its name
    final: Array  # infinite for a node where no path ends
    source: Array  # by arc, sorted by target
    target: Array
    arcs: Array  # the graph's own, with labels and graph cost
    pdf: Array  # -1 for ε
    acoustic_cost: Array

    @property
    def timed_arcs(self) -> Array:
        """The arcs as `TIMED_ARC` records."""
        ends, frame = (self.state[self.source], self.state[self.target]), self.frame[self.target]
        return _timed_arcs(*ends, frame, self.arcs, self.pdf, self.acoustic_cost)


@dataclass(frozen=True, eq=False)
class Trellis:
    """The tokens of one pass. It is valid until its thread's next pass over the same network."""

    network: Searchable
    states: States
    scores: Scores
    rows: Array  # the row of scores that each step consumed
    memory: Memory
    frames: Array  # FRAME, for each frame that has tokens and one more
    goal: int | None  # the one state in which paths end, in place of the graph's final ones
    lattice_beam: float  # within which it has all the links

    @property
    def direction(self) -> str:
        return "backward" if self.network.backward else "forward"

    @property
    def beams(self) -> Array:
        """The beam that each frame was pruned with."""
        return self.frames["beam"][:-1]

    def by_frame(self, by_step: Array) -> Array:
        """Put `beams` or `lags` in forward time, with 0 for frames that were not reached."""
        values = np.zeros(self.scores.num_frames, np.float32)
        values[self.rows[: by_step.size - 1]] = by_step[1:]
        return values

    @property
    def arc_limit(self) -> int:
        """How large a lattice of these frames may grow before its beam is made `tighter`."""
        return min(_ARCS_PER_FRAME * max(self.scores.num_frames, _LEAST_FRAMES), _MOST_ARCS)

    @property
    def lags(self) -> Array:
        """How far the best path lies behind each frame's best token: the beam that it needs."""
        tokens, frame, _ = self._best
        last = np.append(frame[1:] > frame[:-1], True)
        return self.memory.cost[tokens[last]] - self.frames["best"][:-1]

    @cached_property
    def _ending(self) -> tuple[Array, Array, bool]:
        """The last frame's tokens, what it costs to end at each, and if any such end is final."""
        tokens = np.arange(*self.frames["tokens"][-2:], dtype=np.uint32)
        states = self._names(tokens)
        if self.goal is None:
            final = self.network.final_costs(states)
        else:
            final = np.where(states == self.goal, np.float32(0), np.float32(np.inf))
        if self.frames.size - 2 == self.scores.num_frames and np.isfinite(final).any():
            return tokens, final, True
        return tokens, np.zeros_like(final), False

    @cached_property
    def _best(self) -> tuple[Array, Array, float]:
        """The best path's tokens, their frames, and its final cost."""
        tokens, final, reached = self._ending
        best = np.argmin(self.memory.cost[tokens] + final)
        nodes = _trace_back(self.memory.back, tokens[best])
        frame = np.searchsorted(self.frames["tokens"], nodes, side="right") - 1
        return nodes, frame, float(final[best]) if reached else np.inf

    @cached_property
    def traceback(self) -> Traceback:
        """The best path to a final state or, if none was reached, the best partial path."""
        nodes, frame, final = self._best
        edges, states = np.zeros(nodes.size - 1, _EDGE), self._names(nodes)
        edges["source"], edges["target"] = np.arange(edges.size), np.arange(1, nodes.size)
        _, arcs, pdfs, acoustic = self._arcs_of(edges, states, frame, 0.0)
        return Traceback(
            _timed_arcs(states[:-1], states[1:], frame[1:], arcs, pdfs, acoustic), final
        )

    @cached_property
    def path(self) -> Path:
        """The route's words and costs."""
        return self.traceback.path(backward=self.network.backward)

    def lattice(self, beam: float, max_arcs: int = NO_LIMIT) -> StateLattice:
        """Return the paths within ``beam``, which is at most the pass's own lattice beam."""
        tokens, final, _ = self._ending
        totals = self.memory.cost[tokens] + final
        beam += TOLERANCE
        ends = totals - totals.min() < beam
        slack = totals[ends] - totals.min()
        edges, nodes, frame = _sweep_back(
            self.memory, self.frames, tokens[ends], slack, beam, max_arcs
        )
        if edges.size > max_arcs:
            raise TooLarge(f"the state-level lattice has more than {max_arcs:,} arcs")
        edges, states = _distinct(edges, nodes.size), self._names(nodes)
        edge, *labelled = self._arcs_of(edges, states, frame, beam)
        node_final = np.full(nodes.size, np.inf, np.float32)
        node_final[np.where(tokens[ends], np.arange(1, slack.size + 1), 0)] = final[ends]
        source, target = (edges[end].view(np.int32)[edge] for end in ("source", "target"))
        return StateLattice(frame, states, node_final, source, target, *labelled)

    def _arcs_of(
        self, edges: Array, states: Array, frame: Array, beam: float
    ) -> tuple[Array, Array, Array, Array]:
        """Return each edge's best arc and its others in the beam: edge, arc, pdf, acoustic cost."""
        network = self.network
        splits, arcs = network.arcs_between(states[edges["source"]], states[edges["target"]])
        return _find_arcs(
            edges, frame, self.rows, splits, arcs, network.pdf_of_label, self.scores, beam
        )

    def _names(self, tokens: Array) -> Array:
        return self.states.names(self.memory.state[tokens])


def tighter(beam: float) -> float:
    """Return the lattice beam to try after one that gave too large a lattice."""
    if not beam:
        problem = "so many paths tie for the best that they give no lattice"
        raise TofroError(f"{problem}; lower --max-active") from None
    return _TIGHTENING * min(beam, _WIDEST) if beam > _NARROWEST else 0.0


@kernel
def _timed_arcs(
    sources: Array, targets: Array, frame: Array, arcs: Array, pdfs: Array, acoustic: Array
) -> Array:
    timed = np.empty(arcs.size, TIMED_ARC)
    for i in range(timed.size):
        record, arc = timed[i], arcs[i]
        record.source, record.target, record.frame, record.pdf = (
            sources[i],
            targets[i],
            frame[i],
            pdfs[i],
        )
        record.ilabel, record.olabel = arc.ilabel, arc.olabel
        record.weight, record.acoustic = arc.weight, acoustic[i]
    return timed


@kernel
def _trace_back(back: Array, last: int) -> Array:
    tokens = [last]
    while tokens[-1]:
        tokens.append(back[tokens[-1]])
    return to_array(tokens[::-1], np.int64)


@kernel
def _sweep_back(
    memory: Memory, frames: Array, ends: Array, end_slack: Array, beam: float, max_edges: int
) -> tuple[Array, Array, Array]:
    """Return the edges on paths within the beam, some twice, and each node's token and frame.

    Node 0 is the start, and the ends come next. Only two frames are open at a time, so their
    tokens' slack and node are kept in rings.
    """
    size = 2
    for t in range(frames.size - 1):
        while size < 2 * (frames[t + 1].tokens - frames[t].tokens):
            size *= 2
    ring = size - 1
    slack, node = np.full(size, np.inf, np.float32), np.empty(size, np.uint32)
    live, earlier = np.empty(size, np.uint32), np.empty(size, np.uint32)
    nodes, frame = [np.uint32(0)], [0]
    for i in range(ends.size):
        live[i], slack[ends[i] & ring] = ends[i], end_slack[i]
        node[ends[i] & ring] = len(nodes) if ends[i] else 0
        nodes.append(ends[i])
        frame.append(frames.size - 2)
    num_live, edges, done = ends.size, np.empty(0, _EDGE), 0

    for t in range(frames.size - 2, -1, -1):
        first, links = frames[t].tokens, memory.links[frames[t].links : frames[t + 1].links]
        if done + links.size + size > edges.size:
            edges = grown(edges, done + links.size + size)
        count, num_earlier, settled = done, 0, False
        while not settled:  # ε edges change the slack within the frame
            count, settled = done, True
            for entry in range(links.size + num_live):
                if entry < links.size:
                    token, source = links[entry].token, links[entry].back
                    if slack[token & ring] == np.inf:
                        continue
                    through = slack[token & ring] + (links[entry].cost - memory.cost[token])
                else:
                    token = live[entry - links.size]
                    source, through = memory.back[token], slack[token & ring]
                if through >= beam or (token == 0 and entry >= links.size):
                    continue
                if slack[source & ring] == np.inf:
                    node[source & ring] = len(nodes) if source else 0
                    if source:
                        nodes.append(source)
                        frame.append(t - (source < first))
                    if source >= first:
                        live[num_live], num_live = source, num_live + 1
                    else:
                        earlier[num_earlier], num_earlier = source, num_earlier + 1
                if through < slack[source & ring]:
                    slack[source & ring] = through
                    settled &= source < first
                edge = edges[count]
                edge.source, edge.target, edge.slack = (
                    node[source & ring],
                    node[token & ring],
                    through,
                )
                count += 1
        for i in range(num_live):
            slack[live[i] & ring] = np.inf
        live, earlier, num_live, done = earlier, live, num_earlier, count
        if done > max_edges:
            break
    return edges[:done], to_array(nodes, np.int64), to_array(frame, np.int64)


@kernel
def _distinct(edges: Array, num_nodes: int) -> Array:
    """Sort the edges by target, and keep the least slack of those that join the same nodes."""
    targets = np.empty(edges.size, np.int32)
    for i in range(edges.size):
        targets[i] = edges[i].target
    kept, latest, count = np.empty_like(edges), np.full(num_nodes, -1), 0
    for i in sorted_by_row(targets, num_nodes)[0]:
        twin = latest[edges[i].source]
        if twin >= 0 and kept[twin].target == edges[i].target:
            kept[twin].slack = min(kept[twin].slack, edges[i].slack)
        else:
            kept[count], latest[edges[i].source] = edges[i], count
            count += 1
    return kept[:count]


@kernel
def _find_arcs(
    edges: Array,
    frame: Array,
    rows: Array,
    splits: Array,
    arcs: Array,
    pdf_of_label: Array,
    scores: Scores,
    beam: float,
) -> tuple[Array, Array, Array, Array]:
    found = [(0, 0, 0)][:0]  # edge, arc, and row of scores or -1
    for i in range(edges.size):
        step = frame[edges[i].source]
        row = rows[step] if frame[edges[i].target] > step else -1
        cheapest, lowest = splits[i], np.inf
        for arc in range(splits[i], splits[i + 1] if splits[i + 1] > splits[i] + 1 else 0):
            cost = _arc_cost(arcs[arc].weight, pdf_of_label[arcs[arc].ilabel], row, scores)
            if cost < lowest:
                cheapest, lowest = arc, cost
        found.append((i, cheapest, row))
        for arc in range(splits[i], splits[i + 1]):
            if arc != cheapest:
                cost = _arc_cost(arcs[arc].weight, pdf_of_label[arcs[arc].ilabel], row, scores)
                if edges[i].slack + cost - lowest < beam:
                    found.append((i, arc, row))

    edge, chosen = np.empty(len(found), np.int64), np.empty(len(found), arcs.dtype)
    pdfs, acoustic = np.empty(len(found), np.int32), np.empty(len(found))
    for at, (i, arc, row) in enumerate(found):
        edge[at], chosen[at], pdfs[at] = i, arcs[arc], pdf_of_label[arcs[arc].ilabel]
        acoustic[at] = _arc_cost(0.0, pdfs[at], row, scores)
    return edge, chosen, pdfs, acoustic


@kernel
def _arc_cost(weight: float, pdf: int, row: int, scores: Scores) -> float:
    if (pdf < 0) != (row < 0):
        return np.inf
    return weight if pdf < 0 else weight - scores.scale * scores.values[row, pdf]
