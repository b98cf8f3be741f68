"""The search of a stream: forward as the frames come, and backward over each phrase as it ends."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...acoustic.model import Position
from ...base.arrays import Array
from ..core.scores import Scores
from ..core.trellis import Trellis
from ..core.viterbi import GrowingPass, Limits
from .agreement import safest_cut
from .decoder import Decoder
from .options import SearchOptions

_NO_STATE = -1
_REVIEWED = 6.0  # the last seconds, among which a phrase with no pause is cut
_KEPT = 0.15  # seconds of a pause that go to the next phrase, which may be about to begin


class Endpointing(NamedTuple):
    """When a phrase ends, as by Kaldi's rules. Times are in seconds.

    After each of the ``pauses`` it ends if ending would cost no more than the matching ``costs``.
    """

    pauses: tuple[float, ...] = (0.5, 1.0, 2.0)
    costs: tuple[float, ...] = (2.0, 8.0, np.inf)
    longest: float = 20.0
    wordless: float = 5.0


class Phrase(NamedTuple):
    """The last pass over a phrase that has ended, and the stream's frame at which it began."""

    trellis: Trellis
    first: int


class LiveSearch:
    """One stream's search. Each `Phrase` is valid until this thread's next search."""

    def __init__(
        self,
        decoder: Decoder,
        options: SearchOptions,
        scale: float,
        shift: float,
        rules: Endpointing,
    ) -> None:
        self._decoder, self._scale, self._shift, self._rules = decoder, scale, shift, rules
        own = self._chosen = decoder.chosen(options)
        beam = own.lattice_beam if own.search == "forward" else own.track_beam
        self._limits = Limits(own.beam, own.max_active, own.min_active, beam)
        self._pass = GrowingPass(decoder.passes["forward"].network, self._limits)
        self._is_pause = decoder.graphs.forward.labels["position"] == Position.BETWEEN
        self._values, self._peak = np.empty((0, 0), np.float32), np.empty(0, np.float32)
        self._trellis: Trellis | None = None
        self._size = self.first = 0  # the open phrase's frames, and the stream's frame of its first
        self.words: list[int] = []  # those of its best path so far

    @property
    def frames(self) -> int:
        """How many the stream has had."""
        return self.first + self._size

    def _scores(self, size: int) -> Scores:
        return Scores(self._values[:size], self._peak[:size], self._scale, np.ones(size, np.int64))

    def add(self, rows: Array) -> None:
        new, end = Scores.checked(rows, self._scale), self._size + len(rows)
        if end > len(self._values):
            room = max(2 * end, round(1.2 * self._rules.longest / self._shift))
            values, peak = np.empty((room, rows.shape[1]), np.float32), np.empty(room, np.float32)
            if self._size:
                values[: self._size], peak[: self._size] = self._scores(self._size)[:2]
            self._values, self._peak = values, peak
        self._values[self._size : end], self._peak[self._size : end], self._size = *new[:2], end

    def advance(self) -> int | None:
        """Search the frames that were added. If the phrase has ended, return its frames."""
        trellis = self._trellis = self._pass.run(self._scores(self._size), self._trellis)
        arcs = replace(trellis, goal=_NO_STATE).traceback.arcs
        self.words, rules = arcs["olabel"][arcs["olabel"] > 0].tolist(), self._rules
        spoken = arcs["frame"][(arcs["pdf"] >= 0) & ~self._is_pause[arcs["ilabel"]]]
        seconds, kept = self._size * self._shift, round(_KEPT / self._shift)
        if not spoken.size:
            return self._size - kept if seconds >= rules.wordless else None
        pause = seconds - spoken[-1] * self._shift
        allowed = [
            cost for least, cost in zip(rules.pauses, rules.costs, strict=True) if pause >= least
        ]
        if allowed and trellis.ending_cost <= max(allowed):
            return max(self._size - kept, int(spoken[-1]))
        if seconds < rules.longest:
            return None
        first = max(self._size - round(_REVIEWED / self._shift), 0)
        cut = safest_cut(
            *self._decoder.both_ways(self._scores(self._size).between(first, self._size))
        )
        return first + cut if cut else self._size

    def phrase(self, size: int | None = None) -> Phrase | None:
        """Finish so many frames, or all, unless they hold no word. Then call `drop`."""
        size, own, decoder = self._size if size is None else size, self._chosen, self._decoder
        if not (self._trellis and size and self.words):
            return None
        scores, whole = self._scores(size), self._trellis
        forward = replace(
            whole, scores=scores, rows=whole.rows[:size], frames=whole.frames[: size + 2]
        )
        if own.search == "forward":
            return Phrase(forward, self.first)
        if own.search != "tracked" or not forward.path.final:
            return Phrase(decoder.search(scores, own, lattice=True), self.first)
        widening = {"max_beam": own.max_beam, "extra_beam": own.extra_beam}
        limits = self._limits._replace(lattice_beam=own.lattice_beam, **widening)
        scores = decoder.looking_ahead(scores, replace(own, search="backward"))
        return Phrase(decoder.track(forward, own.track_beam, limits, scores), self.first)

    def drop(self, size: int) -> None:
        """Begin the next phrase after so many frames."""
        rest = slice(size, self._size)
        self._size, self.first = self._size - size, self.first + size
        self._trellis, self.words = None, []
        self._values[: self._size], self._peak[: self._size] = self._values[rest], self._peak[rest]
