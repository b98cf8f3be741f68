"""Phrases as a third component of a dynamic network: an Aho-Corasick automaton, each way.

A sentence gains a phrase's weight for each time that it holds the phrase, which reads the same from
either end. A share of the bonus comes with each word, so that a search keeps the phrase's
beginning, and the failure arcs take it back.

A word that the language model lacks is spelled by HCL's loop of phones, as far as a trie allows.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.errors import TofroError, examples, warn
from ..fst.fst import EPSILON, make_arcs
from .automaton import Automaton
from .components import PHONES, Components, Tables
from .lexicon.pronouncer import Pronouncer
from .lexicon.transducer import spell
from .lexicon.words import Phones, bare
from .phrases import ExtraLexicon, Phrases

NEW = 1 << 30
"""Added to a new word's label, this is its entry."""

_WITHIN_BEAMS = 20.0  # the largest weight that the usual beams allow for
_OVERWHELMING = 30.0

Row = tuple[int, int, float, int, float]  # source, entry, cost, target, look-ahead mass


class Bias(NamedTuple):
    """One direction's automata, the most that a new word can gain at once, and the most words."""

    phrases: Automaton
    spellings: Automaton
    gain: float
    longest: int


class Boosted(NamedTuple):
    """The network's words with the new ones after them, and a `Bias` for each direction."""

    words: tuple[str, ...]
    biases: tuple[Bias, ...]
    extra_beam: float = 0.0  # or a path that is paid a large bonus ahead would prune all others


class CannotSpell(TofroError):
    """A new word needs a phone that HCL has no loop for."""


def _automaton(rows: Sequence[Row]) -> Automaton:
    source, entry, cost, target, mass = map(np.array, zip(*rows, strict=True))
    return Automaton.of(source, make_arcs(entry, EPSILON, cost, target), mass.astype(float))


class Booster:
    """Makes the automata for one network."""

    def __init__(self, network: Components, pronouncer: Pronouncer) -> None:
        self.network, self._pronouncer = network, pronouncer

    @cached_property
    def _labels(self) -> dict[str, int]:
        exact = {word: label for label, word in enumerate(self.network.words) if label}
        return {word.casefold(): label for word, label in exact.items()} | exact

    def _label(self, word: str) -> int:
        """Neither case nor the punctuation around a word matters. A new word has the label 0."""
        plain = word.casefold().replace("’", "'")
        forms = (word, word.casefold(), plain, bare(plain, keep="'#%&@"))
        return next(filter(None, map(self._labels.get, forms)), 0)

    def __call__(self, phrases: Phrases, extra: ExtraLexicon | None) -> Boosted:
        said = dict.fromkeys(word for phrase in phrases for word in phrase)
        labels = {word: self._label(word) for word in said}
        new: dict[str, str] = {}
        for word in (word for word, label in labels.items() if not label):
            new.setdefault(word.casefold(), word)
        numbers = {word: len(self.network.words) + i for i, word in enumerate(new)}
        sounds = self._sounds(list(new.values()), extra) if new else {}
        weights = {
            tuple(labels[word] or numbers[word.casefold()] for word in phrase): weight
            for phrase, weight in phrases.items()
        }
        spelled = [(numbers[word.casefold()], pron) for pron, word in sounds.items()]
        biases = (self._bias(weights, spelled, backward) for backward in (False, True))
        if heavy := [" ".join(words) for words, own in phrases.items() if own > _OVERWHELMING]:
            warn(
                f"a weight above {_OVERWHELMING:g} outweighs the audio, so {examples(heavy)} may "
                "take the place of what is said; try 5 to 20"
            )
        most = max(weights.values())
        words = (*self.network.words, *new.values())
        return Boosted(words, tuple(biases), most if most > _WITHIN_BEAMS else 0.0)

    def _sounds(self, words: list[str], extra: ExtraLexicon | None) -> dict[Phones, str]:
        found = self._pronouncer(words, extra)
        if lacking := [word for word in words if not found.get(word)]:
            problem = f"cannot boost words that have no pronunciation: {examples(lacking)}"
            raise TofroError(f"{problem}; give their phones in an --extra-lexicon")
        sounds, allowed = dict[Phones, str](), set(self.network.meta["spelled_phones"])
        for word in words:
            for pron, _, _ in found[word]:
                if not (self.network.has_phone_loop and allowed.issuperset(pron)):
                    problem = f"cannot add {word!r}: it has a phone that no word of the lexicon has"
                    raise CannotSpell(f"{problem}, or the model's context is over 3 phones wide")
                if sounds.setdefault(pron, word) != word:
                    warn(f"the new words {sounds[pron]!r} and {word!r} sound alike; the first wins")
        return sounds

    def _bias(
        self,
        weights: dict[tuple[int, ...], float],
        spelled: list[tuple[int, Phones]],
        backward: bool,
    ) -> Bias:
        tables, known = self.network.tables[backward], len(self.network.words)
        entries, splits = tables.entries_by_word(known)
        rows: list[Row] = [(0, EPSILON, 0, 0, 0)]
        gain = 0.0
        turned = {phrase[:: -1 if backward else 1]: weight for phrase, weight in weights.items()}
        for source, word, cost, target in _matcher(turned):
            if not 0 < word < known:
                rows.append((source, word and NEW + word, cost, target, not word))
                gain = max(gain, -cost) if word else gain
                continue
            for entry in entries[splits[word] : splits[word + 1]].tolist():
                mass = math.exp(-tables.lm.targets["weight"][entry]) * math.expm1(max(-cost, 0))
                rows.append((source, entry, cost, target, mass))
        return Bias(
            _automaton(rows), _trie(spelled, tables, backward), gain, max(map(len, weights))
        )


def _matcher(weights: dict[tuple[int, ...], float]) -> list[tuple[int, int, float, int]]:
    """Return arcs of a source, a word or ε for failure, a cost and a target, among prefixes."""
    advance: dict[tuple[int, ...], float] = {(): 0.0}  # what a prefix has been paid ahead
    for phrase, weight in weights.items():
        for n in range(1, len(phrase) + 1):
            share = weight * n / len(phrase) if n < len(phrase) else 0
            advance[phrase[:n]] = max(advance.get(phrase[:n], 0.0), share)
    number, arcs = {prefix: i for i, prefix in enumerate(advance)}, []
    for prefix, state in list(number.items())[1:]:
        suffixes = [prefix[n:] for n in range(len(prefix) + 1) if prefix[n:] in number]
        earned = advance[prefix] + sum(weights.get(suffix, 0.0) for suffix in suffixes)
        arcs.append((number[prefix[:-1]], prefix[-1], advance[prefix[:-1]] - earned, state))
        arcs.append((state, EPSILON, advance[prefix] - advance[suffixes[1]], number[suffixes[1]]))
    return arcs


def _trie(spelled: list[tuple[int, Phones]], tables: Tables, backward: bool) -> Automaton:
    """Phones carry their positions, so a word's last is on an arc of its own.

    That arc's target is the word, negated.
    """
    rows: list[Row] = [(0, EPSILON, 0, 0, 0)]
    nodes = {(0, 0): 0}
    for word, pron in spelled:
        *entries, last = (spell([pron], backward)[0] + tables.words.size - 1 + PHONES).tolist()
        node = 0
        for entry in entries:
            if (node, entry) not in nodes:
                rows += [(node, entry, 0, len(nodes), 0), (len(nodes), EPSILON, 0, 0, 0)]
            node = nodes.setdefault((node, entry), len(nodes))
        rows.append((node, last, 0, -word, 0))
    return _automaton(rows)
