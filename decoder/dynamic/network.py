"""A dynamic network: HCL, the whole language model and any phrases, composed during the search.

Outside a pass, a state goes by its key, which means the same to every thread. So a thread can
empty its cache between two passes, and no result depends on what the cache held.
"""

from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError
from ...fst.fst import ARC
from ...graph.boosting import Bias
from ...graph.components import Automaton, Components
from ..layout import STATE, TRANSITION, Layout, aligned, pdfs_of
from . import composition, expansion

STATES = 1 << 21
"""How many states a thread's cache holds, unless one pass needs more."""

_MOST_STATES = 1 << 25
_TRANSITIONS_PER_STATE = 4


def _fixed(value: Any) -> Any:
    """Make arrays read-only, as mapped ones are, so that the kernels compile once."""
    if isinstance(value, Automaton):
        return Automaton(*map(_fixed, value))
    view = value.view()
    view.flags.writeable = False
    return view


class DynamicNetwork:
    """One direction. Threads share it. See `layout.Searchable`."""

    def __init__(self, components: Components, bias: Bias, *, backward: bool) -> None:
        graph, tables = (
            (backward and components.backward) or components.forward,
            components.lm_tables[backward],
        )
        hcl, self.backward = graph.fst, backward
        self.pdf_of_label, self.num_pdfs = pdfs_of(graph)
        histories = tables.lm.splits.size + bias.spellings.splits.size
        shift = hcl.num_states.bit_length()
        shifts = shift, shift + histories.bit_length()
        if shifts[1] + bias.phrases.splits.size.bit_length() > 63:
            raise TofroError("there are too many phrases for a model of this size; boost fewer")
        arrays = (
            hcl.splits,
            hcl.arcs,
            hcl.final,
            tables.intervals,
            tables.onward,
            tables.words,
            tables.lm,
        )
        depth = 2 * components.order + bias.longest
        fixed = map(_fixed, (*arrays, bias.phrases, bias.spellings))
        self.factors = composition.Factors._make((*fixed, bias.gain, *shifts, depth))
        self.start = tables.start << shift | hcl.start
        self.most_arcs = int(np.diff(hcl.splits).max())

    def states(self, former: Any) -> "Expanded":
        if former is None:
            return Expanded(self, STATES)
        if former.cache.factors is not self.factors:
            former.turn_to(self)
        return former

    def final_costs(self, names: Array) -> Array:
        return composition.final_costs(self.factors, names)

    def arcs_between(self, sources: Array, targets: Array) -> tuple[Array, Array]:
        return composition.arcs_between(self.factors, sources, targets)


class Expanded:
    """The states that one thread has met. See `layout.States`."""

    def __init__(self, network: DynamicNetwork, size: int) -> None:
        self._network, transitions = network, _TRANSITIONS_PER_STATE * size + network.most_arcs
        self.layout = Layout(aligned(size, STATE), aligned(transitions, TRANSITION))
        self.cache = expansion.Cache(
            network.factors,
            np.append(network.pdf_of_label, np.int32(network.num_pdfs)),
            self.layout,
            used=np.zeros(2, np.int64),
            keys=np.empty(size, np.int64),
            slots=np.zeros(2 * size, np.uint32),
            step_keys=np.empty(size, np.int64),
            transition_keys=np.empty(transitions, np.int64),
            draft=np.empty(network.most_arcs + 1, ARC),
            draft_keys=np.empty(network.most_arcs + 1, np.int64),
            levels=np.empty(network.factors.depth, composition.LEVEL),
            waiting=np.empty((2 * size + transitions, 2), np.int64),
        )
        self._was_empty = True

    def turn_to(self, network: DynamicNetwork) -> None:
        """Take the same components with other phrases."""
        levels = np.empty(network.factors.depth, composition.LEVEL)
        self._network, self.cache = (
            network,
            self.cache._replace(factors=network.factors, levels=levels),
        )
        self._clear()

    def _clear(self) -> None:
        self.cache.slots[:] = self.cache.used[:] = 0

    def numbers(self, names: Array) -> Array | None:
        self._was_empty, waiting = not self.cache.used[0], self.cache.waiting[: names.size, 1]
        if names.size > waiting.size:
            return None
        waiting[:] = names
        return waiting.copy() if expansion.look_up(self.cache, names.size) else None

    def names(self, numbers: Array) -> Array:
        return self.cache.keys[numbers]

    def with_room(self) -> "Expanded":
        if not self._was_empty:
            self._clear()
            return self
        if (size := self.cache.keys.size) >= _MOST_STATES:
            problem = f"one pass meets more than {size:,} states"
            raise TofroError(f"{problem}; lower --beam or --max-active, or cut the audio")
        return Expanded(self._network, 2 * size)
