"""A grammar as an acceptor of words, with ε arcs and tags, whatever form it was written in."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...base.errors import TofroError

UNKNOWN_WORD = "<unk>"
START, END = 0, 1
MOST_ARCS = 1_000_000

_UNKNOWN_SPELLINGS = ("<unk>", "<UNK>", "[unk]")


class Arc(NamedTuple):
    source: int
    target: int
    word: str = ""  # none for ε
    cost: float = 0.0
    tag: str | None = None


@dataclass(eq=False)
class Grammar:
    """Its sentences are the paths from `START` to `END`."""

    arcs: list[Arc] = field(default_factory=list)
    places: dict[str, str] = field(default_factory=dict)  # where each word is first written
    num_states: int = 2
    is_list: bool = False  # whether other speech may stand between its sentences

    def new_state(self) -> int:
        self.num_states += 1
        return self.num_states - 1

    def add(self, source: int, target: int, cost: float = 0.0, tag: str | None = None) -> None:
        """Add an ε arc."""
        self._append(Arc(source, target, "", cost, tag))

    def add_words(
        self, source: int, target: int, words: Sequence[str], place: str, cost: float = 0.0
    ) -> None:
        states = [source, *(self.new_state() for _ in words[1:]), target]
        for i, word in enumerate(UNKNOWN_WORD if w in _UNKNOWN_SPELLINGS else w for w in words):
            self.places.setdefault(word, place)
            self._append(Arc(states[i], states[i + 1], word, 0.0 if i else cost))

    def _append(self, arc: Arc) -> None:
        if len(self.arcs) == MOST_ARCS:
            raise TofroError(f"the grammar expands to over {MOST_ARCS:,} arcs; simplify it")
        self.arcs.append(arc)

    @cached_property
    def _leaving(self) -> dict[tuple[int, str], list[Arc]]:
        found: dict[tuple[int, str], list[Arc]] = {}
        for arc in self.arcs:
            found.setdefault((arc.source, arc.word), []).append(arc)
        return found

    def tags(self, words: Sequence[str]) -> tuple[str, ...]:
        """Return the tags on the cheapest path of these words, or none if they have no path."""
        if not any(arc.tag is not None for arc in self.arcs):
            return ()
        queue, done, count = [(0, 0.0, 0, START, tuple[str, ...]())], set(), 0
        while queue:  # word by word, and for each by cost
            at, cost, _, state, tags = heapq.heappop(queue)
            if (at, state) == (len(words), END):
                return tags
            if (at, state) in done:
                continue
            done.add((at, state))
            for word in ("", *words[at : at + 1]):
                for arc in self._leaving.get((state, word), ()):
                    own, count = tags if arc.tag is None else (*tags, arc.tag), count + 1
                    heapq.heappush(
                        queue, (at + bool(word), cost + arc.cost, count, arc.target, own)
                    )
        return ()
