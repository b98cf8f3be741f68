"""How long a user waits: for the first words, for later ones, for another LM, for static graphs."""

import statistics
import tempfile
from pathlib import Path

import tofro
from tofro.lm.prune import prune_to_size

from harness import one_core, print_table, timed

AUDIO = Path(__file__).parents[1] / "egs" / "demo" / "river.flac"


def run(test_set, out):
    """The other LM is the embedded one, pruned to about 3 million n-grams."""
    other, found = prune_to_size(tofro.read_lm("en-us"), 3_000_000), {}
    with tempfile.TemporaryDirectory() as folder:
        tofro.write_lm(other, path := Path(folder, "other.arpa"))

        def measure(*arguments, caches="a"):
            places = {
                name: f"{folder}/{caches}/{name}" for name in ("TOFRO_CACHE", "NUMBA_CACHE_DIR")
            }
            return timed(*arguments, **places)[:2]

        found["the first transcribe"] = measure("transcribe", AUDIO)
        with one_core():
            found["the same on one core"] = measure("transcribe", AUDIO, caches="b")
            found["a later one, on one core"] = statistics.median_low(
                measure("transcribe", AUDIO) for _ in range(7)
            )
        found[f"with an LM of {sum(other.counts):,} n-grams"] = measure(
            "transcribe", AUDIO, "--lm", path
        )
        found["both static graphs"] = measure("graph", f"{folder}/out")
    print_table([{"job": name, "wall, s": s, "GB": size} for name, (s, size) in found.items()])
    return []
