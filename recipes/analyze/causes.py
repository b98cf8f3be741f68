"""Tell search errors from model errors, by the cost that the graph gives the reference."""

from collections.abc import Sequence
from typing import NamedTuple

from ...decoder.core.paths import Path
from ...decoder.core.scores import Scores
from ...decoder.search.forced_alignment import force_through
from ...decoder.search.tracking import DRIFT
from ...graph.hclg import Graphs
from ...graph.restriction import Restrictor

CAUSES = ("correct", "search", "model", "vocabulary")


class Reference(NamedTuple):
    """The best path that has the reference's words, if there is one, and the words it lacks."""

    cost: float | None
    unknown: list[str]


class ReferenceAligner:
    """Aligns references in the decoding graph itself, so their costs compare with a search's."""

    def __init__(self, graphs: Graphs) -> None:
        self._restrict = Restrictor(graphs.forward)
        exact = {word: label for label, word in enumerate(graphs.words) if label}
        self._labels = {word.casefold(): label for word, label in exact.items()} | exact

    def align(self, words: Sequence[str], scores: Scores) -> Reference:
        labels = [self._labels.get(word) or self._labels.get(word.casefold(), 0) for word in words]
        unknown = [word for word, label in zip(words, labels, strict=True) if not label]
        if unknown or (graph := self._restrict(labels)) is None:
            return Reference(None, unknown)
        path = force_through(graph, [scores]).path(backward=False)
        return Reference(path.cost if path.final else None, unknown)


def cause(path: Path, word_errors: int, reference: Reference) -> str:
    """Return one of the `CAUSES`. If the reference scores better, a perfect search would differ."""
    if not word_errors:
        return "correct"
    if reference.unknown:
        return "vocabulary"
    is_better = reference.cost is not None and (
        reference.cost < path.cost - DRIFT or not path.final
    )
    return "search" if is_better else "model"
