"""Spoken commands: a list of half of AN4's test sentences, and the wait for a new grammar."""

import time
import warnings

import numpy as np
from against_kaldi_systems import SYSTEM

from tofro import Recognizer, TofroWarning
from tofro.corpus.data_dir import read_data_dir

from harness import DATA, figure, one_core, print_table

RUBOUT = {"rubout": "R AH B AW T"}


def shares(recognizer, clips, texts, listed):
    """Return the percentages of listed sentences that are right, and of others rejected."""
    found = [recognizer.transcribe(*clip, grammar=listed).text for clip in clips]
    right = [own == said for own, said in zip(found, texts, strict=True) if said in listed]
    rejected = [
        own == "<unk>" for own, said in zip(found, texts, strict=True) if said not in listed
    ]
    return 100 * float(np.mean(right)), 100 * float(np.mean(rejected))


def seconds_for_a_new_grammar(recognizer, words):
    """The first one of a recognizer also reads the lexicon, so that one is not timed."""
    rng, silence, seconds = np.random.default_rng(0), np.zeros(1600, np.int16), []
    for _ in range(4):
        phrases = [" ".join(rng.choice(words, rng.integers(2, 6))) for _ in range(1000)]
        began = time.perf_counter()
        recognizer.stream(16000, grammar=phrases).feed(np.tile(silence, 3))
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds[1:]))


def run(test_set, out):
    if not (DATA / "an4").is_dir():
        return [figure("grammars", "skipped: needs an4")]
    data, rows = read_data_dir(DATA / "an4" / "test"), []
    clips = [utterance.read() for utterance in data.utterances]
    texts = [" ".join(data.references[own.id]).lower() for own in data.utterances]
    words = sorted({word for own in test_set.transcripts().values() for word in own.text.split()})
    models = {"embedded": {}}
    if SYSTEM.is_dir():
        lexicon = SYSTEM / "data" / "lang_test"
        models["chain"] = {"model": SYSTEM / "exp" / "chain" / "tdnnf", "lexicon": lexicon}
    for name, files in models.items():
        recognizer = Recognizer(**files, grammar=["yes"], extra_lexicon=RUBOUT, jobs=1)
        with warnings.catch_warnings(action="ignore", category=TofroWarning), one_core():
            ready = seconds_for_a_new_grammar(recognizer, words)
            for half in (0, 1):
                right, rejected = shares(recognizer, clips, texts, sorted(set(texts))[half::2])
                found = {"right, %": right, "others rejected, %": rejected}
                rows.append({"model": name, "half": half + 1, **found, "1,000 phrases, s": ready})
    print_table(rows)
    return []
