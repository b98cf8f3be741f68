"""wav2vec2 under torch and under onnxruntime: speed, errors, confidences, and a short file's wait.

The exports are kept in the output folder. The LM is the embedded one.
"""

import statistics

import numpy as np
from against_ctc import MODEL
from lattices import correctness, normalized_cross_entropy
from waiting import AUDIO

from tofro import Recognizer

from harness import figure, one_core, print_table, timed

EXPORTS = {"ONNX, floats": ("wav2vec2-floats",), "ONNX, 8 bits": ("wav2vec2-int8", "--int8")}
REPEATS = 3


def exported(out):
    models = {"hf": MODEL}
    for name, (folder, *flags) in EXPORTS.items():
        if not (out / folder).exists():
            timed("export", MODEL, out / folder, AUDIO, *flags)
        models[name] = f"onnx:{out / folder}"
    return models


def quality(test_set, results):
    texts = [result.text.split() for result in results]
    correct = np.concatenate(list(map(correctness, test_set.references.values(), texts)))
    confidence = np.array([word.confidence for result in results for word in result.words])
    return {
        "WER, %": test_set.wer(texts),
        "NCE": "" if correct.all() else normalized_cross_entropy(confidence, correct),
    }


def run(test_set, out):
    models, rows, figures = exported(out), [], []
    systems = {
        name: lambda audio, own=Recognizer(model, jobs=1): own.transcribe(*audio)  # noqa: B008
        for name, model in models.items()
    }
    for own in filter(None, (test_set, test_set.other)):
        seconds, results = own.time_in_turns(systems, lambda utterance: utterance.read())
        audio = sum(result.audio_seconds for result in results["hf"])
        rows += [
            {
                "set": own.name,
                "network": name,
                "× real time": seconds[name] / audio,
                "times as fast": seconds["hf"] / seconds[name],
                **quality(own, results[name]),
            }
            for name in models
        ]
    print_table(rows)

    with one_core():
        turns = [
            [timed("transcribe", AUDIO, "--model", model)[:2] for model in models.values()]
            for _ in range(REPEATS)
        ]
    waits = dict(zip(models, map(statistics.median_low, zip(*turns, strict=True)), strict=True))
    print_table([{"network": n, "wait, s": s, "GB": size} for n, (s, size) in waits.items()])
    for name in EXPORTS:
        figures.append(
            figure(f"{name}: the wait, over that of hf", waits[name][0] / waits["hf"][0])
        )
    return figures
