"""Word times under untrue transcripts, and the phones that are guessed for unknown words."""

import importlib.util
import warnings
import zlib

import numpy as np
import soundfile

import tofro
from tofro.acoustic.audio import open_audio
from tofro.acoustic.catalog import load_model
from tofro.base.edit_distance import align_words
from tofro.base.embedded import embedded_files
from tofro.corpus.data_dir import read_data_dir
from tofro.graph.lexicon.guesser import Guesser
from tofro.graph.lexicon.text import read_lexicon
from tofro.recipes.transcribe.sources import AudioSource

from harness import DATA, figure, print_table

SECONDS, PASSAGE, TOLERANCE = 180, 50, 0.5
KALDI, CTC = DATA / "kaldi" / "read-speech", "hf:facebook/wav2vec2-base-960h"


def starts(folder):
    """Return each utterance's words, with their start times."""
    found = {}
    for name, _, start, _, word in map(str.split, (folder / "words.ctm").read_text().splitlines()):
        found.setdefault(name, []).append((word, float(start)))
    return found


def joined_chapter(source, folder):
    """Write three minutes as one file. The true times come from aligning each sentence alone."""
    tofro.align(source, folder / "sentences", strict=True)
    timed, parts, truth, seconds = starts(folder / "sentences"), [], [], 0.0
    for own in read_data_dir(source).utterances:
        if seconds >= SECONDS:
            break
        audio = own.read()
        parts.append(audio.samples)
        truth += [(word, seconds + start) for word, start in timed[own.id]]
        seconds += audio.seconds
    soundfile.write(folder / "chapter.wav", np.concatenate(parts), audio.rate)
    return truth


def transcripts(truth, others):
    """Each is a row of words with their true times, or with None if nobody says them."""
    unspoken, middle = [(word, None) for word in others], len(truth) // 2
    count = sum(start < PASSAGE for _, start in truth)
    scattered = [
        own
        for i in range(0, len(truth), 60)
        for own in (*truth[i : i + 25], *truth[i + 30 : i + 60], *unspoken[i : i + 5])
    ]
    return {
        "true": truth,
        "lacks-first-50s": truth[count:],
        "lacks-middle-50s": truth[:count] + truth[2 * count :],
        "lacks-last-50s": truth[:-count],
        "60-unspoken-first": unspoken[:60] + truth,
        "60-unspoken": truth[:middle] + unspoken[:60] + truth[middle:],
        "1000-unspoken": truth[:middle] + unspoken[:1000] + truth[middle:],
        "60-replaced": truth[:middle] + unspoken[:60] + truth[middle + 60 :],
        "5-in-30-either-way": scattered,
    }


def systems(folder, names):
    yield "embedded", {}
    if KALDI.is_dir():
        lexicon, config = KALDI / "data" / "lang_test", KALDI / "conf" / "mfcc.conf"
        yield "SAT", {"model": KALDI / "exp" / "tri3", "lexicon": lexicon, "feature_config": config}
        yield "Vosk", {"model": KALDI / "vosk"}
    if importlib.util.find_spec("transformers"):  # it scores the recording only once
        model = load_model(CTC)
        with open_audio(folder / "chapter.wav") as recording:
            chunks = AudioSource(recording, model.score, model.frame_shift).chunks()
            scores = np.concatenate([own.score() for own in chunks])
        np.savez(folder / "scores.npz", **dict.fromkeys(names, scores))
        yield "CTC", {"model": CTC, "scores": folder / "scores.npz"}


def guessing_errors(phones):
    """Return the percentages of wrong phones and of wrong words, for one word in 100."""
    words = read_lexicon(embedded_files().lexicon, phones).words
    held = {word for word in words if zlib.crc32(word.encode()) % 100 == 0 and word.isalpha()}
    guess = Guesser.train({word: own for word, own in words.items() if word not in held})

    def errors(true, guessed):
        pairs = align_words([phones[i] for i in true], [phones[i] for i in guessed])
        return sum(a != b for a, b in pairs), len(true)

    guesses = {word: guess(word)[0] for word in held}
    found = np.array([min(errors(own.phones, guesses[w]) for own in words[w]) for w in held])
    return 100 * found[:, 0].sum() / found[:, 1].sum(), 100 * (found[:, 0] > 0).mean()


def run(test_set, out):
    warnings.simplefilter("ignore", tofro.TofroWarning)
    (folder := out / "alignment").mkdir(exist_ok=True)
    truth = joined_chapter(test_set.folder.with_name("chapter"), folder)
    cases = transcripts(truth, [word for own in test_set.references.values() for word in own])
    lines = (" ".join([name, *(word for word, _ in own)]) + "\n" for name, own in cases.items())
    (folder / "text").write_text("".join(lines))
    (folder / "wav.scp").write_text("".join(f"{name} chapter.wav\n" for name in cases))
    rows = {name: {"transcript": name} for name in cases}
    for system, settings in systems(folder, cases):
        tofro.align(folder, folder / system, **settings)
        for name, found in starts(folder / system).items():
            pairs = zip(cases[name], found, strict=True)
            lags = [abs(true - own) for (_, true), (_, own) in pairs if true is not None]
            rows[name][system] = 100 * np.mean(np.array(lags) <= TOLERANCE)
    print_table(list(rows.values()))
    phones, words = guessing_errors(test_set.model.hmms.phones)
    return [figure("guessed phones wrong, %", phones), figure("guessed words wrong, %", words)]
