"""How long a user waits: for the graphs, for a short file once they are cached, for another LM."""

import statistics
import tempfile
from pathlib import Path

import tofro
from tofro.base.embedded import embedded_files
from tofro.lm.prune import prune_to_size

from harness import one_core, print_table, timed, verdict

AUDIO = Path(__file__).parents[1] / "egs" / "demo" / "river.flac"


def switching():
    """The other model is the embedded one, pruned to about 3 million n-grams."""
    with tempfile.TemporaryDirectory() as cache:
        other = prune_to_size(tofro.read_lm(embedded_files().lm), 3_000_000)
        tofro.write_lm(other, path := Path(cache, "other.arpa"))
        command = ("transcribe", AUDIO, "--network", "dynamic")
        runs = {
            "first run": (),
            "second run": (),
            f"another LM, of {sum(other.counts):,} n-grams": ("--lm", path),
        }
        found = {name: timed(*command, *flags, cache=cache)[:2] for name, flags in runs.items()}
    print_table(
        [{"transcribe": name, "wall, s": s, "GB": size} for name, (s, size) in found.items()]
    )
    return [verdict("first words with another LM, s", list(found.values())[-1][0], at_most=15)]


def run(test_set, out):
    with tempfile.TemporaryDirectory() as cache:
        seconds, gigabytes = timed("graph", f"{cache}/out", cache=cache)[:2]
        timed("transcribe", AUDIO, cache=cache)  # fills the rest of the cache
        with one_core():
            warm = statistics.median(timed("transcribe", AUDIO, cache=cache)[0] for _ in range(7))
    return [
        verdict("both default graphs, a core each, s", seconds, at_most=60),
        verdict("peak memory of a direction, GB", gigabytes, at_most=2.5),
        verdict("transcribe a short file, warm, s", warm, at_most=2),
        *switching(),
    ]
