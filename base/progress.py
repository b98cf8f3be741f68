"""How long jobs tell their callers where they stand."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Takes a task's name, the steps done and the steps in all. Any thread may call it."""

LM_TASK, RESCORING_TASK, COMPILING_TASK = "language model", "rescoring model", "compiled search"
ONE_TIME_TASKS = (LM_TASK, "forward graph", "backward graph", RESCORING_TASK, COMPILING_TASK)
"""What these tasks make is cached, so that later runs do without them."""


def no_progress(task: str, done: int, total: int) -> None:
    """The `Progress` of a caller that does not listen."""
