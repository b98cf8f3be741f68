"""Threads that share out a job, at any depth, and the processor time that a job takes on them."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from .errors import TofroError

Item = TypeVar("Item")
Result = TypeVar("Result")
_Task = tuple[Callable[[], Any], Future[Any]]

_clock = threading.local()


def processor_time() -> float:
    """Return this thread's processor seconds, with those that others have spent on its tasks."""
    return time.thread_time() + getattr(_clock, "elsewhere", 0.0)


@contextmanager
def other_threads_time() -> Iterator[None]:
    """Count as this thread's own all that the process does meanwhile, for a library's threads."""
    began = time.process_time() - time.thread_time()
    yield
    _add_seconds(time.process_time() - time.thread_time() - began)


def _add_seconds(seconds: float) -> None:
    _clock.elsewhere = getattr(_clock, "elsewhere", 0.0) + seconds


def default_jobs() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThreadPool:
    """The calling thread and ``jobs - 1`` helpers; by default one thread for each core.

    A caller never just waits: it takes its own tasks while any are left. So a task may hand out
    tasks in turn, which go to a helper only if one is idle.
    """

    def __init__(self, jobs: int | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise TofroError(f"jobs must be 1 or more, not {jobs}")
        self.jobs = jobs or default_jobs()
        self._helpers = ThreadPoolExecutor(max(self.jobs - 1, 1), "tofro")

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Return the result for each item."""
        return list(self.stream(work, items, ahead=len(items) + 1))

    def stream(
        self, work: Callable[[Item], Result], items: Iterable[Item], ahead: int
    ) -> Iterator[Result]:
        """Yield the results in order, having taken at most ``ahead`` items for each thread."""
        waiting: deque[_Task] = deque()
        results: deque[Future[Any]] = deque()
        try:
            for item in items:
                results.append(Future())
                waiting.append((partial(work, item), results[-1]))
                if self.jobs > 1 and len(results) > 1:
                    self._helpers.submit(_take, waiting)
                if len(results) >= (ahead * self.jobs if self.jobs > 1 else 1):
                    yield _await(results.popleft(), waiting)
            while results:
                yield _await(results.popleft(), waiting)
        finally:
            waiting.clear()


ONE_THREAD = ThreadPool(1)


def _take(waiting: deque[_Task]) -> None:
    """Do the next task, if there is one."""
    with suppress(IndexError):
        task, future = waiting.popleft()
        began = processor_time()
        try:
            future.set_result((task(), threading.get_ident(), processor_time() - began))
        except Exception as error:
            future.set_exception(error)


def _await(future: Future[Any], waiting: deque[_Task]) -> Any:
    while waiting and not future.done():
        _take(waiting)
    result, thread, seconds = future.result()
    if thread != threading.get_ident():
        _add_seconds(seconds)
    return result
