"""Small FSTs, and their paths by enumeration."""

import math

import numpy as np

from tofro.fst.fst import Fst, make_arcs
from tofro.graph.hclg import LABEL, Graphs, Hclg


def fst_of(arcs, finals, start=0):
    """Take (source, input, output, cost, target) and {state: cost}."""
    size = 1 + max([start, *finals, *(arc[0] for arc in arcs), *(arc[4] for arc in arcs)])
    final = [finals.get(state, math.inf) for state in range(size)]
    source, *fields = zip(*arcs, strict=True) if arcs else [()] * 5
    return Fst.from_arcs(start, final, (np.array(source, int), make_arcs(*fields)))


def arcs_from(fst, state):
    return fst.arcs[fst.splits[state] : fst.splits[state + 1]].tolist()


def paths(fst, longest):
    """Yield the arcs and the cost of every complete path of at most so many arcs."""
    stack = [(fst.start, (), 0.0)]
    while stack:
        state, arcs, cost = stack.pop()
        if math.isfinite(fst.final[state]):
            yield arcs, cost + float(fst.final[state])
        if len(arcs) < longest:
            stack += [(arc[3], (*arcs, arc), cost + arc[2]) for arc in arcs_from(fst, state)]


def best_costs_by_output(fst, emit, num_frames):
    """Return {output labels: best cost} over all paths that consume the frames.

    ``emit(frame, input label)`` is a cost. No ε cycle may have an output label or a negative cost.
    """
    best = {(0, fst.start, ()): 0.0}
    stack = list(best)
    while stack:
        frame, state, output = node = stack.pop()
        for ilabel, olabel, weight, target in arcs_from(fst, state):
            if ilabel and frame == num_frames:
                continue
            cost = best[node] + weight + (emit(frame, ilabel) if ilabel else 0)
            following = (frame + bool(ilabel), target, (*output, olabel) if olabel else output)
            if cost < best.get(following, math.inf):
                best[following] = cost
                stack.append(following)
    totals = {}
    for (frame, state, output), cost in best.items():
        if frame == num_frames and math.isfinite(fst.final[state]):
            totals[output] = min(totals.get(output, math.inf), cost + float(fst.final[state]))
    return totals


def random_graph(rng, num_pdfs=3, most_states=6):
    """Return an FST with parallel arcs, self-loops, negative costs, and chains and cycles of ε."""
    size = int(rng.integers(1, most_states + 1))
    arcs = []
    for _ in range(rng.integers(size, 4 * size + 1)):
        source, target = rng.integers(size, size=2).tolist()
        if rng.random() < 0.3:
            # Going down costs more than any way up can save, so no cycle is negative.
            cost = rng.uniform(-0.2, 1) if source < target else rng.uniform(1.5, 2)
            arcs.append((source, 0, 0, cost, target))
        else:
            label, word = rng.integers(1, num_pdfs + 1), rng.choice([0, 0, 1, 2])
            arcs.append((source, label, word, rng.uniform(-0.5, 2), target))
    return fst_of(arcs, {s: rng.uniform(0, 2) for s in range(size) if rng.random() < 0.5})


def graphs_of(forward, backward, num_pdfs=3):
    """Wrap two FSTs whose input label i emits pdf i - 1."""
    labels = np.zeros(num_pdfs + 1, LABEL)
    labels["pdf"][1:] = np.arange(num_pdfs)
    return Graphs(
        Hclg(forward, labels), Hclg(backward, labels), tuple("-abcdefgh"), np.zeros((1, 2, 2)), {}
    )


def cost_of_traceback(graph, traceback, frames):
    """Walk the graph along a route, which must be a complete path of it, and add up the costs."""
    state, frame, cost = graph.fst.start, 0, 0.0
    for taken in traceback.arcs:
        arc = tuple(taken[field].item() for field in ("ilabel", "olabel", "weight", "target"))
        assert arc in arcs_from(graph.fst, state)
        if arc[0]:
            cost += frames[frame, graph.labels["pdf"][arc[0]]]
            frame += 1
        assert (taken["source"], taken["frame"]) == (state, frame)
        state, cost = arc[3], cost + arc[2]
    assert frame == len(frames)
    return cost + float(graph.fst.final[state])
