"""Go through a data directory on several threads."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from ..base.errors import TofroError
from ..base.progress import Progress
from ..base.threads import ThreadPool
from ..corpus.data_dir import DataDir, Utterance

Outcome = TypeVar("Outcome")

AHEAD = 16  # utterances queued for each thread, so that a long one does not idle the others


def attempt(work: Callable[[Utterance], Outcome], utterance: Utterance) -> Outcome | TofroError:
    """Return the outcome, or the error that it met."""
    try:
        return work(utterance)
    except TofroError as error:
        return TofroError(str(error))  # without the traceback, which holds on to the audio
    except MemoryError:
        return TofroError("memory ran out; lower --jobs or the beams")


def for_each(
    data: DataDir,
    work: Callable[[Utterance], Outcome],
    threads: ThreadPool,
    progress: Progress,
    task: str,
) -> Iterator[tuple[str, Outcome | TofroError]]:
    """Yield each utterance's `attempt`, in the directory's order."""
    progress(task, 0, len(data.utterances))
    for i, result in enumerate(threads.stream(partial(attempt, work), data.utterances, AHEAD)):
        yield data.utterances[i].id, result
        progress(task, i + 1, len(data.utterances))


def successes(
    results: Iterator[tuple[str, Outcome | TofroError]], failed: dict[str, str]
) -> dict[str, Outcome]:
    """Return the outcomes, and put the errors into ``failed``. All may not fail."""
    outcomes = {}
    for name, result in results:
        if isinstance(result, TofroError):
            failed[name] = str(result)
        else:
            outcomes[name] = result
    if not outcomes:
        raise TofroError(
            "every utterance failed, as {} did: {}".format(*next(iter(failed.items())))
        )
    return outcomes
