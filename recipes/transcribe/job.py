"""Load what some settings name, and transcribe with it."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...acoustic.audio import Recording, open_audio
from ...acoustic.catalog import load_model
from ...acoustic.model import ModelOptions
from ...base.embedded import locate_lm
from ...base.errors import FilePath, TofroError
from ...base.files import check_exists, digest, to_json
from ...base.progress import Progress
from ...base.threads import ThreadPool
from ...corpus.data_dir import DataDir, read_data_dir
from ...decoder.search.options import SearchOptions
from ...graph.components import Components
from ...graph.hclg import Graphs
from ...transcript.result import Transcript
from ..graphs.finding import folders_of
from ..settings import Settings
from .compiling import compiling
from .inputs import Inputs
from .matrices import check_length, look_up, open_scores
from .networks import LoadedNetwork, Networks
from .pipeline import Pipeline
from .sources import AudioSource, ScoreSource

# These are part of the journal's format, so that one from an earlier release can be finished.
_DIGEST_SALT = "0.1.0"
_FEW_PRONUNCIATIONS = 20_000


def _meta_for_digest(graphs: Graphs) -> dict[str, Any]:
    meta = {key: value for key, value in graphs.meta.items() if key != "lexicon_parts"}
    if not isinstance(graphs, Components) or graphs.has_phone_loop:
        return meta
    is_small = graphs.tables[0].words.size <= _FEW_PRONUNCIATIONS + 1
    return meta | ({"spelled_phones": []} if is_small else {})


class Transcriber:
    """A model and its networks, loaded. Every job that searches starts from one."""

    def __init__(
        self, settings: Settings, jobs: int | None, progress: Progress, *, is_live: bool = False
    ) -> None:
        self.settings, self.threads, self.progress = settings, ThreadPool(jobs), progress
        own, network = settings.model, settings.network
        near = folders_of(network.graph, network.lexicon)
        self.model = load_model(
            own.model,
            ModelOptions(
                near, own.feature_config, jobs=jobs, ivector_extractor=own.ivector_extractor
            ),
        )
        if is_live:
            self.model.live()  # one that cannot stream says so before its network is built
        self.frame_shift = own.frame_shift or self.model.frame_shift
        self.scores = None if own.scores is None else open_scores(own.scores, own.allow_pipes)
        if network.rescore is not None and network.rescore != "none":
            check_exists(locate_lm(network.rescore))  # before a minute goes into the graphs
        self.networks = Networks(self.model, network, progress)
        with compiling(self.model, self.networks.settings.kind, settings.search, progress):
            self.network = self.networks.load()
        self.pipeline = self.pipeline_of(self.network)
        self.pipeline.decoder.chosen(settings.search)

    def pipeline_of(self, network: LoadedNetwork) -> Pipeline:
        costs, model = self.settings.costs, self.model
        scale, rescorer = costs.acoustic_scale or model.acoustic_scale, network.rescoring.rescorer
        return Pipeline(
            model,
            network.decoder,
            rescorer,
            scale,
            costs.word_penalty,
            self.frame_shift,
            costs.mbr,
            network.grammar,
            costs.confidence,
        )

    def description(self, network: LoadedNetwork | None = None) -> dict[str, Any]:
        """Return the settings, other than the search's, with their defaults filled in."""
        return {
            **self.settings.file_names(),
            **(network or self.network).description,
            **vars(replace(self.settings.costs, acoustic_scale=self.pipeline.acoustic_scale)),
            "frame_shift": self.frame_shift,
        }

    @cached_property
    def sources_digest(self) -> str:
        """A digest of what the network's files held."""
        rescorer, extra = self.pipeline.rescorer, self.settings.network.extra_lexicon
        words = digest(extra) if isinstance(extra, str | os.PathLike) else extra
        parts = [
            _DIGEST_SALT,
            _meta_for_digest(self.pipeline.graphs),
            rescorer and rescorer.source,
            words,
        ]
        return hashlib.sha256(to_json(parts).encode()).hexdigest()[:16]

    def read_data(self, data_dir: FilePath) -> DataDir:
        allow_pipes = self.settings.model.allow_pipes
        return read_data_dir(data_dir, allow_pipes=allow_pipes, scored=self.scores)

    def inputs(self, data: DataDir) -> Inputs:
        return Inputs(self.model, self.frame_shift, data, self.scores, self.pipeline.first_pass)

    def transcribe_file(
        self, path: FilePath, pipeline: Pipeline, options: SearchOptions
    ) -> Transcript:
        with self.open_file(path, pipeline) as (name, source):
            return self.transcribe(name, source, pipeline, options)

    @contextmanager
    def open_file(self, path: FilePath, pipeline: Pipeline) -> Iterator[tuple[str, ScoreSource]]:
        """With given scores, the file need not exist: its name is looked up among them."""
        name = "_".join(Path(path).stem.split())
        if self.scores is not None:
            name = os.fspath(path) if os.fspath(path) in self.scores else name
            source = look_up(self.scores, name, self.model, self.frame_shift)
            with suppress(TofroError), open_audio(path) as recording:
                check_length(source, recording.seconds, name, self.frame_shift)
            yield name, source
            return
        with open_audio(path) as recording:
            yield name, self.source_of(recording.only(self.model.channel), pipeline)

    def source_of(self, recording: Recording, pipeline: Pipeline) -> AudioSource:
        if self.frame_shift != self.model.frame_shift:
            raise TofroError("frame-shift is for given scores; leave it out with audio")
        return AudioSource(recording, pipeline.score_alone, self.frame_shift)

    def transcribe(
        self,
        name: str,
        source: ScoreSource,
        pipeline: Pipeline,
        options: SearchOptions,
        reference: str | None = None,
    ) -> Transcript:
        chosen = pipeline.decoder.chosen(options)
        if reference is not None:
            pipeline.vocabulary.warn_of_lacking(reference)
        return pipeline.transcribe(name, source, chosen, self.threads, self.progress, reference)
