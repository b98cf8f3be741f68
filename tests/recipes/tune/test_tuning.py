import json
import shlex

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

from tofro import Recognizer, TofroError
from tofro.acoustic.sphinx.model import SphinxModel
from tofro.recipes.tune.choice import Goal, pareto_front
from tofro.recipes.tune.confidence import correctness, fit_range

from places import DEMO_AUDIO, DEMO_TEXT
from small_system import FOLDER, SYSTEM


@given(st.sets(st.tuples(st.integers(0, 5), st.integers(0, 5))))
def test_the_front_is_what_nothing_beats(pairs):
    front = pareto_front([{"rtf": rtf, "wer": wer} for rtf, wer in pairs], "wer")
    unbeaten = [
        p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)
    ]
    assert [(point["rtf"], point["wer"]) for point in front] == sorted(unbeaten)


@pytest.mark.parametrize(
    ("goal", "rtf", "met"),
    [
        (Goal(rtf=2.5), 2, True),
        (Goal(wer=25), 2, True),
        (Goal(wer=35, rtf=9), 1, True),
        (Goal(), 3, True),
        (Goal(rtf=0.5), 1, False),
        (Goal(wer=5), 3, False),
    ],
)
def test_the_choice_follows_the_goal(goal, rtf, met):
    points = [{"rtf": i, "wer": 40 - 10 * i, "search_errors": 9 - 3 * i} for i in (1, 2, 3)]
    assert goal.choose(points) == (points[rtf - 1], met)


def test_the_flags_give_the_promised_error_rate(run, small_graph, tmp_path, monkeypatch):
    samples, rate = soundfile.read(DEMO_AUDIO)
    noise = np.random.default_rng(0).normal(scale=0.15, size=samples.size)
    soundfile.write(tmp_path / "a.wav", (samples + noise) / 2, rate)
    (tmp_path / "wav.scp").write_text("a a.wav\n")
    (tmp_path / "text").write_text(f"a {DEMO_TEXT}\n")
    scored, score = [], SphinxModel.score
    monkeypatch.setattr(SphinxModel, "score", lambda m, a: scored.append(a.seconds) or score(m, a))

    status, out, _ = run("tune", tmp_path, tmp_path / "out", "--graph", small_graph, "--rtf", 100)
    report = json.loads((tmp_path / "out" / "tuning.json").read_text())
    assert (status, out) == (0, report["choice"]["flags"] + "\n")
    assert scored.count(samples.size / rate) == 1
    assert len({point["wer"] for point in report["points"] + report["weights"]}) > 1
    assert len(list((tmp_path / "out").iterdir())) == 6
    for point in (report["choice"], *report["points"][::9]):
        flags = "--graph", small_graph, "--overwrite", *shlex.split(point["flags"])
        assert f"WER {point['wer']:.2f}%" in run("decode", tmp_path, tmp_path / "check", *flags).out


def test_the_fitted_range_is_the_one_that_made_the_data():
    rng = np.random.default_rng(0)
    posteriors = rng.random(20_000)
    correct = rng.random(20_000) < 0.15 + 0.7 * posteriors
    assert fit_range(posteriors, correct) == pytest.approx((0.15, 0.85), abs=0.02)


def test_decode_gives_the_promised_confidences_even_if_an_utterance_fails(run, tmp_path):
    rng, scores = np.random.default_rng(0), tmp_path / "scores.npz"
    matrix = -rng.uniform(0, 6, (300, SYSTEM.num_pdfs))
    np.savez(scores, a=matrix, b=np.full_like(matrix, np.nan))
    files = {
        "model": FOLDER / "exp" / "chain",
        "lexicon": FOLDER / "lang",
        "lm": FOLDER / "lm.arpa",
    }
    words = Recognizer(**files).transcribe_scores(matrix).words
    said = [word.text if rng.random() < word.confidence - 0.3 else "x" for word in words]
    (tmp_path / "text").write_text(f"a {' '.join(said)}\nb a b [noise] c\n")
    model = [
        part for name, path in {**files, "scores": scores}.items() for part in (f"--{name}", path)
    ]

    flags = shlex.split(run("tune", tmp_path, tmp_path / "out", *model).out)
    report = json.loads((tmp_path / "out" / "tuning.json").read_text())
    out = run("decode", tmp_path, tmp_path / "check", *model, *flags).out
    assert list(report["failed"]) == ["b"] and f"WER {report['choice']['wer']:.2f}%" in out
    found = json.loads((tmp_path / "check" / "results.jsonl").read_text().splitlines()[0])["words"]
    correct = np.array(correctness(said, [word["word"] for word in found]))
    chances = [
        w["confidence"] if ok else 1 - w["confidence"] for w, ok in zip(found, correct, strict=True)
    ]
    nce = 1 + np.log(chances).mean() / entropy([correct.mean(), 1 - correct.mean()])
    assert nce == pytest.approx(report["confidence"]["nce"], abs=0.01)
    assert nce > report["confidence"]["default_nce"]
    with pytest.raises(TofroError, match="a least and a most confidence"):
        Recognizer(**files, confidence=(1, 0.9, 0.1))
