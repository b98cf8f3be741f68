"""What the graph builder and the decoder need from an acoustic model, of whatever kind."""

from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.errors import FilePath
from .audio import Audio
from .beams import Beams
from .live import LiveScorer


class Position(IntEnum):
    """Where a phone stands in its word, in forward time."""

    INTERNAL = 0
    BEGIN = 1
    END = 2
    SINGLE = 3
    BETWEEN = 4  # optional silence, which belongs to no word


SUFFIXES = {
    "_I": Position.INTERNAL,
    "_B": Position.BEGIN,
    "_E": Position.END,
    "_S": Position.SINGLE,
}
"""How Kaldi's phones show their position."""


class ModelOptions(NamedTuple):
    """What a user may say of a model, beside its name."""

    near: tuple[Path, ...] = ()  # folders that may hold a Kaldi model's phones.txt
    feature_config: FilePath | None = None
    transition_scale: float | None = None
    self_loop_scale: float | None = None
    jobs: int | None = None
    ivector_extractor: FilePath | None = None


class Topology(NamedTuple):
    """The costs of an HMM whose states all emit. Infinity marks a move that does not exist."""

    entry: Array  # (states,)
    moves: Array  # (from, to), with the self-loops on the diagonal
    exit: Array  # (states,)


def tabulated(topologies: Sequence[Topology]) -> Array:
    """Return them as `Hmms.transitions`."""
    outside = max(topology.entry.size for topology in topologies)
    costs = np.full((len(topologies), outside + 1, outside + 1), np.inf, np.float32)
    for table, (entry, moves, leave) in zip(costs, topologies, strict=True):
        size = entry.size
        table[outside, :size], table[:size, :size], table[:size, outside] = entry, moves, leave
    return costs


class Hmms(Protocol):
    """The HMM inventory: which states, with which pdfs, a phone has in each context."""

    @property
    def phones(self) -> tuple[str, ...]: ...

    @property
    def silence(self) -> int:
        """The phone that may stand between words."""

    @property
    def context(self) -> tuple[int, int]:
        """How many phones to the left and to the right bear on a phone's HMM."""

    @property
    def transitions(self) -> Array:
        """Costs by topology, source and target; the last state stands for outside the HMM.

        For word times, no other state may lead to one that an HMM is entered by.
        """

    @property
    def num_pdfs(self) -> int: ...

    @property
    def fingerprint(self) -> str:
        """A digest of the inventory. Graphs fit every model that has the same one."""

    def look_up(self, windows: Array, positions: Array) -> tuple[Array, Array]:
        """Return the topology and the pdfs of each phone in its context, with -1 for no state.

        The pdfs are a row by state. The topology is one number, or a row if its states differ.
        A window is a row of phones in forward time, with -1 beyond the utterance's ends, and
        ``positions`` has the `Position` of each one.
        """


class AcousticModel(Protocol):
    """A source of score matrices, with the settings at which they decode best."""

    @property
    def hmms(self) -> Hmms: ...

    @property
    def acoustic_scale(self) -> float:
        """The weight of the scores against the language model."""

    @property
    def transition_scale(self) -> float:
        """The weight of the HMMs' costs against the language model."""

    @property
    def word_cost(self) -> float:
        """What the graph charges for a word, beside the language model's cost."""

    @property
    def silence_prob(self) -> float:
        """That of a pause before, between and after the words."""

    @property
    def rejection_cost(self) -> float:
        """By how much, for each second, a grammar's sentence may fit worse than any sounds do."""

    @property
    def beams(self) -> Beams: ...

    @property
    def posterior_scale(self) -> float:
        """The weight of a path's cost in the posteriors from which confidences come."""

    @property
    def confidence_range(self) -> tuple[float, float]:
        """How often a word is right whose posterior is 0, and one whose posterior is 1."""

    @property
    def sample_rate(self) -> int:
        """The rate in Hz to which audio is brought before it is scored."""

    @property
    def channel(self) -> int | None:
        """The only channel that it hears, counted from 0."""

    @property
    def frame_shift(self) -> float:
        """Seconds from one frame to the next."""

    def score(self, audio: Audio) -> Array:
        """Return natural-log likelihoods, as float32 of shape (frames, pdfs).

        The audio may be silent, as a piece of a long recording can be.
        """

    @property
    def is_pause(self) -> Array:
        """By pdf: whether it is one of the silence's."""

    def live(self) -> LiveScorer:
        """Return a scorer for one stream, or raise `TofroError` if the model cannot stream."""

    def for_search(self, scores: Array) -> tuple[Array, Array | None]:
        """Return the rows to search, and the frames that each stands for, or None for one each."""


class HmmScores:
    """What the models with true HMMs have in common."""

    silence_prob = 0.5

    @property
    def channel(self) -> int | None:
        return None

    def for_search(self, scores: Array) -> tuple[Array, Array | None]:
        return scores, None
