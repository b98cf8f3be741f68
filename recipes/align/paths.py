"""The best path of a transcript's words through the audio, frame by frame."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from ...acoustic.ctc.hmms import CtcHmms
from ...acoustic.model import AcousticModel, Hmms
from ...base.arrays import Array
from ...base.errors import TofroError
from ...decoder.core.scores import Scores
from ...decoder.search.forced_alignment import force_through, force_with_detours
from ...graph.detours import with_detours, with_words_in_place
from ...graph.grammar.garbage import Garbage, WithGarbage
from ...graph.lexicon.words import Pauses
from ...graph.recipe import sentence_hclg
from ...graph.sources import Costs
from .transcripts import Written

_PIECE = 15.0  # seconds
_SOFTENING = 2.0  # how far below the best a CTC model's log probability is still taken nearly whole

# What any speech pays for a second: in log likelihood, and at most as a scaled cost. That is well
# above a grammar's toll, since a transcript is likelier to be right.
_TOLL, _MOST_TOLL = 400.0, 60.0


class Frames(NamedTuple):
    """What the path has at each of the search's frames."""

    labels: Array  # LABEL
    words: Array  # the number, from 1, of the word that begins here; or 0
    is_detour: Array
    is_speech: Array  # by the audio alone
    gain: Array  # how much better the path fits than any speech does, after that has paid its toll
    durations: Array  # in the model's frames


def best_path(
    model: AcousticModel,
    pauses: Pauses | None,
    sentence: Sequence[Written],
    outputs: Iterable[Array],
    *,
    is_strict: bool,
) -> Frames:
    """Take the model's outputs for the audio's pieces. A strict path has no detours."""
    costs, hmms = Costs(model.transition_scale, model.silence_prob), WithGarbage(model.hmms)
    words = [word.pronunciations for word in sentence]
    graph = with_words_in_place(sentence_hclg(words, cast(Hmms, hmms), costs, pauses))
    noted = []

    def is_speech(scores: Scores) -> Array:
        return scores.values[:, -1] > scores.values[:, :-1][:, model.is_pause].max(axis=1)

    def pieces() -> Iterator[Scores]:
        for scores in _evenly(_with_garbage(model, outputs), round(_PIECE / model.frame_shift)):
            noted.append((is_speech(scores), scores.scale * scores.values[:, -1], scores.durations))
            yield scores

    if is_strict:
        traceback, detour_label = force_through(graph, pieces()), -1
    else:
        detours = with_detours(graph, model.hmms.num_pdfs)
        traceback = force_with_detours(detours, pieces(), is_speech)
        graph, detour_label = detours.graph, detours.label
    if not traceback.is_complete:
        raise TofroError("the transcript is too long for the audio; check that they match")
    arcs = traceback.arcs[traceback.arcs["ilabel"] > 0]
    speech, garbage, durations = map(np.concatenate, zip(*noted, strict=True))
    labels, gain = arcs["ilabel"], -arcs["acoustic"] - garbage
    return Frames(
        graph.labels[labels], arcs["olabel"], labels == detour_label, speech, gain, durations
    )


def _with_garbage(model: AcousticModel, outputs: Iterable[Array]) -> Iterator[Scores]:
    """Add a last column, for any speech."""
    scale = model.acoustic_scale
    toll = min(_TOLL * scale, _MOST_TOLL)
    garbage = Garbage(model.is_pause, scale, toll * model.frame_shift)
    for output in outputs:
        scores = Scores.of(model, output, scale)
        values = scores.values[:, : model.hmms.num_pdfs]
        if isinstance(model.hmms, CtcHmms):  # so sure of itself that one letter would cost a detour
            values = -_SOFTENING * np.log1p(-values.clip(max=0) / _SOFTENING)
        yield scores._replace(values=garbage(values))


def _evenly(pieces: Iterable[Scores], size: int) -> Iterator[Scores]:
    """Cut the frames anew, so that a search looks as far ahead everywhere, in bounded memory."""
    held: Scores | None = None
    for piece in pieces:
        values, durations = piece.values, piece.durations
        if held is not None:
            values = np.concatenate((held.values, values))
            durations = np.concatenate((held.durations, durations))
        held = Scores.checked(values, piece.scale)._replace(durations=durations)
        while held.num_frames >= 2 * size:
            yield held.between(0, size)
            held = held.between(size, held.num_frames)
    assert held is not None
    yield held
