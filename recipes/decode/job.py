"""Decode a data directory, here or on a scheduler's workers."""

from dataclasses import replace
from typing import Any

from ...base.errors import FilePath
from ...base.progress import Progress
from ...base.threads import ThreadPool
from ..settings import Settings
from ..transcribe.job import Transcriber
from .journal import as_begun
from .threads import decode_on_threads
from .workers import decode_on_workers


def decode(
    settings: Settings,
    data_dir: FilePath,
    out_dir: FilePath,
    scheduler: str | None,
    threads: ThreadPool,
    overwrite: bool,
    progress: Progress,
    loaded: Transcriber | None = None,
) -> dict[str, Any]:
    """Write the results, and return their summary. A ``loaded`` transcriber is used if it fits."""
    settings = settings if overwrite else as_begun(settings, out_dir)
    if scheduler is not None:
        return decode_on_workers(
            settings, data_dir, out_dir, scheduler, threads.jobs, overwrite, progress
        )
    by_call: Any = {"search": settings.search, "keep_reference": settings.keep_reference}
    if loaded is None or replace(loaded.settings, **by_call) != settings:
        loaded = Transcriber(settings, threads.jobs, progress)
    return decode_on_threads(loaded, settings, data_dir, out_dir, threads, overwrite)
