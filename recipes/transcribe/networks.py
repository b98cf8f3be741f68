"""A model's decoders: over a static or a dynamic network, and with phrases to boost."""

import threading
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from ...acoustic.model import AcousticModel
from ...base.errors import FilePath, TofroError, warn
from ...base.progress import Progress
from ...decoder.search.decoder import Decoder
from ...graph.boosting import Booster, CannotSpell
from ...graph.grammar.reading import names_file
from ...graph.hclg import Graphs
from ...graph.lexicon.pronouncer import Pronouncer
from ...graph.sources import Sources
from ..graphs import finding
from ..graphs.extra_words import ExtraWords, Pronunciations
from ..settings import NetworkKind, NetworkSettings
from .grammars import LoadedGrammar, load_grammar

_GRAMMARS_KEPT = 8


class LoadedNetwork(NamedTuple):
    """A decoder, what rescores its lattices, and what a summary says of them."""

    decoder: Decoder
    rescoring: finding.Rescoring
    description: dict[str, Any]
    booster: Booster | None = None
    grammar: LoadedGrammar | None = None


class Networks:
    """Loads each kind of network when it is first needed. Threads may share it."""

    def __init__(self, model: AcousticModel, settings: NetworkSettings, progress: Progress) -> None:
        if all(
            own is None for own in (settings.graph, settings.lexicon, settings.lm, settings.grammar)
        ):
            settings = replace(settings, graph=finding.ready_graph(model))
        self._own_lms = finding.own_rescoring(model, settings)
        self._model, self.settings, self._progress = model, settings, progress
        self._lock = threading.Lock()
        self._loaded: dict[NetworkKind, LoadedNetwork] = {}
        self._extra: dict[NetworkKind, Pronunciations] = {}  # what each of those was built with
        self._grammars: dict[str, LoadedNetwork] = {}
        self._latest: tuple[NetworkSettings, LoadedNetwork] | None = None

    def load(self, **changes: Any) -> LoadedNetwork:
        """Return the network of the settings, perhaps with other phrases, grammar or kind."""
        wanted = replace(self.settings, **changes)
        if wanted.grammar is not None:
            return self._of_grammar(wanted)
        kind = wanted.kind if wanted.network or wanted.phrases else self.settings.kind
        with self._lock:
            extra = self._extra_of(wanted)
            if kind not in self._loaded or extra != self._extra[kind]:
                loaded = self._static(extra) if kind == "static" else self._dynamic(extra)
                self._loaded[kind], self._extra[kind], self._latest = loaded, extra, None
            if not wanted.phrases:
                return self._loaded[kind]
            if self._latest is None or self._latest[0] != wanted:
                self._latest = wanted, self._boosted(wanted)
            return self._latest[1]

    @cached_property
    def _pronouncer(self) -> Pronouncer:
        return Pronouncer(self._model.hmms, finding.lexicon_for(self._model, self.settings.lexicon))

    @cached_property
    def _extra_words(self) -> ExtraWords:
        return ExtraWords(self._model.hmms, self._sources({}).lm)

    def _extra_of(self, wanted: NetworkSettings) -> Pronunciations:
        if not wanted.extra_lexicon:
            return {}
        if self.settings.graph is not None:
            warn("a ready graph takes no --extra-lexicon; give that to `tofro graph`")
            return {}
        return self._extra_words.of(wanted.extra_lexicon, is_boosting=bool(wanted.phrases))

    def _sources(self, extra: Pronunciations, prune: float | None = None) -> Sources:
        sources = finding.find_sources(self._model, self.settings.lexicon, self.settings.lm, prune)
        return replace(sources, extra=extra)

    def _of_grammar(self, wanted: NetworkSettings) -> LoadedNetwork:
        """The latest few grammars that were given as phrases or text are kept."""
        key = repr((wanted.grammar, wanted.reject, wanted.extra_lexicon))
        with self._lock:
            if not (found := self._grammars.pop(key, None)):
                decoder, grammar = load_grammar(self._model, wanted, self._pronouncer)
                described = {
                    "network": "static",
                    "graph": None,
                    "rescore": "none",
                    "reject": wanted.reject,
                }
                described["grammar"] = str(wanted.grammar)[:200]
                found = LoadedNetwork(decoder, finding.Rescoring(), described, None, grammar)
            if not any(map(names_file, (wanted.grammar, wanted.extra_lexicon))):  # which may change
                self._grammars = dict([*self._grammars.items(), (key, found)][-_GRAMMARS_KEPT:])
            return found

    def _static(self, extra: Pronunciations) -> LoadedNetwork:
        model, graph = self._model, self.settings.graph
        if graph is None:
            sources = self._sources(extra)
            return self._finish("static", finding.make_graphs(sources, self._progress), sources)
        pair = finding.open_graphs(model, graph)
        if not pair.meta.get("marks_words", True):
            warn(f"{graph}: its phones mark no words, so word times are rough; see `tofro graph`")
        return self._finish("static", pair, graph)

    def _dynamic(self, extra: Pronunciations, *, spells: bool = False) -> LoadedNetwork:
        if self.settings.graph is not None:
            problem = "a dynamic network, which boosting needs too, takes no graph"
            raise TofroError(f"{problem}; give the --lexicon and --lm that it was made from")
        sources = self._sources(extra, prune=0)
        parts = finding.make_components(sources, self._progress, spells=spells)
        booster = Booster(parts, self._pronouncer)
        return self._finish("dynamic", parts, sources)._replace(booster=booster)

    def _finish(self, kind: NetworkKind, pair: Graphs, origin: Sources | FilePath) -> LoadedNetwork:
        rescoring = finding.find_rescoring(
            pair, self.settings.rescore, origin, self._progress, self._own_lms
        )
        graph = self.settings.graph and str(self.settings.graph)
        description = {"network": kind, "graph": graph, "rescore": rescoring.name}
        description |= {key: pair.meta[key] for key in pair.meta.keys() & {"lexicon_parts"}}
        return LoadedNetwork(Decoder(pair, self._model.beams), rescoring, description)

    def _boosted(self, wanted: NetworkSettings) -> LoadedNetwork:
        plain = self._loaded["dynamic"]
        assert plain.booster
        if plain.rescoring.rescorer is not None:
            raise TofroError(
                "rescoring would undo the boost; give --rescore none, or that LM as --lm"
            )
        try:
            boost = plain.booster(wanted.phrases, wanted.extra_lexicon)
        except CannotSpell:  # the network gets its loop of phones only now
            if plain.booster.network.has_phone_loop:
                raise
            plain = self._loaded["dynamic"] = self._dynamic(self._extra["dynamic"], spells=True)
            assert plain.booster
            boost = plain.booster(wanted.phrases, wanted.extra_lexicon)
        phrases = {" ".join(words): weight for words, weight in wanted.phrases.items()}
        return plain._replace(
            decoder=plain.decoder.boosted(boost), description=plain.description | {"boost": phrases}
        )
