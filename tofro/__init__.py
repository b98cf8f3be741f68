"""A WFST speech decoder that searches to and fro.

The names in ``__all__``, here and in `tofro.lattice`, `tofro.posterior` and `tofro.tagging`, are
all that is public. docs/python.md describes them.
"""

from pathlib import Path as _Path
from typing import TYPE_CHECKING

# In a clone, this folder hides the installed package, and the subpackages lie beside it.
if not _Path(__path__[0], "base").is_dir():
    __path__.append(str(_Path(__path__[0]).parent))

from .base.lazy import lazy_names
from .base.version import __version__ as __version__

if TYPE_CHECKING:
    from .base.errors import TofroError, TofroWarning
    from .corpus.preparation import prepare
    from .corpus.scoring import WordErrors, score
    from .decoder.search.islands import IslandCounts
    from .decoder.search.options import SearchOptions
    from .lattice import Lattice, Word
    from .lm.files import read_lm, write_lm
    from .lm.model import LanguageModel
    from .lm.prune import prune_lm
    from .lm.reverse import reverse_lm
    from .lm.training import train_lm
    from .recipes.align.job import align
    from .recipes.graphs.job import build_graph
    from .recipes.stream.job import Partial, Stream
    from .recognizer import Recognizer
    from .transcript.passes import Island, Pass
    from .transcript.result import Refinement, Transcript

__all__ = [
    "Island",
    "IslandCounts",
    "LanguageModel",
    "Lattice",
    "Partial",
    "Pass",
    "Recognizer",
    "Refinement",
    "SearchOptions",
    "Stream",
    "TofroError",
    "TofroWarning",
    "Transcript",
    "Word",
    "WordErrors",
    "align",
    "build_graph",
    "prepare",
    "prune_lm",
    "read_lm",
    "reverse_lm",
    "score",
    "train_lm",
    "write_lm",
]

_MODULES = {
    ".lattice": ("Lattice", "Word"),
    ".base.errors": ("TofroError", "TofroWarning"),
    ".decoder.search.options": ("SearchOptions",),
    ".lm.files": ("read_lm", "write_lm"),
    ".lm.model": ("LanguageModel",),
    ".lm.prune": ("prune_lm",),
    ".lm.training": ("train_lm",),
    ".lm.reverse": ("reverse_lm",),
    ".transcript.result": ("Refinement", "Transcript"),
    ".transcript.passes": ("Island", "Pass"),
    ".corpus.scoring": ("WordErrors", "score"),
    ".recognizer": ("Recognizer",),
    ".recipes.stream.job": ("Partial", "Stream"),
    ".recipes.align.job": ("align",),
    ".recipes.graphs.job": ("build_graph",),
    ".corpus.preparation": ("prepare",),
    ".decoder.search.islands": ("IslandCounts",),
}
__getattr__ = lazy_names(__name__, _MODULES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
