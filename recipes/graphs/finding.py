"""The graphs and the rescoring LM for a model: the user's own, or the embedded ones."""

import os
from pathlib import Path
from typing import NamedTuple, TypeVar

from ...acoustic.ctc.hmms import CtcHmms
from ...acoustic.kaldi.folder import WHOLE_GRAPH, VoskFolder
from ...acoustic.kaldi.hmms import KaldiHmms
from ...acoustic.model import AcousticModel
from ...base.cache import cached
from ...base.embedded import EMBEDDED, embedded_files, locate_lm
from ...base.errors import FilePath, TofroError, file_error, warn
from ...base.files import digest
from ...base.progress import Progress
from ...fst.symbols import read_symbols
from ...graph import components, hclg, kaldi_hclg
from ...graph.components import Components
from ...graph.hclg import Graphs
from ...graph.lexicon.files import GRAMMARS, locate_lexicon
from ...graph.sources import Costs, Sources
from ...lattice.rescoring import Rescorer, cached_automaton
from ...lm.const_arpa import ConstArpa
from ...lm.encoding import LmAutomaton
from ...lm.prune import check_threshold
from ..settings import NetworkSettings

EMBEDDED_PRUNE = 1e-6
"""The threshold at which the embedded LM is pruned, unless the user gives another."""
MAX_NGRAMS = 300_000
"""How many n-grams, beside the unigrams, are left of a user's LM by default."""

_WHOLE_LM = "rescore.tofro"

AnyGraphs = TypeVar("AnyGraphs", bound=Graphs)


class Rescoring(NamedTuple):
    """What the lattices are rescored with, and how the settings name it."""

    name: str = "none"
    rescorer: Rescorer | None = None


def folders_of(*places: FilePath | None) -> tuple[Path, ...]:
    """Return the folders in or near which a Kaldi system's ``phones.txt`` may be."""
    given = [Path(place) for place in places if place is not None]
    return tuple(folder for path in given for folder in (path, *path.parents[:2]))


def lexicon_for(model: AcousticModel, lexicon: FilePath | None) -> FilePath | None:
    """Return the lexicon's file. A CTC model needs none, as it spells."""
    if lexicon is not None:
        return locate_lexicon(lexicon)
    if isinstance(model.hmms, KaldiHmms):
        if own := model.hmms.folder.lexicon_graph:
            return own
        raise TofroError("a Kaldi model needs its own words; give its `lang` folder as --lexicon")
    return None if isinstance(model.hmms, CtcHmms) else embedded_files().lexicon


def find_sources(
    model: AcousticModel,
    lexicon: FilePath | None = None,
    lm: FilePath | None = None,
    prune: float | None = None,
    max_ngrams: int | None = None,
) -> Sources:
    """Without an LM, that of a ``lang`` or Vosk folder is taken, or else the embedded one."""
    words = lexicon_for(model, lexicon)
    folders = [] if lexicon is None else [Path(lexicon)]
    if isinstance(model.hmms, KaldiHmms) and (own := model.hmms.folder.lexicon_graph):
        folders.append(own.parent)
    lm = lm or next(filter(os.path.isfile, (f / name for f in folders for name in GRAMMARS)), None)
    if lm is None and isinstance(model.hmms, KaldiHmms):
        raise TofroError("a Kaldi model needs --lm, or a `lang` folder with a G.fst as --lexicon")
    if max_ngrams is not None and max_ngrams < 0:
        raise TofroError(f"max-ngrams must be 0 or more, not {max_ngrams}")
    if prune is None and max_ngrams is None:
        prune, max_ngrams = (EMBEDDED_PRUNE, None) if lm in (None, EMBEDDED) else (0, MAX_NGRAMS)
    check_threshold(prune or 0)
    costs = Costs(model.transition_scale, model.silence_prob, model.word_cost)
    return Sources(model.hmms, words, locate_lm(lm or EMBEDDED), prune or 0, max_ngrams, costs)


def make_graphs(sources: Sources, progress: Progress) -> Graphs:
    """Build the graphs, or fetch them from the cache."""

    def build() -> Graphs:
        from ...graph.build import build_graphs  # a warm start should not wait for OpenFst to load

        return build_graphs(sources, progress)

    return _noticed(
        cached("graphs", [hclg.FORMAT_VERSION, sources.identity], Graphs.load, build), sources
    )


def make_components(sources: Sources, progress: Progress, *, spells: bool = False) -> Components:
    """The same for a dynamic network. With ``spells``, words can be added to it."""

    def build() -> Components:
        from ...graph.build_components import build_components

        return build_components(sources, spells, progress)

    identity = [components.FORMAT_VERSION, sources.identity, spells]
    return _noticed(cached("networks", identity, Components.load, build), sources)


