"""What the benchmarks share: a test set, and a fair way to time several systems on it."""

import contextlib
import json
import os
import platform
import subprocess
import sys
import time
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from tofro import Recognizer, SearchOptions
from tofro.acoustic.catalog import load_model
from tofro.base.threads import ThreadPool
from tofro.corpus.data_dir import Entry, read_data_dir, write_data_dir
from tofro.corpus.scoring import count_errors
from tofro.decoder.core.scores import Scores
from tofro.lattice import best_path

DATA = Path(os.environ.get("TOFRO_DATA", Path(__file__).parents[2] / "shared" / "data"))
SAME_COST = 0.01
CHUNK = 12  # utterances: few enough to even out a machine's drift, too many to stay in its cache
WIDE = SearchOptions(beam=13, max_active=20_000, first="forward", look_ahead=0.5, track_beam=2)


@cache
def recognizer(network=None, rescore=None):
    return Recognizer(network=network, rescore=rescore, jobs=1)


def pipeline(network=None):
    return recognizer(network)._transcriber.pipeline


def final_cost(transcript):
    """Return the cost of the text that the user gets."""
    return best_path(transcript.lattice).cost if transcript.final else np.inf


class TestSet:
    """A data directory, and the embedded model with each kind of network."""

    def __init__(self, folder, step):
        data = read_data_dir(folder).one_in(step)
        self.folder, self.step, self.name = Path(folder), step, Path(folder).name
        self.utterances, self.references = data.utterances, data.references
        self.model, self._best_costs = load_model(), None

    @cached_property
    def other(self):
        """dev-other, if it lies beside this set: the speakers that nothing was tuned on."""
        folder = self.folder.with_name("dev-other")
        return TestSet(folder, self.step) if folder.is_dir() and folder != self.folder else None

    def copy_to(self, folder):
        """Write the utterances that were taken as a data directory."""
        speakers = read_data_dir(self.folder).speakers()
        entries = {
            u.id: Entry(
                Path(u.source.locate(u.source.text)).absolute(),
                " ".join(self.references[u.id]),
                speakers[u.id],
            )
            for u in self.utterances
        }
        write_data_dir(folder, entries)
        return Path(folder)

    def scores(self, utterance):
        return Scores.checked(self.model.score(utterance.read()), self.model.acoustic_scale)

    @cache  # noqa: B019 (a test set lives as long as the run)
    def transcripts(self, network=None):
        """Return each utterance's result with the defaults."""
        own = recognizer(network)
        found = ThreadPool().map(
            lambda utterance: own.transcribe(*utterance.read()), self.utterances
        )
        return dict(zip(self.references, found, strict=True))

    def search_errors(self, costs):
        """Count each system's utterances that cost more than the best of any search so far.

        The costs are under the whole LM. The first call runs a very wide search too.
        """
        if self._best_costs is None:
            decoder = pipeline().decoder
            self._best_costs = ThreadPool().map(
                lambda own: decoder.search(self.scores(own), WIDE).path.cost, self.utterances
            )
        best = self._best_costs = np.min([self._best_costs, *costs.values()], axis=0)
        return {name: int((own > best + SAME_COST).sum()) for name, own in costs.items()}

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


def timed(*arguments, stdin=None, **variables):
    """Return a command's wall seconds, the peak gigabytes of its largest process, and its words."""
    command = [sys.executable, "-Sc", WATCH, sys.executable, "-m", "tofro", *arguments]
    environment = {**os.environ, **variables}
    began = time.perf_counter()
    peak, *words = subprocess.check_output(command, env=environment, stdin=stdin, text=True).split()
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, int(peak) * unit / 1e9, words


def decoded(own, test_set, folder):
    """Decode on one core. Return the processor seconds, and each utterance's record."""
    own.transcribe(*test_set.utterances[0].read())
    with one_core():
        began = time.process_time()
        own.decode(folder, folder / "out", overwrite=True)
        seconds = time.process_time() - began
    return seconds, list(
        map(json.loads, (folder / "out" / "results.jsonl").read_text().splitlines())
    )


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


def figure(measure, value):
    """Return a row of the closing table."""
    return {"measure": measure, "found": value}
