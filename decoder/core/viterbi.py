"""Run one pass: prepare the core's arguments, and give each thread its own memory."""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...base.arrays import Array
from ...base.errors import TofroError
from ...lattice.paths import TOLERANCE
from ..layout import Searchable, States
from . import look_ahead, records
from . import token_passing as core
from .scores import Scores
from .trellis import NO_LIMIT, Trellis

_FIRST_CAPACITY = 1 << 22  # tokens; pages that a pass does not reach cost nothing
_MAX_CAPACITY = 1 << 29
_STAGGER = 336
_BINS = 256
_OVERRUN = 64  # the core writes and prefetches a little past its last candidate
_NO_INDICES = np.empty(0, np.int64)


class Limits(NamedTuple):
    """How one pass prunes. The defaults prune nothing and keep no lattice."""

    beam: float = np.inf
    max_active: int = NO_LIMIT
    min_active: int = 0
    lattice_beam: float | None = None
    max_beam: float = 0.0  # these two matter where there are tracked tokens
    extra_beam: float = 0.0


class Mask(NamedTuple):
    """The only pdfs that a pass may use, by step."""

    splits: Array
    pdfs: Array


class Endpoints(NamedTuple):
    """The states in which a pass starts and ends. None stands for the graph's own."""

    start: int | None = None
    goal: int | None = None


WHOLE = Endpoints()


class _Workspace:
    """One thread's memory for one network. It grows to the largest pass so far."""

    def __init__(self, own: States, num_pdfs: int) -> None:
        self._num_pdfs = num_pdfs
        self.take(own)

    def take(self, own: States) -> None:
        """Make the memory fit these states, which may be the same as before."""
        if getattr(self, "states", None) is own:
            return
        self.states, states, num_pdfs = own, own.layout.states.size + 1, self._num_pdfs
        self.base, self._next_base = np.uint64(1), 1
        self.memory = records.Memory(
            **self._history(_FIRST_CAPACITY),
            token_of=np.zeros(states, np.uint32),
            candidates=np.empty(0, records.CANDIDATE),
            successors=np.empty(states, records.SUCCESSOR),
            keys=np.empty(states, np.float32),
            branchings=np.empty(states, records.BRANCHING),
            queue=np.empty(states, np.uint32),
            masked=np.empty(num_pdfs, np.float32),
            bins=np.empty(_BINS, np.int32),
        )

    @staticmethod
    def _history(capacity: int) -> dict[str, Array]:
        """Stagger the arrays, so that one token's fields do not compete for one cache set."""
        dtypes: dict[str, DTypeLike] = {"state": "u4", "cost": "f4", "ahead": "f4", "back": "u4"}
        return {
            name: np.empty(i * _STAGGER + capacity, dtype)[i * _STAGGER :]
            for i, (name, dtype) in enumerate({**dtypes, "links": records.LINK}.items())
        }

    def reserve(self, arcs: int) -> None:
        """In a frame or a round, each arc of the graph and of the guide gives one candidate."""
        if self.memory.candidates.size < arcs + _OVERRUN:
            candidates = np.empty(2 * arcs + _OVERRUN, records.CANDIDATE)
            self.memory = self.memory._replace(candidates=candidates)

    def renew_base(self) -> None:
        """Take a number above all in ``token_of``, with room above it for a pass's tokens."""
        if self._next_base + self.memory.state.size >= 1 << 32:
            self.memory.token_of[:], self._next_base = 0, 1
        self.base, self._next_base = (
            np.uint64(self._next_base),
            self._next_base + self.memory.state.size,
        )

    def grow(self, share_done: float) -> None:
        """Make room for a pass that ran out after this share of its frames."""
        capacity = self.memory.state.size
        wanted = min(int(capacity * min(max(2, 1.5 / share_done), 16)), _MAX_CAPACITY)
        try:
            if wanted > capacity:
                self.memory = self.memory._replace(**self._history(wanted))
                return
        except MemoryError:
            pass
        raise TofroError(
            f"the search needs more than {capacity:,} tokens; cut the audio into shorter "
            "segments, or lower --beam or --max-active"
        )


