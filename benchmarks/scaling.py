"""`tofro decode` with more threads, on Dask's workers, and on ten times the utterances."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import figure, print_table, timed


@contextlib.contextmanager
def dask_cluster(folder):
    """Yield the address of a scheduler with two workers, all on loopback."""

    def start(*arguments):
        flags = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command = [sys.executable, "-m", "dask", *arguments, *flags]
        stack.callback(
            stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)).kill
        )

    with contextlib.ExitStack() as stack:
        start("scheduler", "--port", "0", "--scheduler-file", file := folder / "scheduler.json")
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        subprocess.run(
            [
                sys.executable,
                "-c",
                f"import distributed as d; d.Client({address!r}).wait_for_workers(2)",
            ],
            check=True,
        )
        yield address


def run(test_set, out):
    with tempfile.TemporaryDirectory() as name:
        folder, found = Path(name), {}
        for copies in (1, 10):
            paths = [u.source.locate(u.source.text) for u in test_set.utterances] * copies
            (data := folder / str(copies)).mkdir()
            (data / "wav.scp").write_text(
                "".join(f"{i} {Path(p).absolute()}\n" for i, p in enumerate(paths))
            )

        def decode(label, copies, *flags):
            found[label] = timed("decode", folder / str(copies), folder / label, *flags)[:2]

        decode("--jobs 1", 1, "--jobs", "1")
        decode("--jobs 2", 1, "--jobs", "2")
        with dask_cluster(folder) as address:
            decode("two fresh Dask workers", 1, "--scheduler", address)
            decode("the same again", 1, "--scheduler", address)
        decode("--scheduler local", 1, "--scheduler", "local", "--jobs", "2")
        decode("ten times the utterances", 10, "--jobs", "2")
    print_table([{"decode": label, "wall, s": s, "GB": size} for label, (s, size) in found.items()])
    one, two, dask, _, _, tenfold = found.values()
    return [
        figure("--jobs 2 against 1, throughput", one[0] / two[0]),
        figure("--jobs 2 against 1, memory", two[1] / one[1]),
        figure("two Dask workers against --jobs 2, time", dask[0] / two[0]),
        figure("ten times the utterances, time", tenfold[0] / two[0]),
        figure("ten times the utterances, memory", tenfold[1] / two[1]),
    ]
