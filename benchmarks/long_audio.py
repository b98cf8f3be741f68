"""One chapter as one recording: against its separate utterances, and repeated to fill an hour."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile

from tofro import Recognizer
from tofro.corpus.data_dir import read_data_dir
from tofro.corpus.scoring import count_errors

from harness import figure, print_table, timed


def run(test_set, out):
    if not (test_set.folder.parent / "chapter").is_dir():
        print(
            f"long_audio: skipped, as there is no data directory `chapter` beside {test_set.name}"
        )
        return []
    data, recognizer = read_data_dir(test_set.folder.parent / "chapter"), Recognizer()
    clips = [utterance.read() for utterance in data.utterances]
    samples, rate = np.concatenate([clip.samples for clip in clips]), clips[0].rate
    said = {"": [word for words in data.references.values() for word in words]}
    texts = {
        "separate": " ".join(recognizer.transcribe(*clip).text for clip in clips),
        "joined": recognizer.transcribe(samples, rate).text,
    }
    wer = {name: count_errors(said, {"": text.split()}).wer for name, text in texts.items()}
    print_table([{"chapter": name, "WER, %": value} for name, value in wer.items()])

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (6, 60):
            soundfile.write(
                path := Path(folder, "a.flac"), np.resize(samples, 60 * minutes * rate), rate
            )
            seconds, gigabytes, words = timed("transcribe", path)
            rows.append(
                {"minutes": minutes, "wall, s": seconds, "GB": gigabytes, "words": len(words)}
            )
    print_table(rows)
    short, long = rows
    return [
        figure("points of WER lost by joining", wer["joined"] - wer["separate"]),
        figure("60 minutes against 6, time", long["wall, s"] / short["wall, s"]),
        figure("60 minutes against 6, peak memory", long["GB"] / short["GB"]),
    ]
