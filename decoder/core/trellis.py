"""What a pass leaves behind, and how the best path and the state-level lattice are read from it.

A token remembers only the token before it. The arc between the two is looked up afterwards, for
the few tokens that matter, which keeps it out of the search's inner loops.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Records, row_ids
from ...base.containers import sorted_by_row
from ...base.errors import TofroError, TooLarge
from ...base.intrinsics import lower
from ...base.jit import bare_kernel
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
_NODE = np.dtype([("token", "u4"), ("frame", "i4")])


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


class PassRecord(NamedTuple):
    """What is kept of a pass after its tokens are gone. The arrays are in forward time."""

    direction: str
    path: Path  # through the whole utterance
    first: int  # the first frame that it searched
    beams: Array
    tokens: Array  # how many there were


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
    earlier: tuple[PassRecord, ...] = field(default=(), kw_only=True)

    @property
    def record(self) -> PassRecord:
        tokens = self.by_frame(np.diff(self.frames["tokens"])).astype(np.int32)
        return PassRecord(self.direction, self.path, 0, self.by_frame(self.beams), tokens)

    @property
    def passes(self) -> tuple[PassRecord, ...]:
        """All passes of the search that this one ends."""
        return (*self.earlier, self.record)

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
        return (
            self.memory.cost[tokens[last]]
            + self.memory.ahead[tokens[last]]
            - self.frames["best"][:-1]
        )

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

    @property
    def ending_cost(self) -> float:
        """How much more the best complete path costs than the best one of all."""
        tokens, final, reached = self._ending
        costs = self.memory.cost[tokens]
        return float((costs + final).min() - costs.min()) if reached else np.inf

    @cached_property
    def _best(self) -> tuple[Array, Array, float]:
        """The best path's tokens, their frames, and its final cost."""
        tokens, final, reached = self._ending
        best = np.argmin(self.memory.cost[tokens] + final)
        nodes = np.empty(tokens[-1] + 1, np.uint32)  # pages that are not reached cost nothing
        nodes = nodes[: _trace_back(self.memory.back, tokens[best], nodes)][::-1].astype(np.int64)
        frame = np.searchsorted(self.frames["tokens"], nodes, side="right") - 1
        return nodes, frame, float(final[best]) if reached else np.inf

    @cached_property
    def traceback(self) -> Traceback:
        """The best path to a final state or, if none was reached, the best partial path."""
        nodes, frame, final = self._best
        edges, states = np.zeros(nodes.size - 1, _EDGE), self._names(nodes)
        edges["source"], edges["target"] = np.arange(edges.size), np.arange(1, nodes.size)
        _, arcs, pdfs, acoustic = self._arcs_of(edges, nodes, frame, 0.0)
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
        edges, nodes, frame = self._edges_within(beam, tokens[ends], slack, max_arcs)
        states = self._names(nodes)
        edge, *labelled = self._arcs_of(edges, nodes, frame, beam)
        node_final = np.full(nodes.size, np.inf, np.float32)
        node_final[np.where(tokens[ends], np.arange(1, slack.size + 1), 0)] = final[ends]
        source, target = (edges[end].view(np.int32)[edge] for end in ("source", "target"))
        return StateLattice(frame, states, node_final, source, target, *labelled)

    def _edges_within(
        self, beam: float, ends: Array, end_slack: Array, max_edges: int
    ) -> tuple[Array, Array, Array]:
        """Return the edges of paths within the beam, by target; and each node's token and frame."""
        ring = 2 ** int(2 * np.diff(self.frames["tokens"]).max()).bit_length()
        margin = int(np.diff(self.frames["links"]).max()) + ring  # the most that one frame adds
        tokens = (self.memory.cost, self.memory.back, self.memory.links)
        room = min(int(self.frames["tokens"][-1] + self.frames["links"][-1]), max_edges)
        edges, nodes = np.empty(room + margin, _EDGE), np.empty(room + margin + ring, _NODE)
        rings = (
            np.full(ring, np.inf, np.float32),
            np.empty(ring, "u4"),
            np.empty(ring, "u4"),
            np.empty(ring, "u4"),
        )
        counts = _sweep_back(
            *tokens, self.frames, ends, end_slack, beam, room, *rings, edges, nodes
        )
        if counts[0] > max_edges:
            raise TooLarge(f"the state-level lattice has more than {max_edges:,} arcs")
        edges, nodes = edges[: counts[0]], nodes[: counts[1]]
        edges = edges.take(sorted_by_row(edges["target"].astype(np.int32), nodes.size)[0])
        edges = edges[: _keep_distinct(edges, np.full(nodes.size, -1))]
        return edges, nodes["token"].astype(np.int64), nodes["frame"].astype(np.int64)

    def _arcs_of(
        self, edges: Array, tokens: Array, frame: Array, beam: float
    ) -> tuple[Array, Array, Array, Array]:
        """Return each edge's best arc and its others in the beam: edge, arc, pdf, acoustic cost."""
        states, pdfs = self.memory.state[tokens], self.network.pdf_of_label
        splits, arcs = self.states.arcs_between(states[edges["source"]], states[edges["target"]])
        edge, pdf, steps = row_ids(splits), pdfs[arcs["ilabel"]], frame[edges["source"]]
        emits = (frame[edges["target"]] > steps)[edge]
        values = self.scores.values[self.rows[steps[edge] * emits], pdf].astype(float)
        acoustic = np.where(emits, -self.scores.scale * values, 0)
        if arcs.size > edges.size:
            costs = np.where(emits == (pdf >= 0), arcs["weight"] + acoustic, np.inf)
            kept = np.empty(arcs.size, np.int64)
            kept = kept[: _choose_arcs(edges, splits, costs, beam, kept)]
            return edge[kept], arcs.take(kept), pdf[kept], acoustic[kept]
        return edge, arcs, pdf, acoustic

    def _names(self, tokens: Array) -> Array:
        return self.states.names(self.memory.state[tokens])


