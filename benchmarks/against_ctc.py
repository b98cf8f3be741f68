"""wav2vec2's logits to words: against greedy decoding, pyctcdecode and flashlight-text.

All get one trigram, which is trained here, and as many settings. The best on the given test set
is confirmed on dev-other, if that lies beside it.
"""

import itertools
import json
import statistics
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from tofro import Recognizer, SearchOptions
from tofro.acoustic.catalog import load_model
from tofro.corpus.data_dir import read_data_dir
from tofro.corpus.scoring import count_errors

from harness import figure, one_core, print_table, timed

MODEL = "hf:facebook/wav2vec2-base-960h"
HERE = Path(__file__).parent
PEERS = HERE.parent / ".venv" / "peers" / "bin" / "python"
REPEATS = 5

# The LM's weight, and a word's bonus in the units of the logits, as pyctcdecode names them.
WEIGHTS = [
    {"alpha": alpha, "beta": beta}
    for alpha, beta in itertools.product(
        (0.3, 0.4, 0.5, 0.6, 0.7, 0.85), (-1.0, -0.5, 0.0, 0.5, 1.5)
    )
]
PRUNING = {
    "tofro": [{"beam": beam, "lattice_beam": 8} for beam in (12, 16, 20)],
    "pyctcdecode": [{"beam_width": width} for width in (10, 25, 50)],
    "flashlight-text": [{"beam_size": size} for size in (10, 25)],
}


class Logits:
    """A test set's logits. The network is slow, so they are kept in the output folder."""

    def __init__(self, folder, step, model, out):
        data = read_data_dir(folder).one_in(step)
        self.name, self.references = folder.name, data.references
        self.path = out / f"logits-{folder.name}-{step}.npz"
        if not self.path.exists():
            np.savez(self.path, **{u.id: model.score(u.read()) for u in data.utterances})
        self.matrices = dict(np.load(self.path))

    def wer(self, texts):
        found = {name: text.split() for name, text in zip(self.matrices, texts, strict=True)}
        return count_errors(self.references, found).wer


def greedy(tokens, matrix):
    best = (token for token, _ in itertools.groupby(matrix.argmax(axis=1)))
    return "".join(tokens.names[i] for i in best if i != tokens.blank).replace("|", " ")


def run(test_set, out):
    text, lm = test_set.folder.parents[1] / "text" / "novels.txt.gz", out / "novels.arpa"
    if not (text.exists() and PEERS.exists()):
        print(f"against_ctc: skipped, as it needs {text}, and the peers that `make bench` installs")
        return []
    training, gigabytes, _ = timed("lm", "train", text, lm)
    model, recognizer = load_model(MODEL), Recognizer(MODEL, lm=lm, network="static", jobs=1)
    folders = dict.fromkeys((test_set.folder, test_set.folder.with_name("dev-other")))
    sets = [Logits(folder, test_set.step, model, out) for folder in folders if folder.is_dir()]
    usual, searching = recognizer._transcriber.pipeline, {}

    def ours(logits, alpha, beta, **pruning):
        weights = {"acoustic_scale": 1 / alpha, "word_penalty": -beta / alpha - model.word_cost}
        recognizer._transcriber.pipeline, options = (
            replace(usual, **weights),
            SearchOptions(**pruning),
        )
        began = time.process_time()
        found = [recognizer.transcribe_scores(m, options=options) for m in logits.matrices.values()]
        searching[logits.name] = sum(result.search_seconds for result in found)
        return time.process_time() - began, [result.text for result in found]

    command = [PEERS, HERE / "ctc_peers.py", json.dumps(model.hmms.tokens.names), lm]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with one_core(), subprocess.Popen(command, text=True, **pipes) as peers:

        def decode(name, logits, settings):
            """Return the processor seconds and the word error rate."""
            if name == "tofro":
                seconds, texts = ours(logits, **settings)
            else:
                print(json.dumps([name, settings, str(logits.path)]), file=peers.stdin, flush=True)
                seconds, texts = json.loads(peers.stdout.readline())
            return seconds, logits.wer(texts)

        chosen = {}
        for name, narrower in PRUNING.items():
            wer = [decode(name, sets[0], weights)[1] for weights in WEIGHTS]
            best = WEIGHTS[np.argmin(wer)]
            as_good = (own for own in narrower if decode(name, sets[0], best | own)[1] <= min(wer))
            chosen[name] = best | next(as_good, {})

        rows, figures = [], []
        for logits in sets:
            turns = [[decode(n, logits, chosen[n]) for n in chosen] for _ in range(REPEATS)]
            found = {
                name: (statistics.median(seconds for seconds, _ in own), own[0][1])
                for name, own in zip(chosen, zip(*turns, strict=True), strict=True)
            }
            plain = logits.wer([greedy(model.hmms.tokens, m) for m in logits.matrices.values()])
            alone = searching[logits.name]
            defaults = {
                "alpha": 1 / model.acoustic_scale,
                "beta": -model.word_cost / model.acoustic_scale,
            }
            lines = {
                "greedy": ("", plain),
                **found,
                "tofro, defaults": decode("tofro", logits, defaults),
            }
            rows += [
                {"set": logits.name, "system": name, "seconds": seconds, "WER, %": wer}
                for name, (seconds, wer) in lines.items()
            ]
            (seconds, wer), (their_seconds, their_wer) = found["tofro"], found["pyctcdecode"]
            figures += [
                figure(f"{logits.name}: {measure}", value)
                for measure, value in (
                    ("WER above greedy", wer - plain),
                    ("WER above pyctcdecode", wer - their_wer),
                    ("times faster, logits to words", their_seconds / seconds),
                    ("times faster, the search alone", their_seconds / alone),
                )
            ]
    print_table(rows)
    print_table([{"system": name, "chosen": settings} for name, settings in chosen.items()])
    return [
        figure("training a trigram, s", training),
        figure("training a trigram, GB", gigabytes),
        *figures,
    ]
