"""A dynamic network: HCL, the whole language model and any phrases, composed during the search.

Outside a pass, a state goes by its key, which means the same to every thread. So a thread can
empty its cache between two passes, and no result depends on what the cache held.
"""

from typing import Any

import numpy as np

from ...base.arrays import Array, aligned, ranges
from ...base.errors import TofroError
from ...fst.fst import ARC
from ...graph.boosting import Bias
from ...graph.components import Components
from ..layout import STATE, TRANSITION, Layout, pdfs_of
from . import composition, expansion
from .backoff import LEVEL

STATES = 1 << 20
"""How many states a thread's cache holds, unless one pass needs more."""

_FEW_STATES, _MOST_STATES = 1 << 17, 1 << 25
_TRANSITIONS_PER_STATE = 5


def _read_only(value: Any) -> Any:
    """Make all arrays read-only, as mapped ones are, so that the kernels compile once."""
    if isinstance(value, tuple):
        return type(value)(*map(_read_only, value))
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value


class DynamicNetwork:
    """One direction. Threads share it. See `layout.Searchable`."""

    def __init__(self, components: Components, bias: Bias | None, *, backward: bool) -> None:
        tables, self.backward, self.bias = components.tables[backward], backward, _read_only(bias)
        self.pdf_of_label, self.num_pdfs = pdfs_of(components.forward)
        histories = tables.lm.states.size + (bias.spellings.states.size if bias else 0)
        shift = tables.final.size.bit_length()
        shifts = shift, shift + histories.bit_length()
        if shifts[1] + (bias.phrases.states.size.bit_length() if bias else 0) > 63:
            raise TofroError("there are too many phrases for a model of this size; boost fewer")
        factors = composition.Factors(tables.states, tables.arcs, tables.words, tables.lm, *shifts)
        self.factors, self._final, self.state_mask = _read_only(factors), tables.final, 2**shift - 1
        self.start = int(tables.start[1]) << shift | int(tables.start[0])
        self.most_arcs = int(np.diff(tables.states["first"]).max())
        self.most_levels = 2 * components.order + (bias.longest if bias else 0)

    def states(self, former: Any) -> "Expanded":
        if former is None:
            return Expanded(self, STATES)
        if former.network is not self:
            former.turn_to(self)
        return former

    def few_states(self) -> "Expanded":
        return Expanded(self, _FEW_STATES)

    def final_costs(self, names: Array) -> Array:
        costs = self._final[names & self.state_mask]
        which = np.flatnonzero(costs < np.inf)
        own, levels = costs[which], np.empty(self.most_levels, LEVEL)
        composition.add_final_costs(self.factors, self.bias, names[which], levels, own)
        costs[which] = own
        return costs


class Expanded:
    """The states that one thread has met. See `layout.States`."""

    def __init__(self, network: DynamicNetwork, size: int) -> None:
        self.network, transitions = network, _TRANSITIONS_PER_STATE * size + network.most_arcs
        self.layout = Layout(aligned(size, STATE), aligned(transitions, TRANSITION))
        self.cache = expansion.Cache(
            network.factors,
            network.bias,
            self.layout,
            used=np.zeros(1, np.int64),
            keys=np.empty(size, np.int64),
            firsts=np.zeros(size + 1, np.uint32),
            destinations=aligned(transitions, composition.DESTINATION),
            slots=np.zeros(2 * size, np.uint32),
            draft=composition.Draft.of(network.most_arcs, network.most_levels),
            order=np.empty(network.most_arcs, np.int32),
            bins=np.empty(expansion.BINS, np.int32),
            waiting=np.empty(size + transitions, np.uint32),
            wanted=np.empty(size + transitions, np.int64),
        )
        self._was_empty = True

    def turn_to(self, network: DynamicNetwork) -> None:
        """Take the same components with other phrases."""
        draft = composition.Draft.of(network.most_arcs, network.most_levels)
        self.cache = self.cache._replace(factors=network.factors, bias=network.bias, draft=draft)
        self.network = network
        self._clear()

    def _clear(self) -> None:
        self.cache.slots[:] = self.cache.used[:] = 0

    def begin_pass(self) -> None:
        """Empty a cache that is mostly full, since a pass that fills it must begin again."""
        used = self.cache.used[0]
        if (
            4 * max(used, self.cache.firsts[used] // _TRANSITIONS_PER_STATE)
            > 3 * self.cache.keys.size
        ):
            self._clear()
        self._was_empty = not self.cache.used[0]

    def names(self, numbers: Array) -> Array:
        return self.cache.keys[numbers]

    def arcs_between(self, sources: Array, targets: Array) -> tuple[Array, Array]:
        cache, splits = self.cache, np.empty(sources.size + 1, np.int64)
        arcs = np.empty(sources.size + sources.size // 8 + cache.order.size, ARC)
        hcl, own = (cache.factors.states, self.network.state_mask), (cache.keys, cache.firsts)
        while not expansion.arcs_between(
            *hcl, self.layout.transitions, *own, cache.destinations, sources, targets, splits, arcs
        ):
            arcs = np.empty(2 * arcs.size + 1, ARC)
        return splits, arcs[: splits[-1]]

    def arcs_from(self, names: Array) -> tuple[Array, Array, Array] | None:
        """Return the arcs of these states, less self-loops, or None if there is no room for them.

        Each has its state's place among the names, its `DESTINATION` and its weight.
        """
        cache = self.cache
        if names.size > cache.keys.size:
            return None
        cache.wanted[: names.size] = names
        if not expansion.look_up(cache, np.uint64(names.size)):
            return None
        numbers = cache.wanted[: names.size]
        firsts = cache.firsts[numbers].astype(np.int64)
        counts = cache.firsts[numbers + 1] - firsts
        which = ranges(firsts, counts)
        weights = self.layout.transitions["weight"][which]
        return np.arange(names.size).repeat(counts), cache.destinations[which], weights

    def with_room(self) -> "Expanded":
        if not self._was_empty:
            self._clear()
            return self
        if (size := self.cache.keys.size) >= _MOST_STATES:
            problem = f"one pass meets more than {size:,} states"
            raise TofroError(f"{problem}; lower --beam or --max-active, or cut the audio")
        return Expanded(self.network, 2 * size)
