"""The best path through the graph of one sentence, for audio of any length."""

from collections.abc import Iterable

import numpy as np

from ...base.errors import TofroError
from ...graph.hclg import Hclg
from ..core.paths import Traceback
from ..core.scores import Scores
from ..core.static import StaticNetwork
from ..core.viterbi import Endpoints, Limits, Viterbi

_WIDE = Limits(beam=150.0, max_active=5_000)
_WIDER = Limits(max_active=50_000)


def force_through(graph: Hclg, pieces: Iterable[Scores]) -> Traceback:
    """Search two pieces at a time, and keep the path through the first, which the second settles.

    The traceback is open if the frames run out before the sentence does.
    """
    viterbi, remaining = Viterbi(StaticNetwork(graph, backward=False)), iter(pieces)
    window = next(remaining)
    settled, endpoints, kept, offset = 0, Endpoints(), [], 0
    nowhere = graph.fst.num_states  # a goal that spares the sentence from ending before the audio
    for piece in remaining:
        if settled:
            traceback = viterbi.run(
                window, _WIDE, endpoints=endpoints._replace(goal=nowhere)
            ).traceback
            arcs = traceback.arcs[: traceback.place_after(settled)]
            if not arcs.size or arcs["frame"][-1] < settled:
                raise TofroError("no path of the transcript fits the audio; check that they match")
            arcs["frame"] += offset
            kept.append(arcs)
            endpoints, offset = Endpoints(int(arcs["target"][-1])), offset + settled
        rest = window.between(settled, window.num_frames)
        window = Scores.checked(np.concatenate((rest.values, piece.values)), piece.scale)
        settled = rest.num_frames

    traceback = viterbi.run(window, _WIDE, endpoints=endpoints).traceback
    if not traceback.is_complete:
        traceback = viterbi.run(window, _WIDER, endpoints=endpoints).traceback
    traceback.arcs["frame"] += offset
    return Traceback(np.concatenate([*kept, traceback.arcs]), traceback.final)
