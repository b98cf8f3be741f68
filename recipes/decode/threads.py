"""Decode in this process. Dask's workers do the same work, and their client the same writing."""

import os
import zlib
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...base.errors import FilePath, TofroError
from ...base.files import to_json
from ...base.progress import Progress
from ...base.threads import ThreadPool
from ...corpus.data_dir import DataDir, Utterance
from ...decoder.search.options import as_settings
from ...transcript.result import Transcript
from ..batch import AHEAD, attempt
from ..settings import Settings
from ..transcribe.inputs import Inputs
from ..transcribe.job import Transcriber
from ..transcribe.speakers import Adapted
from .journal import Entry, open_journal
from .results import entry_of, prepare_output, write_results

Task = tuple[int, Adapted | None]
"""An utterance's place in the directory, and what is known of its speaker."""
Entries = Generator[Entry, None, None]

_TASK = "decoding"


def decode_on_threads(
    transcriber: Transcriber,
    asked: Settings,
    data_dir: FilePath,
    out_dir: FilePath,
    threads: ThreadPool,
    overwrite: bool,
) -> dict[str, Any]:
    """Decode in this process, and return the summary."""
    settings = describe(transcriber, asked) | {"jobs": threads.jobs, "scheduler": None}
    data, folder = transcriber.read_data(data_dir), prepare_output(out_dir)

    def decode(places: range) -> Entries:
        inputs = transcriber.inputs(data)
        work = work_for(transcriber, asked, inputs, threads)
        adaptations = inputs.adaptations(data.utterances[places.start :], threads)
        yield from threads.stream(work, zip(places, adaptations, strict=True), AHEAD)

    return decode_into(folder, data, settings, overwrite, decode, transcriber.progress)


def describe(transcriber: Transcriber, asked: Settings) -> dict[str, Any]:
    """Return all that a run's results depend on, beside its data."""
    search = as_settings(transcriber.pipeline.decoder.chosen(asked.search))
    search |= {"keep_reference": True} if asked.keep_reference else {}
    return {**transcriber.description(), **search, "sources": transcriber.sources_digest}


def work_for(
    transcriber: Transcriber, asked: Settings, inputs: Inputs, threads: ThreadPool
) -> Callable[[Task], Entry]:
    pipeline = transcriber.pipeline
    chosen = pipeline.decoder.chosen(asked.search)
    pipeline.warm_up(chosen)
    references = inputs.data.references if asked.keep_reference else {}
    texts = {name: " ".join(words) for name, words in references.items()}
    if texts:
        pipeline.vocabulary.warn_of_lacking(" ".join(texts.values()))

    def transcribe(adapted: Adapted | None, utterance: Utterance) -> Transcript:
        if (text := texts.get(utterance.id)) is None and asked.keep_reference:
            raise TofroError("`text` has no line for it, so there is no reference to keep")
        with inputs.open(utterance, adapted) as source:
            found = pipeline.transcribe(utterance.id, source, chosen, threads, reference=text)
        seconds = found.scoring_seconds + (adapted.seconds if adapted else 0)
        return replace(found, scoring_seconds=seconds)

    def work(task: Task) -> Entry:
        utterance = inputs.data.utterances[task[0]]
        return entry_of(utterance.id, attempt(partial(transcribe, task[1]), utterance))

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
    if settings.get("keep_reference"):
        settings["references"] = zlib.crc32(to_json(data.transcribed().references).encode())
    with open_journal(folder, data.utterances, settings, overwrite) as journal:
        progress(_TASK, journal.done, total := len(data.utterances))
        with closing(decode(range(journal.done, total))) as entries:
            for entry in entries:
                journal.add(entry)
                progress(_TASK, journal.done, total)
        return write_results(folder, data, journal.entries(), settings)
