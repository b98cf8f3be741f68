"""Vosk's folders beside Vosk itself. $VOSK_MODEL may name one more, in any language."""

import os
import tempfile
from itertools import groupby
from pathlib import Path

from against_kaldi_systems import SYSTEM, quality
from vosk_peer import recognize

from tofro import Recognizer
from tofro.corpus.data_dir import read_data_dir

from harness import decoded, figure, one_core, print_table, timed

TUNED = "--beam=8\n--max-active=1000\n--min-active=20\n"


def vosk(model, data):
    """Return the seconds, less loading, and the words. Each speaker has one recognizer."""
    speakers = data.speakers()
    clips = [
        [(32768 * utterance.read().samples).astype("<i2") for utterance in own]
        for _, own in groupby(data.utterances, lambda utterance: speakers[utterance.id])
    ]
    with one_core():
        seconds, texts = recognize(model, clips, data.utterances[0].read().rate)
    return seconds, [text.split() for text in texts]


def with_narrow_beams(model, folder):
    """Make a folder of links to the model's files, with other settings."""
    (folder / "conf").mkdir(parents=True)
    for path in (*model.glob("conf/*"), *model.iterdir()):
        if path.name not in ("conf", "model.conf"):
            (folder / path.relative_to(model)).symlink_to(path.absolute())
    (folder / "conf" / "model.conf").write_text((model / "conf" / "model.conf").read_text() + TUNED)
    return folder


def run(test_set, out):
    models = [Path(own) for own in (SYSTEM / "vosk", os.environ.get("VOSK_MODEL")) if own]
    rows, figures = [], []
    for model in filter(Path.is_dir, models):
        with tempfile.TemporaryDirectory() as scratch:
            data, audio = test_set.copy_to(Path(scratch, "data")), test_set.utterances[0].source
            command = "transcribe", audio.locate(audio.text), "--model", model
            for name in ("first load", "later load"):
                seconds, peak, _ = timed(*command, TOFRO_CACHE=scratch)
                figures.append(figure(f"{model}: {name}", f"{seconds:.1f} s, {peak:.1f} GB"))
            os.environ["TOFRO_CACHE"], usual = scratch, os.environ.get("TOFRO_CACHE", "")
            ours, records = decoded(Recognizer(model, jobs=1), test_set, data)
            os.environ["TOFRO_CACHE"] = usual
            wer, nce = quality(test_set, records)
            rows.append(
                {
                    "model": model,
                    "decoder": "tofro",
                    "s": ours,
                    "WER, %": wer,
                    "times tofro's time": "",
                    "NCE": nce,
                }
            )
            for name, own in (
                ("Vosk", model),
                ("Vosk, tuned", with_narrow_beams(model, Path(scratch, "tuned"))),
            ):
                seconds, texts = vosk(own, read_data_dir(data))
                found = model, name, seconds, test_set.wer(texts), seconds / ours, ""
                rows.append(dict(zip(rows[0], found, strict=True)))
    if rows:
        print_table(rows)
    return figures or [figure("against_vosk", "skipped: needs kaldi/read-speech or $VOSK_MODEL")]
