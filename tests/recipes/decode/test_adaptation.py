"""Speaker adaptation gives the same results on threads, on Dask's workers, and after a stop."""

import json
import shutil

import pytest

import tofro
from tofro import Recognizer

from kaldi_writer import System
from places import DEMO_AUDIO, shared
from small_system import FOLDER


@pytest.fixture
def sat(tmp_path):
    """A model, and a data directory in which two speakers take turns and a third says little."""
    System(3, 1).write(model := tmp_path / "exp", binary=True)
    shutil.copy(model / "final.mdl", model / "final.alimdl")
    (model / "mfcc.conf").write_text("--num-ceps=2\n")
    (model / "cmvn_opts").write_text("--norm-vars=true\n")
    (data := tmp_path / "data").mkdir()
    (data / "wav.scp").write_text(f"r {DEMO_AUDIO}\n")
    (data / "segments").write_text("".join(f"u{i} r {i / 10} {4 + i / 20}\n" for i in range(9)))
    (data / "utt2spk").write_text("".join(f"u{i} {s}\n" for i, s in enumerate("ststststx")))
    (data / "text").write_text("".join(f"u{i} {'a b c ' * 20}\n" for i in range(9)))
    return (
        model,
        data,
        {"lexicon": FOLDER / "dict", "lm": FOLDER / "lm.arpa", "acoustic_scale": 0.5},
    )


def costs(recognizer, data, out, **options):
    recognizer.decode(data, out, **options)
    return [json.loads(line)["cost"] for line in (out / "results.jsonl").read_text().splitlines()]


def test_fmllr_fits_each_speaker_better_and_the_same_however_it_is_run(sat, tmp_path):
    model, data, files = sat
    own = Recognizer(model, **files)
    adapted = costs(own, data, tmp_path / "one", jobs=1)
    plain = costs(Recognizer(model / "final.alimdl", **files), data, tmp_path / "plain")
    assert all(a != pytest.approx(b, abs=0.1) for a, b in zip(adapted[:8], plain, strict=False))
    assert adapted[8] == plain[8]
    assert costs(own, data, tmp_path / "two", jobs=2) == adapted
    assert costs(own, data, tmp_path / "dask", jobs=1, scheduler="local") == adapted

    def stop(task, done, total):
        if (task, done) == ("decoding", 3):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Recognizer(model, **files, progress=stop).decode(data, tmp_path / "stopped")
    assert costs(own, data, tmp_path / "stopped") == adapted


@pytest.mark.filterwarnings("ignore:a poor fit")
def test_alignment_adapts_by_the_transcripts(sat, tmp_path):
    model, data, files = sat
    for name in ("final.mdl", "final.alimdl"):
        own = {"model": model / name, "lexicon": files["lexicon"], "strict": True}
        assert not tofro.align(data, tmp_path / name, **own)["failed"]
    adapted, plain = (
        (tmp_path / name / "phones.ctm").read_text() for name in ("final.mdl", "final.alimdl")
    )
    assert adapted != plain


def test_a_real_chain_system_and_its_vosk_folder_recognize_real_speech(tmp_path):
    root, source = shared("kaldi/read-speech"), shared("librispeech/dev-clean")
    for table in ("wav.scp", "text", "utt2spk"):
        rows = [line.split(maxsplit=1) for line in (source / table).read_text().splitlines()[::8]]
        (tmp_path / table).write_text(
            "".join(f"{a} {source / b if table == 'wav.scp' else b}\n" for a, b in rows)
        )
    recipe = Recognizer(root / "exp" / "chain" / "tdnnf", lexicon=root / "data" / "lang_test")
    found = [
        own.decode(tmp_path, tmp_path / "out", overwrite=True)["wer"]
        for own in (recipe, Recognizer(root / "vosk"))
    ]
    assert found[0] < 22 and found[1] == pytest.approx(found[0], abs=1)
