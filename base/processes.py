"""Run one of our modules in a process of its own.

These are plain subprocesses. `multiprocessing` would import the caller's main script again, and
cannot start from inside a caller's own pool.
"""

import os
import subprocess
import sys
from typing import Any


def start_module(
    name: str, stdout: Any, stderr: Any, **variables: str
) -> "subprocess.Popen[bytes]":
    """The process finds the same packages as this one, and reads its task from a pipe."""
    paths = os.pathsep.join(path or "." for path in sys.path)
    environment = {**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1", **variables}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        env=environment,
    )
