"""Run the benchmarks, and print their tables. Nothing else should be running."""

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).parent
PARTS = [
    "waiting",
    "searches",
    "errors",
    "lattices",
    "long_audio",
    "long_lattices",
    "pauses",
    "streams",
    "grammars",
    "against_kaldi",
    "against_kaldi_systems",
    "against_vosk",
    "against_pocketsphinx",
    "against_ctc",
    "ctc_runtimes",
    "word_pieces",
    "ngrams",
    "retrieval",
    "taggers",
    "boosting",
    "alignment",
    "scaling",
]


def main():
    data = Path(os.environ.get("TOFRO_DATA", HERE.parents[1] / "shared" / "data"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--data", type=Path, default=data / "librispeech" / "dev-clean")
    parser.add_argument("--step", type=int, default=1, help="take every STEP-th utterance")
    arguments = parser.parse_args()
    if not (arguments.data / "text").exists():
        sys.exit(f'no test set in {arguments.data}; run make bench BENCH="--data DATA_DIR"')

    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from harness import TestSet, machine, print_table

    test_set, out = TestSet(arguments.data, arguments.step), HERE / "out"
    out.mkdir(exist_ok=True)
    print(f"{test_set.name}, {len(test_set.utterances)} utterances; {machine()}")
    if rows := [row for part in arguments.only for row in import_module(part).run(test_set, out)]:
        print_table(rows)


if __name__ == "__main__":
    main()
