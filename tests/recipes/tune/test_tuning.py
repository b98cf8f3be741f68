import json
import shlex

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from tofro.acoustic.sphinx.model import SphinxModel
from tofro.recipes.tune.choice import Goal, pareto_front

from places import DEMO_AUDIO, DEMO_TEXT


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
