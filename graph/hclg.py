"""A finished decoding graph, the pair of them, and their file."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrayfile import pack_strings, read_arrays, unpack_strings, write_arrays
from ..base.arrays import Array
from ..base.errors import FilePath, file_error
from ..fst.fst import Fst
from .lexicon.costs import LexiconCosts

FORMAT_VERSION = 2
FILE_NAME = "graph.tofro"
DIRECTIONS = ("forward", "backward")

LABEL = np.dtype(
    [
        ("pdf", "<i4"),
        ("phone", "<i4"),
        ("topology", "<i4"),
        ("position", "u1"),
        ("state", "u1"),
        ("is_loop", "?"),
        ("is_entry", "?"),  # whether its phone begins in this state
    ]
)
"""What an input label emits: the score column, and the HMM state in forward terms."""


@dataclass(frozen=True, eq=False)
class Hclg:
    """One direction's graph. Input labels index ``labels``, and output labels the words."""

    fst: Fst
    labels: Array  # LABEL; row 0 stands for ε

    def __post_init__(self) -> None:
        if self.labels.dtype != LABEL or self.labels["pdf"].min() < 0:
            raise ValueError("the label table is malformed")
        if self.fst.arcs["ilabel"].view(np.uint32).max(initial=0) >= self.labels.size:
            raise ValueError("an input label is not in the label table")

    def to_arrays(self, name: str) -> dict[str, Array]:
        """Return the graph as arrays whose names begin with ``name``."""
        return {**self.fst.to_arrays(name), f"{name}.labels": self.labels}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], name: str) -> "Hclg":
        """Undo `to_arrays`."""
        return cls(Fst.from_arrays(arrays, name), arrays[f"{name}.labels"])


@dataclass(frozen=True, eq=False)
class Graphs:
    """Two graphs that give each path and its reverse the same cost."""

    forward: Hclg
    backward: Hclg | None  # None beside a graph that Kaldi made
    words: tuple[str, ...]  # by output label
    transitions: Array  # forward, scaled costs by topology, from and to; the last state is outside
    meta: dict[str, Any]  # how they were made; docs/formats.md lists the keys
    lexicon_costs: LexiconCosts | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        labels, (topologies, sources, targets) = self.forward.labels, self.transitions.shape
        if self.backward and not np.array_equal(labels, self.backward.labels):
            raise ValueError("the two directions have different labels")
        if labels["topology"].view(np.uint32).max() >= topologies or not (
            labels["state"].max() < sources == targets
        ):
            raise ValueError("a label has no transition costs")
        if self.lexicon_costs:
            self.lexicon_costs.check()
        self._check_outputs()

    def _check_outputs(self) -> None:
        for graph in filter(None, (self.forward, self.backward)):
            if graph.fst.arcs["olabel"].view(np.uint32).max(initial=0) >= len(self.words):
                raise ValueError("an output label is not in the word list")

    @property
    def order(self) -> int:
        """The order of the language model."""
        return len(self.meta.get("ngrams", ()))

    @property
    def spells(self) -> bool:
        """Whether ``<unk>`` stands for any word, which its phones then spell."""
        return "spellings" in self.meta

    def save(self, folder: FilePath) -> None:
        """Write both graphs into a folder, as one file, so that they can never be mismatched."""
        write_arrays(Path(folder, FILE_NAME), "graph", FORMAT_VERSION, self.meta, self._arrays())

    def _arrays(self) -> dict[str, Array]:
        assert self.backward
        arrays = {"words": pack_strings(self.words), "transitions": self.transitions}
        arrays |= self.forward.to_arrays("forward") | self.backward.to_arrays("backward")
        costs = self.lexicon_costs._asdict() if self.lexicon_costs else {}
        return arrays | {f"lexicon.{part}": array for part, array in costs.items()}

    @staticmethod
    def _fields_of(arrays: dict[str, Array]) -> dict[str, Any]:
        """Undo `_arrays`."""
        fields: dict[str, Any] = {name: Hclg.from_arrays(arrays, name) for name in DIRECTIONS}
        if "lexicon.keys" in arrays:
            fields["lexicon_costs"] = LexiconCosts(arrays["lexicon.keys"], arrays["lexicon.gaps"])
        return fields | {
            "words": unpack_strings(arrays["words"]),
            "transitions": arrays["transitions"],
        }

    @classmethod
    def load(cls, folder: FilePath) -> "Graphs":
        """Map the graphs in a folder, or in the file itself, into memory."""
        path = Path(folder) if os.path.isfile(folder) else Path(folder, FILE_NAME)  # noqa: PTH113
        if not os.path.exists(path):  # noqa: PTH110 (pathlib's raises where access is denied)
            raise file_error(folder, f"no {FILE_NAME} here; make one with `tofro graph`")
        meta, arrays = read_arrays(path, "graph", FORMAT_VERSION)
        try:
            return cls(meta=meta, **cls._fields_of(arrays))
        except (ValueError, LookupError) as error:
            raise file_error(path, f"the graph is damaged ({error}); make it again") from None
