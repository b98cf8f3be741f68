"""One chapter as a live stream: its errors, its delays and its memory, and Vosk's beside it."""

import tempfile
import time
from pathlib import Path

import numpy as np
from against_kaldi_systems import SYSTEM
from against_vosk import with_narrow_beams
from vosk_peer import recognize

from tofro import Partial, Recognizer, SearchOptions
from tofro.corpus.data_dir import read_data_dir
from tofro.corpus.scoring import count_errors
from tofro.decoder.core.scores import Scores

from harness import SAME_COST, WIDE, figure, one_core, print_table, timed

CHUNK = 0.02  # seconds, where delays are measured
VOSK_CHUNK = 0.2  # where speed is measured; Vosk works in steps of that size


def chunks_of(samples, rate, seconds):
    size = round(seconds * rate)
    return [samples[first : first + size].tobytes() for first in range(0, samples.size, size)]


def in_real_time(recognizer, samples, rate):
    """Play the audio on a simulated clock, which the work advances by the time that it takes.

    Return the final results, their scores, and three kinds of delay.
    """
    stream, clock, finals, scores, shown = recognizer.stream(rate), 0.0, [], [], []
    delays = {
        "search behind the audio": [],
        "word's end to its showing": [],
        "endpoint to final": [],
    }
    search, finish_phrase = stream._search, stream._search.phrase

    def phrase(size):
        if found := finish_phrase(size):
            scores.append(found.trellis.scores.values.copy())
        return found

    search.phrase = phrase
    for number, chunk in enumerate([*chunks_of(samples, rate, CHUNK), None], start=1):
        began, known = time.perf_counter(), len(scores)
        results = stream.finish() if chunk is None else stream.feed(chunk)
        took, frontier = time.perf_counter() - began, search.frames * stream._pipeline.frame_shift
        clock = max(clock, number * CHUNK) + took
        delays["search behind the audio"].append(clock - frontier)
        for result in results:
            shown += [clock] * (len(result.text.split()) - len(shown))
            if not isinstance(result, Partial):
                late = (at - word.end for at, word in zip(shown, result.words, strict=False))
                delays["word's end to its showing"] += late
                delays["endpoint to final"].append(took)
                finals.append(result)
                shown, known = [], known + 1
        del scores[known:]  # of phrases that had no words
    return finals, scores, delays


def errors_and_delays(name, recognizer, samples, rate, wer):
    recognizer.stream(rate).feed(samples[: 25 * rate])
    finals, scores, delays = in_real_time(recognizer, samples, rate)
    pipeline = recognizer._transcriber.pipeline
    costs = np.array([(own.passes[0].cost, own.cost) for own in finals])
    wide = [
        pipeline.decoder.search(Scores.checked(own, pipeline.acoustic_scale), WIDE).path.cost
        for own in scores
    ]
    lost = (costs > np.minimum(wide, costs[:, 1])[:, None] + SAME_COST).sum(axis=0)
    return {
        "model": name,
        "file: WER": wer([recognizer.transcribe(samples, rate).text]),
        "stream: WER": wer(own.text for own in finals),
        "its forward pass: WER": wer(own.passes[0].text for own in finals),
        "phrases": len(finals),
        "search errors, forward": lost[0],
        "final": lost[1],
        **{f"{kind}, s": float(np.percentile(own, 95)) for kind, own in delays.items()},
    }


def with_tofro(samples, rate, options):
    recognizer = Recognizer(SYSTEM / "vosk", jobs=1)
    recognizer.stream(rate, options=options).feed(samples[-rate:])
    stream, chunks = recognizer.stream(rate, options=options), chunks_of(samples, rate, VOSK_CHUNK)
    began = time.process_time()
    results = [result for chunk in chunks for result in stream.feed(chunk)] + stream.finish()
    texts = [result.text for result in results if not isinstance(result, Partial)]
    return time.process_time() - began, texts


def streams_for_a_core(samples, rate, wer, scratch):
    tuned = with_narrow_beams(SYSTEM / "vosk", scratch)
    found = {
        "tofro": with_tofro(samples, rate, None),
        "tofro, one forward pass": with_tofro(samples, rate, SearchOptions(search="forward")),
        "Vosk": recognize(SYSTEM / "vosk", [[samples]], rate, VOSK_CHUNK),
        "Vosk, tuned": recognize(tuned, [[samples]], rate, VOSK_CHUNK),
    }
    return [
        {"decoder": name, "streams for a core": samples.size / rate / seconds, "WER, %": wer(texts)}
        for name, (seconds, texts) in found.items()
    ]


def run(test_set, out):
    if not (folder := test_set.folder.parent / "chapter").is_dir():
        return [
            figure("streams", f"skipped: needs a data directory `chapter` beside {test_set.name}")
        ]
    data = read_data_dir(folder)
    clips = [utterance.read() for utterance in data.utterances]
    samples = (32768 * np.concatenate([clip.samples for clip in clips])).astype("<i2")
    said, rate = {"": [word for own in data.references.values() for word in own]}, clips[0].rate

    def wer(texts):
        return count_errors(said, {"": " ".join(texts).split()}).wer

    models = {"embedded": "en-us"} | ({"Vosk folder": SYSTEM / "vosk"} if SYSTEM.is_dir() else {})
    recognizers, figures = {name: Recognizer(own, jobs=1) for name, own in models.items()}, []
    with one_core(), tempfile.TemporaryDirectory() as scratch:
        print_table([errors_and_delays(*own, samples, rate, wer) for own in recognizers.items()])
        if SYSTEM.is_dir():
            print_table(streams_for_a_core(samples, rate, wer, Path(scratch, "tuned")))
        for minutes in (15, 60):
            np.resize(samples, 60 * minutes * rate).tofile(path := Path(scratch, "audio.raw"))
            with path.open("rb") as file:
                _, gigabytes, _ = timed("stream", stdin=file)
            figures.append(figure(f"GB at the peak of a stream of {minutes} minutes", gigabytes))
    return figures
