"""Decode in this process. Dask's workers do the same work, and their client the same writing."""

import os
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from ...base.errors import FilePath
from ...base.progress import Progress
from ...base.threads import ThreadPool
from ...corpus.data_dir import DataDir, Utterance
from ...decoder.search.options import SearchOptions, as_settings
from ...transcript.result import Transcript
from ..batch import AHEAD, attempt
from ..transcribe.job import Transcriber
from .journal import Entry, open_journal
from .results import entry_of, prepare_output, write_results

Work = Callable[[int], Entry]
"""Decodes the utterance at a place in the directory."""
Entries = Generator[Entry, None, None]

_TASK = "decoding"


def decode_on_threads(
    transcriber: Transcriber,
    options: SearchOptions,
    data_dir: FilePath,
    out_dir: FilePath,
    threads: ThreadPool,
    overwrite: bool,
) -> dict[str, Any]:
    """Decode in this process, and return the summary."""
    settings = describe(transcriber, options) | {"jobs": threads.jobs, "scheduler": None}
    data, folder = transcriber.read_data(data_dir), prepare_output(out_dir)

    def decode(places: range) -> Entries:
        yield from threads.stream(work_for(transcriber, options, data, threads), places, AHEAD)

    return decode_into(folder, data, settings, overwrite, decode, transcriber.progress)


def describe(transcriber: Transcriber, options: SearchOptions) -> dict[str, Any]:
    """Return all that a run's results depend on, beside its data."""
    search = as_settings(transcriber.pipeline.decoder.chosen(options))
    return {**transcriber.description(), **search, "sources": transcriber.sources_digest}


def work_for(
    transcriber: Transcriber, options: SearchOptions, data: DataDir, threads: ThreadPool
) -> Work:
    pipeline, inputs = transcriber.pipeline, transcriber.inputs(data, threads)
    chosen = pipeline.decoder.chosen(options)
    pipeline.warm_up(chosen)

    def transcribe(utterance: Utterance) -> Transcript:
        with inputs.open(utterance) as source:
            return pipeline.transcribe(utterance.id, source, chosen, threads)

    def work(place: int) -> Entry:
        utterance = data.utterances[place]
        return entry_of(utterance.id, attempt(transcribe, utterance))

    return work


def decode_into(
    folder: Path,
    data: DataDir,
    settings: dict[str, Any],
    overwrite: bool,
    decode: Callable[[range], Entries],
    progress: Progress,
) -> dict[str, Any]:
    """Decode what the folder's journal lacks, write the results, and return their summary."""
    settings = {"data": os.fspath(data.folder.resolve()), **settings}
    with open_journal(folder, data.utterances, settings, overwrite) as journal:
        progress(_TASK, journal.done, total := len(data.utterances))
        with closing(decode(range(journal.done, total))) as entries:
            for entry in entries:
                journal.add(entry)
                progress(_TASK, journal.done, total)
        return write_results(folder, data, journal.entries(), settings)
