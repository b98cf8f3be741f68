"""Work through a list on a Dask cluster, in order, with only a little of it in flight."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from ...base.errors import TofroError, warn

Item = TypeVar("Item")
Result = TypeVar("Result")

LOCAL = "local"
_LOOPBACK = "127.0.0.1"
_TIMEOUT = 10  # seconds, for the scheduler to answer
_AHEAD = 8  # tasks for each thread
_LARGEST_TASK = 4


@contextmanager
def connect(address: str, jobs: int) -> Iterator[Any]:
    """Yield a client. `LOCAL` starts a scheduler, and ``jobs`` workers, that listen on loopback."""
    try:
        import distributed
    except ImportError:
        raise TofroError("--scheduler needs Dask; run: pip install 'tofro[cluster]'") from None
    with ExitStack() as stack:
        target: Any = address
        if address == LOCAL:
            target = distributed.LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0", "dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(target)
        try:
            client = distributed.Client(target, timeout=_TIMEOUT, set_as_default=False)
        except (OSError, ValueError):
            problem = f"no Dask scheduler answers at {address}"
            raise TofroError(f"{problem}; give the address that `dask scheduler` prints") from None
        yield stack.enter_context(client)


def ask_workers(client: Any, work: Callable[[], Item]) -> Item:
    """Run ``work`` on each worker that there is, and return the first answer that comes."""
    import distributed

    with _cluster_errors():
        if not (workers := list(client.nthreads())):
            warn("the scheduler has no workers yet; waiting for `dask worker ADDRESS`")
        answers = [
            client.submit(work, workers=worker, allow_other_workers=bool(worker), pure=False)
            for worker in workers or [None]
        ]
        return next(distributed.as_completed(answers, loop=client.loop)).result()


def stream(
    client: Any, work: Callable[[list[Item]], list[Result]], items: Iterable[Item], count: int
) -> Iterator[Result]:
    """Yield what ``work`` gives for each few of the items. Dask repeats a lost worker's tasks."""
    with _cluster_errors():
        threads, remaining = sum(client.nthreads().values()), iter(items)
        size = min(max(count // (_AHEAD * max(threads, 1)), 1), _LARGEST_TASK)
        pending: deque[Any] = deque()
        for number in range(1, -(-count // size) + 1):
            pending.append(client.submit(partial(work, list(islice(remaining, size))), pure=False))
            if number % _AHEAD == 0:  # workers come and go
                threads = sum(client.nthreads().values())
            while len(pending) >= _AHEAD * max(threads, 1):
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()


@contextmanager
def _cluster_errors() -> Iterator[None]:
    import distributed

    try:
        yield
    except distributed.KilledWorker:
        problem = "several workers died on the same utterances"
        raise TofroError(f"{problem}; give them more memory, and run this again") from None
    except (CancelledError, OSError):
        raise TofroError(
            "the scheduler is gone; start it, and the same command will go on"
        ) from None
    except ImportError as error:
        raise TofroError(f"a worker cannot start ({error}); install this tofro there") from None
