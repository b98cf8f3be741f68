import threading
import time

import pytest

from tofro import TofroError
from tofro.base.threads import ThreadPool, processor_time


@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_tasks_may_hand_out_tasks(jobs):
    threads = ThreadPool(jobs)
    table = threads.map(lambda row: threads.map(lambda column: row * column, range(7)), range(9))
    assert table == [[row * column for column in range(7)] for row in range(9)]


def test_as_many_tasks_run_at_once_as_there_are_jobs():
    meeting = threading.Barrier(3, timeout=60)
    assert sorted(ThreadPool(3).map(lambda _: meeting.wait(), range(3))) == [0, 1, 2]


def test_a_stream_reads_only_a_little_ahead():
    items = iter(range(1000))
    results = ThreadPool(2).stream(str, items, ahead=3)
    assert [next(results), next(results), next(items)] == ["0", "1", 7]


def test_an_error_reaches_the_caller():
    with pytest.raises(IndexError):
        ThreadPool(2).map([1, 2].__getitem__, [0, 1, 2])
    with pytest.raises(TofroError, match="jobs"):
        ThreadPool(0)


def test_a_helpers_time_counts_as_the_callers():
    meeting, caller = threading.Barrier(2, timeout=60), threading.get_ident()

    def work(_):
        began = time.thread_time()
        meeting.wait()
        sum(range(0 if threading.get_ident() == caller else 10**6))
        return time.thread_time() - began

    began = processor_time()
    spent = sum(ThreadPool(2).map(work, range(2)))
    assert processor_time() - began >= spent
