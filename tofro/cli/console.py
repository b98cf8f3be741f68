"""Everything that goes to stderr: messages, warnings and progress."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..base.errors import TofroWarning
from ..base.progress import ONE_TIME_TASKS

_LOG_LINES = 10  # for each task, where stderr is no terminal
_ONCE = "preparing the model; this happens once, and may take a minute"


def printable(text: str) -> str:
    """Control characters, as a user's file may hold, are shown as escapes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(message: str) -> None:
    sys.stderr.write(f"tofro: {printable(message)}\n")


def say_failures(failed: dict[str, str]) -> None:
    """Name each utterance that failed, and why."""
    for name, problem in failed.items():
        say(f"error: {name}: {problem}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each distinct warning once, as a line with no source code."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", TofroWarning)
        warnings.showwarning = show
        yield


class ProgressDisplay:
    """A `Progress` that shows bars on a terminal, and a few lines in a log.

    Each ``with`` block has its own, so that results can be printed between them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> "ProgressDisplay":
        self._display = _Bars() if sys.stderr.isatty() else _Lines()
        return self

    def __call__(self, task: str, done: int, total: int) -> None:
        with self._lock:
            self._display.update(task, done, total)

    def __exit__(self, *_: object) -> None:
        self._display.close()


class _Lines:
    def __init__(self) -> None:
        self.shown: dict[str, int] = {}

    def update(self, task: str, done: int, total: int) -> None:
        if task in ONE_TIME_TASKS:
            if not self.shown.keys() & set(ONE_TIME_TASKS):
                say(_ONCE)
            if task not in self.shown:
                say(f"making the {task}")
            self.shown[task] = 0
        elif self.shown.get(task) != (line := done * _LOG_LINES // total):
            self.shown[task] = line
            say(f"{task}: {done}/{total}")

    def close(self) -> None:
        pass


class _Bars:
    """Starts at the first report, so that a run with none does not wait for rich to load."""

    def __init__(self) -> None:
        self.bars: Any = None
        self.tasks: dict[str, Any] = {}
        self.running: dict[str, None] = {}

    def update(self, task: str, done: int, total: int) -> None:
        if self.bars is None:
            from rich import console, progress

            self.bars = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TextColumn("{task.fields[count]}"),
                progress.TimeElapsedColumn(),
                console=console.Console(stderr=True),
                redirect_stdout=False,
            )
            self.bars.start()
        if task in ONE_TIME_TASKS:
            self._update_preparation(task, done < total)
            return
        if task not in self.tasks:
            self._end_preparation()
            self.tasks[task] = self.bars.add_task(task, total=total, count="")
        self.bars.update(self.tasks[task], completed=done, count=f"{done}/{total}")

    def _update_preparation(self, task: str, is_running: bool) -> None:
        """All such tasks share one bar, which names the latest that is still running."""
        self.running.pop(task, None)
        self.running |= {task: None} if is_running else {}
        if _ONCE not in self.tasks:
            self.tasks[_ONCE] = self.bars.add_task("", total=None, count="")
        if self.running:
            text = f"first run only: making the {[*self.running][-1]}"
            self.bars.update(self.tasks[_ONCE], description=text)

    def _end_preparation(self) -> None:
        if _ONCE in self.tasks:
            text = "first run only: the model is prepared"
            self.bars.update(self.tasks[_ONCE], description=text, total=1, completed=1)

    def close(self) -> None:
        if self.bars is not None:
            self._end_preparation()
            self.bars.stop()