class Viterbi:
    """Passes over one network, from any number of threads."""

    def __init__(self, network: Searchable) -> None:
        self.network = network
        self._local = threading.local()

    def over(self, network: Searchable) -> "Viterbi":
        """Return passes over the same components with other phrases, which use the same memory."""
        other = Viterbi(network)
        other._local = self._local
        return other

    def _workspace(self) -> _Workspace:
        space: _Workspace | None = getattr(self._local, "workspace", None)
        states = self.network.states(space and space.states)
        if space is None:
            space = self._local.workspace = _Workspace(states, self.network.num_pdfs)
        space.take(states)
        return space

    def run(
        self,
        scores: Scores,
        limits: Limits,
        *,
        mask: Mask | None = None,
        tracked_arcs: records.TrackedArcs | None = None,
        endpoints: Endpoints = WHOLE,
    ) -> Trellis:
        """Search once, within a ``mask`` if given, and never pruning the arcs that are tracked."""
        return self._run(self._workspace(), scores, limits, mask, tracked_arcs, endpoints, None)

    def _run(
        self,
        space: _Workspace,
        scores: Scores,
        limits: Limits,
        mask: Mask | None,
        tracked_arcs: records.TrackedArcs | None,
        endpoints: Endpoints,
        begun: Trellis | None,
    ) -> Trellis:
        network, steps = self.network, scores.num_frames
        if scores.values.shape[1] < network.num_pdfs:
            raise TofroError(
                f"the scores have {scores.values.shape[1]} columns, but the graph uses "
                f"{network.num_pdfs} pdfs; use the model that the graph was built for"
            )
        rows = np.arange(steps - 1, -1, -1) if network.backward else np.arange(steps)
        allowed = mask or Mask(_NO_INDICES, _NO_INDICES)
        ahead = np.zeros((1, network.num_pdfs), np.uint8), 0.0
        if scores.look_ahead and mask is None:
            ahead = scores.look_ahead[network.backward], scores.look_ahead_weight * look_ahead.UNIT
        inputs = records.Frames(
            scores.values, scores.peak, float(scores.scale), rows, *allowed, *ahead
        )
        splits, arcs = tracked_arcs or records.TrackedArcs(
            np.zeros(steps + 2, np.int64), np.empty(0, records.TIMED_ARC)
        )
        pruning = records.Pruning(
            float(limits.beam),
            float(limits.max_beam),
            float(limits.extra_beam),
            -1.0 if limits.lattice_beam is None else limits.lattice_beam + TOLERANCE,
            int(min(limits.min_active, limits.max_active, NO_LIMIT)),
            int(min(limits.max_active, NO_LIMIT)),
        )
        frames, done = np.zeros(steps + 2, records.FRAME), 0
        if begun is not None:
            frames[: begun.frames.size], done = begun.frames, begun.frames.size - 2
        start = network.start if endpoints.start is None else endpoints.start
        while True:
            states = space.states
            if not done:
                states.begin_pass()
                space.renew_base()
            space.reserve(states.layout.states.size + states.layout.transitions.size + arcs.size)
            own = records.TrackedArcs(splits, arcs if states.cache is None else arcs.copy())
            arguments = (states.layout, states.cache, start, inputs, pruning, own, space.memory)
            status, last = core.run_pass(*arguments, space.base, frames, done)
            if status == core.DONE:
                found = (
                    space.memory,
                    frames[: last + 2],
                    endpoints.goal,
                    limits.lattice_beam or 0.0,
                )
                return Trellis(network, states, scores, rows, *found)
            if status == core.NEGATIVE_CYCLE:
                raise TofroError("the graph has a cycle of ε arcs with a negative cost; rebuild it")
            done = 0
            if status == core.CACHE_FULL:
                space.take(states.with_room())
            else:
                space.grow((last + 1) / steps)


class GrowingPass:
    """A forward pass whose frames come a few at a time, with the result of one over all of them.

    It has its own memory, so any thread may go on with it.
    """

    def __init__(self, network: Searchable, limits: Limits) -> None:
        self._viterbi, self._limits = Viterbi(network), limits
        self._space = _Workspace(network.few_states(), network.num_pdfs)

    def run(self, scores: Scores, begun: Trellis | None) -> Trellis:
        """Go on from the trellis of the scores' first frames, or with None begin afresh."""
        return self._viterbi._run(self._space, scores, self._limits, None, None, WHOLE, begun)
