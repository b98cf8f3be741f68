"""Decoding on Dask's workers. A task holds the settings and some utterances' places.

Only the workers load the model and the graphs. The client asks one of them for the defaults that
depend on those, which the journal needs.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

from ...base.errors import FilePath, TofroError
from ...base.files import digest
from ...base.progress import Progress, no_progress
from ...base.specifiers import STDIN, Specifier
from ...base.threads import ONE_THREAD
from ...base.version import __version__
from ...corpus.data_dir import read_data_dir
from ...graph.grammar.reading import names_file
from ..settings import Settings
from ..transcribe.inputs import adapts
from ..transcribe.job import Transcriber
from ..transcribe.matrices import open_scores
from ..transcribe.speakers import Adapted, in_order
from . import cluster
from .journal import Entry
from .results import prepare_output
from .threads import Entries, Task, decode_into, describe, work_for

_IN_FOLDERS = ("graph.tofro", "*.fst", "lexicon*.txt")
_GRAPH_HEAD = 1 << 20  # bytes; the header of one of our graphs has its arrays' checksums


class _Job(NamedTuple):
    """All that a worker needs to do as its client would."""

    id: str
    settings: Settings
    working_dir: str
    data_dir: str
    digests: list[str]


def decode_on_workers(
    settings: Settings,
    data_dir: FilePath,
    out_dir: FilePath,
    scheduler: str,
    jobs: int,
    overwrite: bool,
    progress: Progress,
) -> dict[str, Any]:
    """Decode on a scheduler's workers, and return the summary."""
    scores, allow_pipes = settings.model.scores, settings.model.allow_pipes
    scored = None if scores is None else open_scores(scores, allow_pipes)
    data = read_data_dir(data_dir, allow_pipes=allow_pipes, scored=scored)
    folder = prepare_output(out_dir)
    job = _Job(uuid4().hex, settings, str(Path.cwd()), os.fspath(data_dir), _digests(settings))
    if scores is not None and STDIN in Specifier.of(scores).inputs():
        raise TofroError("workers cannot read this process's input; save the scores as a file")
    with cluster.connect(scheduler, jobs) as client:
        described, is_adapted = cluster.ask_workers(client, partial(_describe, job))

        def adapt_each(speakers: list[str]) -> Iterator[dict[str, Adapted]]:
            return cluster.stream(client, partial(_adapt, job, described), speakers, len(speakers))

        def decode(places: range) -> Entries:
            names = [data.utterances[place].id for place in places]
            found = in_order(names, data.speakers(), adapt_each) if is_adapted else repeat(None)
            tasks = zip(places, found, strict=False)
            yield from cluster.stream(
                client, partial(_decode_part, job, described), tasks, len(places)
            )

        everything = described | {"jobs": jobs, "scheduler": scheduler}
        return decode_into(folder, data, everything, overwrite, decode, progress)


def _digests(settings: Settings) -> list[str]:
    """Tell whether two machines see the same files, without loading them."""
    network, found = settings.network, [__version__]
    for name in (
        network.graph,
        network.lexicon,
        network.lm,
        network.rescore,
        network.extra_lexicon,
        network.grammar,
    ):
        if isinstance(name, str | os.PathLike) and names_file(name):
            files = [Path(name), *(file for kind in _IN_FOLDERS for file in Path(name).glob(kind))]
            limit = _GRAPH_HEAD if name is network.graph else None
            found += [digest(file, limit) for file in sorted(files) if file.is_file()]
    return found


_lock = threading.Lock()
_loaded: dict[str, Any] = {}  # the latest transcriber and job of this process


def _describe(job: _Job) -> tuple[dict[str, Any], bool]:
    with _starting():
        own = _transcriber(job)
        return describe(own, job.settings), adapts(own.model, own.scores)


def _adapt(job: _Job, described: dict[str, Any], speakers: list[str]) -> list[dict[str, Adapted]]:
    inputs, _ = _started(job, described)
    return [inputs.speakers.adapt(ONE_THREAD, speaker) for speaker in speakers]


def _decode_part(job: _Job, described: dict[str, Any], tasks: list[Task]) -> list[Entry]:
    _, work = _started(job, described)
    return list(map(work, tasks))


def _started(job: _Job, described: dict[str, Any]) -> Any:
    """Return a job's inputs, and the function that decodes one of them."""
    with _starting():
        if _loaded.get("job") != job.id:
            transcriber = _transcriber(job)
            if describe(transcriber, job.settings) != described:
                raise TofroError("its model or graph differs from another worker's")
            inputs = transcriber.inputs(transcriber.read_data(job.data_dir))
            _loaded.update(
                started=(inputs, work_for(transcriber, job.settings, inputs, ONE_THREAD)),
                job=job.id,
            )
        return _loaded["started"]


def _transcriber(job: _Job) -> Transcriber:
    """A later job on the same files keeps the one that is loaded."""
    os.chdir(job.working_dir)
    if _loaded.get("made_of") != (made_of := (job.settings, job.working_dir, job.digests)):
        _loaded.clear()
        if _digests(job.settings) != job.digests:
            raise TofroError("its graph, lexicon, LM or tofro differs from the one here")
        _loaded.update(transcriber=Transcriber(job.settings, None, no_progress), made_of=made_of)
    return _loaded["transcriber"]


@contextmanager
def _starting() -> Iterator[None]:
    try:
        with _lock:
            yield
    except (TofroError, OSError) as error:
        remedy = "workers need this folder and all inputs on shared storage, under the same paths"
        raise TofroError(f"a worker cannot start: {error} ({remedy})") from None
