"""A chain and a SAT system from audio to lattices, beside Kaldi's own programs on the PATH."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tofro import Recognizer, score
from tofro.recipes.tune.confidence import correctness, normalized_cross_entropy

from harness import DATA, decoded, figure, one_core, print_table

SYSTEM = DATA / "kaldi" / "read-speech"
MODELS = {"chain": "exp/chain/tdnnf", "sat": "exp/tri3"}
# Each pair is what the system's script says, and what is put in its place.
RECIPE = "--beam=15 --max-active=7000 --lattice-beam=8"
FIRST, SECOND = "--beam=10 --max-active=2000", "--beam=13 --max-active=7000"
PEERS = {
    "chain": {
        "its recipe's beams": {},
        "tuned": {RECIPE: "--beam=10 --max-active=3000 --lattice-beam=6"},
    },
    "sat": {
        "its recipe's beams": {},
        "tuned": {FIRST: "--beam=8 --max-active=1000", SECOND: "--beam=11 --max-active=2000"},
    },
}


def kaldi(kind, changes, data, folder):
    """Run a copy of the system's script. Return its seconds, less loading, and its WER."""
    script = (SYSTEM / "with-kaldi.sh").read_text()
    for old, new in changes.items():
        assert old in script
        script = script.replace(old, new)
    with one_core():  # the script finds the system's files by the name that it is given
        subprocess.run(
            ["bash", "-c", script, SYSTEM / "with-kaldi.sh", kind, data, folder], check=True
        )
    return float((folder / "seconds").read_text()), score(data, folder).wer


def quality(test_set, records):
    """Return the WER, and the confidences' normalized cross entropy."""
    texts = [record["text"].split() for record in records]
    correct = np.concatenate(list(map(correctness, test_set.references.values(), texts)))
    confidence = np.array([word["confidence"] for record in records for word in record["words"]])
    return test_set.wer(texts), normalized_cross_entropy(confidence, correct)


def run(test_set, out):
    if not (SYSTEM.is_dir() and shutil.which("nnet3-latgen-faster")):
        return [
            figure(
                "against_kaldi_systems", "skipped: needs Kaldi's programs, and kaldi/read-speech"
            )
        ]
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        data = test_set.copy_to(Path(scratch, "data"))
        for kind in MODELS:
            own = Recognizer(SYSTEM / MODELS[kind], lexicon=SYSTEM / "data" / "lang_test", jobs=1)
            ours, records = decoded(own, test_set, data)
            wer, nce = quality(test_set, records)
            rows.append(
                {
                    "system": kind,
                    "decoder": "tofro",
                    "s": ours,
                    "WER, %": wer,
                    "times tofro's time": "",
                    "NCE": nce,
                }
            )
            for name, changes in PEERS[kind].items():
                seconds, wer = kaldi(kind, changes, data, out / f"kaldi-{kind}")
                found = kind, f"Kaldi, {name}", seconds, wer, seconds / ours, ""
                rows.append(dict(zip(rows[0], found, strict=True)))
    print_table(rows)
    return []