def tighter(beam: float) -> float:
    """Return the lattice beam to try after one that gave too large a lattice."""
    if not beam:
        problem = "so many paths tie for the best that they give no lattice"
        raise TofroError(f"{problem}; lower --max-active") from None
    return _TIGHTENING * min(beam, _WIDEST) if beam > _NARROWEST else 0.0


def _timed_arcs(
    sources: Array, targets: Array, frame: Array, arcs: Array, pdfs: Array, acoustic: Array
) -> Array:
    timed = np.empty(arcs.size, TIMED_ARC)
    timed["source"], timed["target"], timed["frame"] = sources, targets, frame
    timed["pdf"], timed["acoustic"] = pdfs, acoustic
    for name in ("ilabel", "olabel", "weight"):
        timed[name] = arcs[name]
    return timed


@bare_kernel
def _trace_back(back: Array, last: int, tokens: Array) -> int:
    tokens[0], count = last, 1
    while tokens[count - 1]:
        tokens[count], count = back[tokens[count - 1]], count + 1
    return count


@bare_kernel
def _sweep_back(
    cost: Array,
    back: Array,
    links: Records,
    frames: Records,
    ends: Array,
    end_slack: Array,
    beam: float,
    max_edges: int,
    slack: Array,
    node: Array,
    live: Array,
    earlier: Array,
    edges: Records,
    nodes: Records,
) -> tuple[int, int]:
    """Find the edges on paths within the beam, some twice. Return their number, and the nodes'.

    Node 0 is the start, and the ends come next. Only two frames are open at a time, so their
    tokens' ``slack`` and ``node`` are kept in rings. ``live`` and ``earlier`` list them.
    """
    ring, nodes[0].token, nodes[0].frame = slack.size - 1, 0, 0
    for i in range(ends.size):
        live[i], slack[ends[i] & ring] = ends[i], end_slack[i]
        node[ends[i] & ring] = i + 1 if ends[i] else 0
        nodes[i + 1].token, nodes[i + 1].frame = ends[i], frames.size - 2
    num_live, num_nodes, done = ends.size, ends.size + 1, 0

    for t in range(frames.size - 2, -1, -1):
        first, first_link = frames[t].tokens, frames[t].links
        num_links = frames[t + 1].links - first_link
        count, num_earlier, settled = done, 0, False
        while not settled:  # ε edges change the slack within the frame
            count, settled = done, True
            for i in range(num_links + num_live):
                if i < num_links:
                    token, source = links[first_link + i].token, links[first_link + i].back
                    if slack[token & ring] == np.inf:
                        continue
                    through = slack[token & ring] + (links[first_link + i].cost - cost[token])
                else:
                    token = live[i - num_links]
                    source, through = back[token], slack[token & ring]
                if through >= beam or (token == 0 and i >= num_links):
                    continue
                if slack[source & ring] == np.inf:
                    node[source & ring] = num_nodes if source else 0
                    nodes[num_nodes].token, nodes[num_nodes].frame = source, t - (source < first)
                    num_nodes += source > 0
                    if source >= first:
                        live[num_live], num_live = source, num_live + 1
                    else:
                        earlier[num_earlier], num_earlier = source, num_earlier + 1
                if through < slack[source & ring]:
                    slack[source & ring] = through
                    settled &= source < first
                edge, count = edges[count], count + 1
                edge.source, edge.target = node[source & ring], node[token & ring]
                edge.slack = through
        for i in range(num_live):
            slack[live[i] & ring] = np.inf
        live, earlier, num_live, done = earlier, live, num_earlier, count
        if done > max_edges:
            break
    return done, num_nodes


@bare_kernel
def _keep_distinct(edges: Records, latest: Array) -> int:
    """Of edges that join the same nodes, keep the least slack. They are sorted by target."""
    count = 0
    for i in range(edges.size):
        twin = latest[edges[i].source]
        if twin >= 0 and edges[twin].target == edges[i].target:
            edges[twin].slack = lower(edges[twin].slack, edges[i].slack)
        else:
            latest[edges[i].source], edges[count] = count, edges[i]
            count += 1
    return count


@bare_kernel
def _choose_arcs(edges: Records, splits: Array, costs: Array, beam: float, kept: Array) -> int:
    """Keep each edge's cheapest arc, and its others within the beam. Return their number."""
    count = 0
    for i in range(edges.size):
        cheapest = splits[i]
        for arc in range(splits[i] + 1, splits[i + 1]):
            cheapest = arc if costs[arc] < costs[cheapest] else cheapest
        kept[count], count = cheapest, count + 1
        for arc in range(splits[i], splits[i + 1]):
            if arc != cheapest and edges[i].slack + costs[arc] - costs[cheapest] < beam:
                kept[count], count = arc, count + 1
    return count
