"""A hidden Markov model that tags sentences and lattices: section 3.4.1 of Sproat et al."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from ..base.arrayfile import pack_strings, read_arrays, unpack_strings, write_arrays
from ..base.arrays import Array, row_ids, splits_of
from ..base.errors import FilePath, TofroError, TooLarge, file_error, warn
from ..base.text import composed
from ..fst.compose import MAX_ARCS as MAX_COMPOSED
from ..fst.compose import compose
from ..fst.fst import EPSILON, Fst
from ..fst.semiring import Weighted
from ..lattice.determinization import MAX_ARCS, tightened
from ..lattice.lattice import NO_WORD, Lattice, assemble, new_arcs
from ..lattice.paths import best_path, prune, slacks
from ..lattice.pieces import pieces
from ..lattice.rescoring import numbered_paths, with_label_costs
from ..lm.counting import MARKS, count_numbers
from ..lm.encoding import LmAutomaton
from ..lm.model import BEGIN, END
from ..lm.training import estimate
from .corpus import Sentence
from .determinization import Method, determinize_pieces
from .emissions import Emissions
from .tokenizer import emission_fst, tokenizer_fst, tokens_of

Backoff = Literal["failure", "lexicographic"]

FORMAT_VERSION = 1
_KIND = "tagger"


@dataclass(frozen=True)
class Accuracy:
    """How many ``words`` there were and got their ``correct`` tags; the same for unknown ones."""

    words: int
    correct: int
    unknown: int
    unknown_correct: int

    @property
    def percent(self) -> float:
        return 100 * self.correct / max(self.words, 1)


class Tagger:
    """Get one from `train` or `load`. Threads may share it.

    Attributes:
        tags: Those that it knows.
        order: On how many tags before it a tag depends.
    """

    def __init__(
        self,
        words: Sequence[str],
        tags: Sequence[str],
        counts: Array,
        grammar: Fst,
        order: int,
        keeps_case: bool,
    ) -> None:
        self.tags, self.order, self._keeps_case = tuple(tags), order, keeps_case
        self._words, self._counts = tuple(words), counts
        self._emissions = Emissions(words, len(tags), counts)
        self._grammar = LmAutomaton(grammar, (), is_closed=False, source="")

    @classmethod
    def train(
        cls, sentences: Iterable[Sentence], order: int = 2, *, keep_case: bool = False
    ) -> "Tagger":
        """Count pairs of a word and its tag. Words are lower-cased, as a recognizer's have no case.

        The tags' n-grams are smoothed by Witten-Bell.
        """
        if order not in (1, 2, 3):
            raise TofroError(f"order must be 1, 2 or 3, not {order}")
        if not (sentences := [own for own in sentences if own]):
            raise TofroError("there are no tagged words to train on")
        pairs = [(w if keep_case else w.lower(), tag) for own in sentences for w, tag in own]
        (words, word), (tags, tag) = (
            np.unique(np.array(column, object), return_inverse=True)
            for column in zip(*pairs, strict=True)
        )
        counts = np.column_stack(
            np.unique(np.column_stack((word, tag)), axis=0, return_counts=True)
        )
        lines = row_ids(splits_of([len(own) for own in sentences]))
        names = (*MARKS, *map(str, range(tags.size)))
        lm = estimate(count_numbers(tag + len(MARKS), lines, names, order + 1), "witten-bell")

        grammar = LmAutomaton.of(lm).fst
        return cls(words.tolist(), tags.tolist(), counts, grammar, order, keep_case)

    def save(self, path: FilePath) -> None:
        """Write it as one file."""
        arrays = {"words": pack_strings(self._words), "tags": pack_strings(self.tags)}
        arrays |= {"counts": self._counts.astype("<i8"), **self._grammar.fst.to_arrays("g")}
        meta = {"order": self.order, "keeps_case": self._keeps_case}
        write_arrays(path, _KIND, FORMAT_VERSION, meta, arrays)

    @classmethod
    def load(cls, path: FilePath) -> "Tagger":
        """Read what `save` wrote."""
        meta, arrays = read_arrays(path, _KIND, FORMAT_VERSION)
        try:
            words, tags = (unpack_strings(arrays[name]) for name in ("words", "tags"))
            counts, grammar = arrays["counts"], Fst.from_arrays(arrays, "g")
            LmAutomaton.check(grammar)
            if (counts.max(axis=0)[:2] + 1 != (len(words), len(tags))).any() or (
                counts.min() < 0 or not counts[:, 2].all()
            ):
                raise ValueError
            return cls(words, tags, counts, grammar, meta["order"], meta["keeps_case"])
        except (ValueError, LookupError, TypeError):
            raise file_error(path, f"the {_KIND} is damaged; train it again") from None

    def tag(self, words: Sequence[str], *, backoff: Backoff = "failure") -> tuple[str, ...]:
        """Return the best tags of words that are divided as those of its training were."""
        if not words:
            return ()
        place = np.arange(1, len(words) + 1)
        splits, times = np.append(np.arange(place.size + 1), place.size), np.zeros(place.size + 1)
        row = Lattice(
            "", (NO_WORD, *words), splits, new_arcs(place.size, word=place, next=place), times
        )
        return best_path(self.all_taggings(row, backoff, divides=False)).tags

    def evaluate(self, sentences: Iterable[Sentence], *, backoff: Backoff = "failure") -> Accuracy:
        """Tag each sentence's words, and compare with its own tags."""
        rows = [
            (found == tag, not self._emissions.count(self._folded(word)))
            for own in sentences
            for (word, tag), found in zip(
                own, self.tag([word for word, _ in own], backoff=backoff), strict=True
            )
        ]
        right, unknown = np.array(rows, bool).reshape(-1, 2).T
        return Accuracy(right.size, *(int(a.sum()) for a in (right, unknown, right & unknown)))

    def __call__(
        self,
        lattice: Lattice,
        method: Method = "split",
        *,
        weight: float = 0.0,
        beam: float = math.inf,
        max_arcs: int = MAX_ARCS,
        backoff: Backoff = "failure",
    ) -> Lattice:
        """Return the lattice's word sequences, each once, with their best tags and their times.

        A long lattice is divided at pauses, and each piece is tagged as a sentence.

        Args:
            weight: The tagger's costs times this are added to the lattice's own.
            beam: As for `determinize_tags`, like ``method`` and ``max_arcs``. It measures both
                kinds of costs together, whatever the weight.
            backoff: The tags' model takes ``"failure"`` arcs, or works in the ``"lexicographic"``
                ⟨T,T⟩ semiring, in a stage of its own. Both are exact.
        """
        if not 0 <= weight < math.inf:
            raise TofroError(f"weight must be a number from 0 up, not {weight}")
        marked = lattice.arcs.copy()
        marked["first"] = np.arange(1, marked.size + 1)  # by this each arc is found again
        sentences = pieces(replace(lattice, arcs=marked))
        taggings = (self._taggings_that_fit(sentence, backoff) for sentence in sentences)
        found = determinize_pieces(taggings, method, beam, max_arcs)
        arcs = np.append(new_arcs(1, non_lm=0), lattice.arcs).take(found.arcs["first"])
        added = weight * (found.arcs["graph"] - arcs["graph"])
        for part in ("graph", "non_lm"):
            arcs[part] += added
        arcs["next"], arcs["tag"] = found.arcs["next"], found.arcs["tag"]
        return replace(found, arcs=arcs)

    def _taggings_that_fit(self, lattice: Lattice, backoff: Backoff) -> Lattice:
        kept = lattice
        while True:
            try:
                taggings = self.all_taggings(kept, backoff)
                break
            except TooLarge:
                if (held := slacks(kept).max() / 2) < 0.1:
                    raise TofroError(f"{lattice.id}: it is too large to tag; cut it") from None
                kept = prune(kept, held)
        if kept is not lattice:
            warn(tightened(lattice.id, held))
        return taggings

    def all_taggings(self, lattice: Lattice, backoff: Backoff, *, divides: bool = True) -> Lattice:
        """Compose with the tokenizer, the emissions and the tags' model; add up all costs."""
        if backoff not in get_args(Backoff):
            raise TofroError(f"backoff must be {' or '.join(get_args(Backoff))}, not {backoff!r}")
        numbers: dict[str, int] = {}
        spellings, used = [[EPSILON]], np.union1d(lattice.arcs["word"], [0])
        for word in (lattice.words[number] for number in used[1:].tolist()):
            tokens = [self._folded(word)]
            tokens = tokens_of(tokens[0], self._emissions.count) if divides else tokens
            own = [numbers.setdefault(token, len(numbers) + 1) for token in tokens]
            spellings.append([EPSILON] if divides and word in (BEGIN, END) else own)

        arcs = lattice.arcs
        paths = Weighted.lift(numbered_paths(lattice, np.searchsorted(used, arcs["word"]) + 1))
        for step in (tokenizer_fst(spellings), emission_fst(list(numbers), self._emissions)):
            paths = compose(paths, Weighted.lift(step))

        # A word's later tokens are arcs with no word, which take no time.
        tagged = np.append(new_arcs(1, non_lm=0), arcs).take(paths.arcs["ilabel"])
        sources, targets = row_ids(paths.splits), paths.arcs["next"]
        times, has_word = np.full(len(paths.final), lattice.times[0]), paths.arcs["ilabel"] > 0
        times[targets[has_word]] = lattice.times[tagged["next"][has_word]]
        for _ in range(max(map(len, spellings)) - 1):
            times[targets[~has_word]] = times[sources[~has_word]]
        tagged["next"], tagged["tag"] = targets, paths.arcs["olabel"]
        tagged["graph"] += paths.weights[:, 0]
        template, end = replace(lattice, tags=("", *self.tags)), int(paths.final[:, 0].argmin())
        emitted = assemble(template, sources, tagged, times, 0, end)
        labels = emitted.arcs["tag"] + len(MARKS) * (emitted.arcs["tag"] > 0)
        return with_label_costs(emitted, labels, self._grammar, backoff, MAX_COMPOSED)

    def _folded(self, word: str) -> str:
        return composed(word if self._keeps_case else word.lower())
