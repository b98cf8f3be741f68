"""All that bears on a transcript, in records that check themselves.

The commands and `Recognizer` both make these records. They are also what a spawned process or a
Dask worker is sent, and what a journal's settings are written from. Making them opens no file.
"""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from ..base.embedded import EMBEDDED
from ..base.errors import FilePath, TofroError, check_positive
from ..decoder.search.options import SearchOptions
from ..graph.phrases import ExtraLexicon, GrammarSource, Phrases

NetworkKind = Literal["static", "dynamic"]


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """Where the scores come from. `Recognizer` describes the fields of all these records."""

    model: FilePath = EMBEDDED
    scores: FilePath | None = None
    frame_shift: float | None = None
    feature_config: FilePath | None = None
    ivector_extractor: FilePath | None = None
    allow_pipes: bool = False

    def __post_init__(self) -> None:
        check_positive(frame_shift=self.frame_shift)


@dataclass(frozen=True, kw_only=True)
class NetworkSettings:
    """What is searched, and what the lattices are then rescored with."""

    graph: FilePath | None = None
    lexicon: FilePath | None = None
    lm: FilePath | None = None
    rescore: FilePath | None = None
    network: NetworkKind | None = None
    phrases: Phrases = field(default_factory=dict)
    extra_lexicon: ExtraLexicon | None = None
    grammar: GrammarSource | None = None
    reject: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.reject < math.inf:
            raise TofroError(f"reject must be a number from 0 up, not {self.reject}")
        if self.grammar is not None:
            others: dict[str, Any] = {
                "--lm": self.lm,
                "--graph": self.graph,
                "--boost": self.phrases,
            }
            others |= {
                "--rescore": self.rescore not in (None, "none"),
                "--network dynamic": self.network == "dynamic",
            }
            if given := [flag for flag, value in others.items() if value]:
                raise TofroError(f"a grammar takes the place of the LM; leave out {given[0]}")
            if not isinstance(self.grammar, str | os.PathLike):
                object.__setattr__(self, "grammar", tuple(self.grammar))
        if self.graph is not None and (self.lexicon or self.lm):
            raise TofroError("a graph has its own lexicon and LM; give --graph or those, not both")
        if self.network not in (None, *get_args(NetworkKind)):
            raise TofroError(f"network must be static or dynamic, not {self.network!r}")
        if self.phrases and self.network == "static":
            raise TofroError("a static graph cannot boost phrases; leave out --network static")
        if isinstance(self.extra_lexicon, Mapping):  # a copy, since the caller's may change
            object.__setattr__(self, "extra_lexicon", dict(self.extra_lexicon))

    @property
    def kind(self) -> NetworkKind:
        """A ready graph is static, and so is one whose lattices the user wants rescored."""
        is_ready = any(own is not None for own in (self.graph, self.rescore, self.grammar))
        return self.network or ("static" if is_ready and not self.phrases else "dynamic")


@dataclass(frozen=True, kw_only=True)
class CostSettings:
    """How paths are weighed, and how the words are chosen from the lattice."""

    acoustic_scale: float | None = None
    word_penalty: float = 0.0
    mbr: bool = False
    confidence: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.confidence is not None:
            own = tuple(map(float, self.confidence))
            if not (len(own) == 3 and 0 < own[0] < math.inf and 0 <= own[1] <= own[2] <= 1):
                wanted = "a scale above 0, and a least and a most confidence from 0 to 1"
                raise TofroError(f"confidence must be {wanted}, as `tofro tune` prints them")
            object.__setattr__(self, "confidence", own)
        check_positive(acoustic_scale=self.acoustic_scale)
        if not math.isfinite(self.word_penalty):
            raise TofroError(f"word-penalty must be a finite number, not {self.word_penalty}")


@dataclass(frozen=True)
class Settings:
    """The four records together, and whether a test set's lattices must hold its references."""

    model: ModelSettings = field(default_factory=ModelSettings)
    network: NetworkSettings = field(default_factory=NetworkSettings)
    costs: CostSettings = field(default_factory=CostSettings)
    search: SearchOptions = field(default_factory=SearchOptions)
    keep_reference: bool = False

    def file_names(self) -> dict[str, Any]:
        """Return the names of the input files, as a summary gives them."""
        files = {
            "model": self.model.model,
            "lexicon": self.network.lexicon,
            "lm": self.network.lm,
            "scores": self.model.scores,
            "graph": self.network.graph,
        }
        return {name: path and os.fspath(path) for name, path in files.items()}
