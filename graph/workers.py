"""Build both directions at once, each in a process of its own, as OpenFst holds the GIL.

A worker reads its task from stdin, prints a line at each step, and leaves its graph in a file.
"""

import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

from ..base.arrayfile import read_arrays, write_arrays
from ..base.errors import TofroError
from ..base.processes import start_module
from ..base.progress import Progress
from ..base.threads import default_jobs
from .hclg import DIRECTIONS, FORMAT_VERSION, Hclg
from .recipe import STEPS, HclParts, Parts, build_hclg

_SMALL = 20_000  # n-grams; below this, starting the workers takes longer than the work
_KIND = "half-built graph"


def build_both(parts: Parts | HclParts, progress: Progress) -> list[Hclg]:
    """Return the forward and the backward graph."""
    size = sum(parts.lm.counts) if isinstance(parts, Parts) else len(parts.pronunciations)
    if size + len(getattr(parts, "spelled_phones", ())) ** 3 < _SMALL or default_jobs() == 1:
        return [_build_here(parts, direction, progress) for direction in DIRECTIONS]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tofro-")))
        threads = stack.enter_context(ThreadPoolExecutor(len(DIRECTIONS)))
        results = []
        for direction in DIRECTIONS:
            log = stack.enter_context((folder / f"{direction}.log").open("wb"))
            worker = start_module(__name__, subprocess.PIPE, log, TMPDIR=str(folder))
            stack.callback(worker.kill)  # after an error or Ctrl-C, before the threads are joined
            results.append(threads.submit(_follow, worker, parts, direction, folder, progress))
        return [result.result() for result in results]


def _build_here(parts: Parts | HclParts, direction: str, progress: Progress) -> Hclg:
    task = f"{direction} graph"
    graph = build_hclg(
        parts, direction == "backward", lambda step: progress(task, STEPS.index(step), len(STEPS))
    )
    progress(task, len(STEPS), len(STEPS))
    return graph


def _follow(
    worker: "subprocess.Popen[bytes]",
    parts: Parts | HclParts,
    direction: str,
    folder: Path,
    progress: Progress,
) -> Hclg:
    """Hand a worker its task, pass its progress on, and return its graph."""
    assert worker.stdin and worker.stdout
    with suppress(BrokenPipeError), worker.stdin:  # a worker that died says why below
        pickle.dump((parts, direction, folder / direction), worker.stdin)
    with worker.stdout:
        for line in worker.stdout:
            if line.strip().isdigit():
                progress(f"{direction} graph", int(line), len(STEPS))
    if worker.wait():
        log = (folder / f"{direction}.log").read_text(errors="replace").strip()
        cause = log.rpartition("\n")[2] or "it was killed; if memory ran out, raise --prune"
        raise TofroError(f"cannot build the {direction} graph: {cause}")
    return Hclg.from_arrays(read_arrays(folder / direction, _KIND, FORMAT_VERSION)[1], direction)


def _work() -> None:
    parts, direction, output = pickle.load(sys.stdin.buffer)  # from our parent, never from a file
    try:
        graph = _build_here(parts, direction, lambda _, done, __: print(done, flush=True))
        write_arrays(output, _KIND, FORMAT_VERSION, {}, graph.to_arrays(direction))
    except TofroError as error:
        sys.exit(str(error))
    except MemoryError:
        sys.exit("memory ran out; raise --prune")


if __name__ == "__main__":
    _work()
