"""The CTC topology as an HMM inventory, so that it goes through the same graph recipe.

A token is a phone with two states: itself, and the blanks after it. Its context is the next token,
since the blanks may be left out unless that is the same one. Blanks after a word's last token, with
the space if the model has one, are the pause between words.

Contexts are pairs, so a model with many tokens has none. Its tokens have one state, like a word's
last, and `graph.ctc_rules` adds the blanks.

Each token has a twin that spells words outside the language model, at a cost.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ..model import Position, Topology, tabulated
from .tokens import Tokens

_MAY_BLANK, _MUST_BLANK, _LAST, _IMPOSSIBLE, _KINDS = range(5)
_PAUSE = 2 * _KINDS
_INF = math.inf
_MOST_IN_CONTEXT = 100  # tokens


@dataclass(frozen=True, eq=False)
class CtcHmms:
    """The phones are the tokens, their twins, and the pause. See `Hmms`."""

    tokens: Tokens

    @property
    def omitted_blank(self) -> int | None:
        """The blank's pdf, if the HMMs are bare tokens, between which the graph must put it."""
        return self.tokens.blank if self.num_pdfs > _MOST_IN_CONTEXT else None

    @property
    def context(self) -> tuple[int, int]:
        return (0, 1) if self.omitted_blank is None else (0, 0)

    @property
    def phones(self) -> tuple[str, ...]:
        return (*self.tokens.names, *(f"<unk>{name}" for name in self.tokens.names), "<pause>")

    @property
    def num_pdfs(self) -> int:
        return len(self.tokens.names)

    @property
    def silence(self) -> int:
        return 2 * self.num_pdfs

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr((self.tokens.names, self.tokens.blank)).encode()).hexdigest()

    @property
    def twins(self) -> tuple[dict[str, int], dict[str, int]]:
        """The phones that may begin an unknown word, and those that may continue one."""
        first, later = (
            {t: self.num_pdfs + i for t, i in own.items()} for own in self.tokens.pieces
        )
        return first, later

    @cached_property
    def transitions(self) -> Array:
        """Nothing costs but a twin: half of a free choice among them, as letters are not random."""
        topologies = []
        for cost in (0.0, math.log(max(len(self.tokens.pieces[1]), 2)) / 2):
            moves, entry = np.array([[0, 0], [_INF, 0]]), np.array([cost, _INF])
            topologies += [Topology(entry, moves, np.array([leave, 0])) for leave in (0, _INF)]
            topologies += [_single(cost), _single(_INF)]
        if self.tokens.space is None:
            return tabulated([*topologies, _single(0.0)])
        # Blanks and spaces in any order, with a space among them: first blank, first space, others.
        moves = np.where([[1, 0, 0, 1], [0, 1, 1, 0], [0, 0, 1, 1], [0, 0, 1, 1]], 0, _INF)
        pause = Topology(np.array([0, 0, _INF, _INF]), moves, np.array([_INF, 0, 0, 0]))
        return tabulated([*topologies, pause])

    def look_up(self, windows: Array, positions: Array) -> tuple[Array, Array]:
        blank, space = self.tokens.blank, self.tokens.space
        is_twin, token = np.divmod(windows[:, 0], self.num_pdfs)
        is_token = (windows >= 0) & (windows != self.silence)
        repeats = (is_token & (windows % self.num_pdfs == token[:, None]))[:, 1:].any(axis=1)
        is_last = np.isin(positions[:, 0], (Position.END, Position.SINGLE))
        is_last |= self.omitted_blank is not None
        kind = np.where(is_last, _LAST, _MAY_BLANK) + repeats + _KINDS * is_twin
        pdfs = np.full((len(windows), self.transitions.shape[1] - 1), -1)
        pdfs[:, 0], pdfs[:, 1] = token, np.where(is_last, -1, blank)
        pdfs[~is_token[:, 0]] = [blank, -1] if space is None else [blank, space, blank, space]
        return np.where(is_token[:, 0], kind, _PAUSE), pdfs


def _single(entry: float) -> Topology:
    return Topology(np.array([entry]), np.zeros((1, 1)), np.zeros(1))
