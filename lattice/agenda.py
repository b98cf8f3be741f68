"""The agenda of pruned determinization: the sets of states that wait, with the best first.

Word lattices and tagged lattices are both determinized in this order, so that stopping at a size
limit only tightens the beam. Costs are relative to that of the best complete path.
"""

from typing import NamedTuple

import numpy as np

from ..base.containers import Int, heap_pop, heap_push
from ..base.jit import kernel
from ..fst.semiring import DELTA

EMPTY = -1


class Agenda(NamedTuple):
    """Sets are numbered from 0, in the order in which they are found."""

    heap: list[tuple[int, int, int]]  # a rounded slack, a negated state, and a set
    cost_to: list[float]  # by set: the lowest cost of reaching it
    done: list[bool]


@kernel
def new_agenda(best_cost: float) -> Agenda:
    """Return an agenda on which only set 0, the start, waits."""
    return Agenda([(0, 0, 0)], [-best_cost], [False])


@kernel
def pop(agenda: Agenda) -> tuple[int, float]:
    """Return the next set or `EMPTY`, and how far the best path through it is behind the best."""
    while agenda.heap:
        slack, _, subset = heap_pop(agenda.heap)
        if not agenda.done[subset]:
            agenda.done[subset] = True
            return subset, slack * DELTA
    return Int(EMPTY), np.inf


@kernel
def is_new(agenda: Agenda, subset: int) -> bool:
    """Make a set known, and return whether it was not."""
    if subset < len(agenda.done):
        return False
    agenda.cost_to.append(np.inf)
    agenda.done.append(False)
    return True


@kernel
def relax(agenda: Agenda, subset: int, cost: float, slack: float, first_state: int) -> None:
    """Queue a set if this is the cheapest way to it.

    Of sets with equal slack the furthest goes first, so that an end is soon reached.
    """
    if cost < agenda.cost_to[subset]:
        agenda.cost_to[subset] = cost
        heap_push(agenda.heap, (round(slack / DELTA), -first_state, subset))
