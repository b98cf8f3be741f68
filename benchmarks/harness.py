"""What the benchmarks share: a test set, and a fair way to time several systems on it."""

import contextlib
import os
import platform
import subprocess
import sys
import time
from functools import cached_property
from pathlib import Path

from tofro import Recognizer
from tofro.acoustic.catalog import load_model
from tofro.base.progress import no_progress
from tofro.base.threads import ThreadPool
from tofro.corpus.data_dir import read_data_dir
from tofro.corpus.scoring import count_errors
from tofro.decoder.core.scores import Scores
from tofro.decoder.search.decoder import Decoder
from tofro.recipes.graphs.finding import find_sources, make_graphs

SAME_COST = 0.01
CHUNK = 12  # utterances: few enough to even out a machine's drift, too many to stay in its cache


class TestSet:
    """A data directory, the embedded model and the default graphs."""

    def __init__(self, folder, step):
        data = read_data_dir(folder)
        self.folder, self.step = Path(folder), step
        self.name, self.utterances = self.folder.name, data.utterances[::step]
        self.references = {u.id: data.references[u.id] for u in self.utterances}
        self.model = load_model()
        self.graphs = make_graphs(find_sources(self.model), no_progress)
        self.decoder = Decoder(self.graphs)

    def scores(self, utterance):
        return Scores.checked(self.model.score(utterance.read()), self.model.acoustic_scale)

    @cached_property
    def transcripts(self):
        """Each utterance's result with the defaults."""
        recognizer = Recognizer()
        found = ThreadPool().map(
            lambda utterance: recognizer.transcribe(*utterance.read()), self.utterances
        )
        return dict(zip(self.references, found, strict=True))

    def words(self, labels):
        return [self.graphs.words[label] for label in labels]

    def wer(self, hypotheses):
        by_id = dict(zip(self.references, hypotheses, strict=True))
        return count_errors(self.references, by_id).wer

    def time_in_turns(self, systems, prepare, *, wall=False):
        """Run each system on ``prepare(utterance)``; return its processor seconds and its results.

        The systems take turns on one core, a chunk of utterances at a time, after one untimed call.
        With ``wall``, they have all cores, and the seconds are those of the clock.
        """
        seconds, results = dict.fromkeys(systems, 0.0), {name: [] for name in systems}
        clock = time.perf_counter if wall else time.process_time
        with contextlib.nullcontext() if wall else one_core():
            for first in range(0, len(self.utterances), CHUNK):
                print(f"{first}/{len(self.utterances)}", end="\r", file=sys.stderr)
                inputs = [prepare(u) for u in self.utterances[first : first + CHUNK]]
                for name, system in systems.items():
                    if not first:
                        system(inputs[0])
                    began = clock()
                    results[name] += [system(item) for item in inputs]
                    seconds[name] += clock() - began
        return seconds, results


@contextlib.contextmanager
def one_core():
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


# A child's peak counts the memory of the process that started it, so a small one stands between.
WATCH = """
import resource, subprocess, sys
printed = subprocess.run(sys.argv[1:], check=True, capture_output=True, text=True).stdout
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, printed)
"""


def timed(*arguments, cache=None):
    """Return a command's wall seconds, the peak gigabytes of its largest process, and its words."""
    command = [sys.executable, "-Sc", WATCH, sys.executable, "-m", "tofro", *arguments]
    environment = {**os.environ, **({"TOFRO_CACHE": cache} if cache else {})}
    began = time.perf_counter()
    peak, *words = subprocess.check_output(command, env=environment, text=True).split()
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, int(peak) * unit / 1e9, words


def machine():
    name = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        name = next(line.split(": ")[1] for line in lines if line.startswith("model name"))
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


def print_table(rows):
    """Print dictionaries that have the same keys as a Markdown table."""
    print("\n| " + " | ".join(rows[0]) + " |\n|" + " --- |" * len(rows[0]))
    for row in rows:
        cells = (
            f"{value:.2f}" if isinstance(value, float) else str(value) for value in row.values()
        )
        print("| " + " | ".join(cells) + " |")


def verdict(measure, value, *, at_least=None, at_most=None):
    """Return a row of the table of targets."""
    met = value >= at_least if at_most is None else value <= at_most
    target = f">= {at_least}" if at_most is None else f"<= {at_most}"
    return {"measure": measure, "found": value, "target": target, "met": "yes" if met else "NO"}
