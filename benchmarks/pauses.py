"""Each utterance with 2 to 15 s of faint noise before and after it, against the bare one."""

import numpy as np

from tofro import Recognizer
from tofro.corpus.data_dir import read_data_dir
from tofro.corpus.scoring import count_errors

from harness import figure, print_table

LEVEL = 1e-3  # of white noise: 60 dB below full scale
LONGEST = 39.5  # seconds, so that no recording is cut into pieces


def padded(samples, rate, rng):
    lengths = rng.uniform(2, 15, 2) * rate
    lengths *= min(max(LONGEST * rate - samples.size, 0) / lengths.sum(), 1)
    before, after = lengths.astype(int)
    noise = LEVEL * rng.normal(size=before + samples.size + after)
    noise[before : before + samples.size] = samples
    return noise


def run(test_set, out):
    data, recognizer, rng = read_data_dir(test_set.folder), Recognizer(), np.random.default_rng(0)
    heard = {"bare": {}, "among pauses": {}}
    for utterance in data.utterances:
        samples, rate = utterance.read()
        for words, own in zip(heard.values(), (samples, padded(samples, rate, rng)), strict=True):
            words[utterance.id] = recognizer.transcribe(own, rate).text.split()
    wer = {name: count_errors(data.references, words).wer for name, words in heard.items()}
    print_table([{"utterances": name, "WER, %": value} for name, value in wer.items()])
    return [figure("points of WER lost to long pauses", wer["among pauses"] - wer["bare"])]
