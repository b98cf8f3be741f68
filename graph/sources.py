"""What a pair of graphs is made from, and what tells one such set from another."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ..acoustic.ctc.hmms import CtcHmms
from ..acoustic.model import Hmms
from ..base.errors import FilePath
from ..base.files import digest
from .lexicon.files import companions
from .lexicon.words import Pronunciation

RECIPE_VERSION = 1
"""Raise it whenever the same sources give other graphs, so that cached ones are not used."""


class Costs(NamedTuple):
    """The graph's costs beside the language model's."""

    transition_scale: float
    silence_prob: float = 0.5
    word_cost: float = 0.75


@dataclass(frozen=True, eq=False)
class Sources:
    """An HMM inventory, two files, how far the LM is pruned, and the costs."""

    hmms: Hmms
    lexicon: FilePath | None  # None where the tokens of a CTC model spell the words
    lm: FilePath
    prune: float
    max_ngrams: int | None
    costs: Costs
    extra: dict[str, list[Pronunciation]] = field(
        default_factory=dict
    )  # for some of the LM's words

    @cached_property
    def identity(self) -> dict[str, Any]:
        """All that bears on the graphs, with files given by their content."""
        words = Path(self.lm).parent / "words.txt"
        others = companions(self.lexicon) if self.lexicon else []
        extra = hashlib.sha256(repr(sorted(self.extra.items())).encode()).hexdigest()
        tokenizer = (
            isinstance(self.hmms, CtcHmms) and self.lexicon is None and self.hmms.tokens.tokenizer
        )
        return {
            "recipe": RECIPE_VERSION,
            "hmms": self.hmms.fingerprint,
            "phones": self.hmms.phones,
            "silence": self.hmms.silence,
            "moves": hashlib.sha256(self.hmms.transitions.tobytes()).hexdigest(),
            "lexicon": self.lexicon and digest(self.lexicon),
            "lm": digest(self.lm),
            "lm_words": digest(words)
            if str(self.lm).endswith(".fst") and words.is_file()
            else None,
            **({"lexicon_parts": list(map(digest, others))} if others else {}),
            **({"extra_lexicon": extra} if self.extra else {}),
            **({"tokenizer": tokenizer.digest} if tokenizer else {}),
            "prune": float(self.prune),
            "max_ngrams": self.max_ngrams,
            **self.costs._asdict(),
        }