def _noticed(graphs: AnyGraphs, sources: Sources) -> AnyGraphs:
    if {sources.lexicon, sources.lm} - {None, *embedded_files()}:
        for notice in graphs.meta["notices"]:
            warn(notice)
    return graphs


def save_graphs(graphs: Graphs, sources: Sources, folder: Path, progress: Progress) -> None:
    """If the user's LM was pruned, the whole one is kept beside the graphs, and written first."""
    if graphs.meta["is_pruned"] and sources.lm != embedded_files().lm:
        automaton = cached_automaton(sources.lm, progress, is_open=graphs.spells)
        automaton.save(folder / _WHOLE_LM)
    graphs.save(folder)


def ready_graph(model: AcousticModel) -> Path | None:
    """Return the folder of a Kaldi model's own ``HCLG.fst``, unless it has the parts of one."""
    if not isinstance(model.hmms, KaldiHmms) or model.hmms.folder.lexicon_graph:
        return None
    return model.hmms.folder.whole_graph


def own_rescoring(model: AcousticModel, settings: NetworkSettings) -> VoskFolder | None:
    """Return a Vosk model's folder, if its own LM is searched. Say what of it is not used."""
    if not (isinstance(model.hmms, KaldiHmms) and isinstance(own := model.hmms.folder, VoskFolder)):
        return None
    is_searched = (
        settings.lm is None and settings.grammar is None and settings.graph in (None, own.graph)
    )
    unused = [*own.unused, *["rescore/G.carpa"] * bool(own.rescoring_lms and not is_searched)]
    if unused:
        warn(f"{own.root}: tofro does not use {' or '.join(unused)}")
    return own if is_searched else None


def open_graphs(model: AcousticModel, place: FilePath) -> Graphs:
    """Open graphs that `tofro graph` wrote, or Kaldi's, if they fit the model."""
    theirs = Path(place) if Path(place).suffix == ".fst" else Path(place, WHOLE_GRAPH)
    if os.path.exists(theirs) and not os.path.exists(Path(place, hclg.FILE_NAME)):  # noqa: PTH110
        if not isinstance(model.hmms, KaldiHmms):
            raise file_error(
                theirs, "this is Kaldi's graph; give the folder of final.mdl as --model"
            )
        return kaldi_hclg.read_kaldi_graph(theirs, model.hmms)
    graphs = Graphs.load(place)
    if graphs.meta.get("hmms") != model.hmms.fingerprint:
        problem = "this graph was built for another acoustic model"
        raise file_error(place, f"{problem}; give that --model, or run `tofro graph` with this one")
    return graphs


def find_rescoring(
    graphs: Graphs,
    asked: FilePath | None,
    origin: Sources | FilePath,
    progress: Progress,
    own: VoskFolder | None = None,
) -> Rescoring:
    """By default, take a Vosk folder's ``own`` larger LM, or the whole LM of a pruned graph."""
    if own and own.rescoring_lms and asked != "none":
        old, new = own.rescoring_lms
        symbols = (
            read_symbols(own.graph / "words.txt")
            if graphs.backward
            else dict(enumerate(graphs.words))
        )
        old_lm = None if graphs.backward else cached_automaton(old, progress, symbols=symbols)
        rescorer = Rescorer(asked or ConstArpa(new, symbols), old_lm=old_lm, progress=progress)
        return Rescoring(os.fspath(asked or new), rescorer)
    if asked == "none" or (asked is None and not graphs.meta.get("is_pruned")):
        return Rescoring()
    if graphs.backward is None:
        raise TofroError(
            "HCLG.fst does not tell its LM's costs; build graphs with `tofro graph`, or decode and "
            "then run `tofro lattice rescore` with --old-lm"
        )
    if asked is None and graphs.meta["lm"] == digest(embedded_files().lm):
        asked = EMBEDDED
    if asked is None and not isinstance(origin, Sources):
        path = (Path(origin) if Path(origin).is_dir() else Path(origin).parent) / _WHOLE_LM
        if not path.exists() or (automaton := LmAutomaton.load(path)).source != graphs.meta["lm"]:
            problem = "the graph's whole LM is not here; copy it too, or give --rescore"
            raise file_error(path, problem)
        return Rescoring(str(path), Rescorer(automaton))
    lm = origin.lm if asked is None and isinstance(origin, Sources) else str(asked)
    automaton = cached_automaton(locate_lm(lm), progress, is_open=graphs.spells)
    return Rescoring(os.fspath(lm), Rescorer(automaton))
