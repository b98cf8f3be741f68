"""What scripts can ask of a recognizer, against every sentence's cost in a tiny system."""

import itertools
import math
import runpy
import sys

import numpy as np
import pytest

import tofro
from tofro import Recognizer, SearchOptions, TofroError, TofroWarning
from tofro.decoder.search.islands import IslandSearch
from tofro.lattice import best_path, nbest, oracle_path, read_lattices

from places import DEMO_AUDIO, DEMO_TEXT, ROOT
from small_system import FOLDER, FRAMES, SYSTEM, costs_without_lm, vosk_folder

SEARCHES = ["forward", "backward", "tracked", "islands", "symmetric"]
LONG = -np.random.default_rng(1).uniform(0, 6, (60, SYSTEM.num_pdfs))
NARROW = {"beam": 1.0, "min_active": 0, "look_ahead": 0}


def tiny(**others):
    model, lm = FOLDER / "exp" / "chain", FOLDER / "lm.arpa"
    return Recognizer(model, lexicon=FOLDER / "lang", lm=lm, **others)


def truth(lm, per_word=0.0):
    model = tofro.read_lm(FOLDER / lm)
    return {
        text: cost - math.log(10) * model.score(text) + per_word * len(text.split())
        for text, cost in costs_without_lm().items()
    }


@pytest.mark.parametrize(
    ("others", "lm"),
    [
        ({}, "lm.arpa"),
        ({"network": "static", "word_penalty": 0.5}, "lm.arpa"),
        ({"rescore": FOLDER / "larger.arpa"}, "larger.arpa"),
    ],
)
def test_a_text_costs_what_brute_force_says(others, lm):
    own, costs = tiny(**others), truth(lm, others.get("word_penalty", 0))
    some = dict(list(costs.items())[::3])
    assert {text: own.cost_of(-FRAMES, text) for text in some} == pytest.approx(some, abs=3e-3)
    assert own.cost_of(-FRAMES, "A [noise] b") == pytest.approx(costs["a b"], abs=3e-3)
    assert own.cost_of(-FRAMES, "c c c") == math.inf
    with pytest.raises(TofroError, match="the graph lacks zebra;"):
        own.cost_of(-FRAMES, "a zebra")


def test_that_holds_with_a_boost_and_with_kaldis_own_graph(tmp_path):
    cost = truth("lm.arpa")["a b"]
    assert tiny(boost={"a b": 2}).cost_of(-FRAMES, "a b") == pytest.approx(cost - 2, abs=3e-3)
    whole = Recognizer(vosk_folder(tmp_path, "whole"), rescore="none")
    assert whole.cost_of(-FRAMES, "a b") == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize("network", ["static", "dynamic"])
@pytest.mark.parametrize("search", SEARCHES)
def test_the_lattice_holds_the_reference_once_at_its_best_cost(network, search):
    own, costs = tiny(network=network), truth("lm.arpa")
    options = SearchOptions(search=search, lattice_beam=0.5, **NARROW)
    for text in sorted(costs, key=costs.get)[:: len(costs) // 3]:
        result = own.transcribe_scores(-FRAMES, options=options, reference=text)
        held = [found.cost for found in nbest(result.lattice, 999) if found.text == text]
        assert held == [pytest.approx(costs[text], abs=3e-3)]
        assert result.cost < costs[text] + 3e-3  # the search itself kept it
    best = own.transcribe_scores(LONG, options=SearchOptions(beam=99))
    if search == "forward":
        assert own.transcribe_scores(LONG, options=options).text != best.text
    tracked = own.transcribe_scores(LONG, options=options, reference=best.text)
    assert tracked.cost == pytest.approx(best.cost, abs=0.01)


def test_decode_keeps_the_references(run, small_graph, tmp_path):
    said = {"odd": "night came down in the river", "new": "we walked zebra", "long": "the " * 400}
    (tmp_path / "wav.scp").write_text("".join(f"{name} {DEMO_AUDIO}\n" for name in said))
    (tmp_path / "text").write_text("".join(f"{name} {text}\n" for name, text in said.items()))
    command = "decode", tmp_path, tmp_path / "out", "--graph", small_graph
    status, _, err = run(*command, "--keep-reference")
    assert status == 1 and "are left out: zebra" in err and "no path of the given words" in err
    found = [oracle_path(own, said[own.id]).text for own in read_lattices(tmp_path / "out")]
    assert found == [said["odd"], "we walked"]
    assert "keep_reference was True" in run(*command).err
    with pytest.warns(TofroWarning, match="zebra"):
        Recognizer(graph=small_graph).transcribe(DEMO_AUDIO, reference=said["new"])


@pytest.mark.parametrize("search", ["islands", "symmetric"])
def test_refining_never_raises_the_cost_and_ends_where_the_search_does(search):
    own, options = tiny(rescore=FOLDER / "larger.arpa"), SearchOptions(search=search, **NARROW)
    steps, whole = (
        list(own.refine(LONG, options=options)),
        own.transcribe_scores(LONG, options=options),
    )
    assert len(steps) == whole.islands.rounds + 1 > 1
    assert all(a.cost >= b.cost for a, b in itertools.pairwise(steps))
    assert steps[0].cost > steps[-1].cost <= best_path(whole.lattice).cost
    assert steps[0].islands and not steps[-1].islands
    forward, backward = steps[0].transcript.passes
    for island in steps[0].islands:
        assert island.forward in forward.text and island.backward in backward.text
        assert 0 <= island.start < island.end <= whole.audio_seconds + 1e-6


def test_a_round_runs_only_when_it_is_asked_for(monkeypatch):
    rounds, redecode = [], IslandSearch._redecode
    monkeypatch.setattr(IslandSearch, "_redecode", lambda *a: rounds.append(redecode(*a)))
    steps = tiny().refine(LONG, options=SearchOptions(**NARROW))
    assert [(next(steps), len(rounds))[1] for _ in range(2)] == [0, 1]


def test_symmetric_passes_take_turns_and_keep_to_their_beams():
    options = SearchOptions(search="symmetric", beam_step=1.5, **NARROW)
    result = tiny().transcribe_scores(LONG, options=options)
    spans = [
        [(own.start, own.end) for own in result.passes if own.direction == direction]
        for direction in ("forward", "backward")
    ]
    assert spans[0] == spans[1] and len(spans[0]) == result.islands.islands + 1
    assert all(np.ptp(own.beams) < 1e-3 for own in result.passes[2:])
    assert result.passes[2].beams[0] == pytest.approx(2.5, abs=1e-3)


def test_a_result_tells_of_its_passes():
    own, limits = tiny(), {"beam": 3.0, "min_active": 0, "look_ahead": 0, "max_active": 999}
    result = own.transcribe_scores(LONG, options=SearchOptions(first="forward", **limits))
    alone = own.transcribe_scores(LONG, options=SearchOptions(search="forward", **limits))
    first, second = result.passes
    assert (first.direction, first.text, first.cost) == ("forward", alone.text, alone.cost)
    assert (second.direction, second.text, second.cost) == ("backward", result.text, result.cost)
    assert first.beams == pytest.approx([3] * 60, abs=1e-3) and second.beams.max() > 3.1
    wide = own.transcribe_scores(LONG, options=SearchOptions(search="forward", beam=99)).passes[0]
    assert (first.tokens > 0).all() and (wide.tokens >= first.tokens).all()
    assert wide.tokens[0] < wide.tokens[-1]


def test_a_stretch_is_mended_and_the_rest_stays(recognizer):
    scores = recognizer.scores(DEMO_AUDIO)
    right = recognizer.transcribe_scores(scores)
    assert right.words == recognizer.transcribe(DEMO_AUDIO).words
    assert recognizer.cost_of(scores, DEMO_TEXT) == pytest.approx(right.cost, abs=0.01)
    wrong, river = DEMO_TEXT.replace("river", "liver").replace("same", "shame"), right.words[5]
    mended = recognizer.redecode(scores, wrong, river.start + 0.05, river.end - 0.05)
    assert mended.text == DEMO_TEXT.replace("same", "shame")
    assert mended.cost == pytest.approx(recognizer.cost_of(scores, mended.text), abs=0.5)
    with pytest.raises(TofroError, match="a start before its end"):
        recognizer.redecode(scores, right, 2, 1)


def test_the_example_scripts_run(recognizer, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tofro, "Recognizer", lambda **_: recognizer, raising=False)
    (tmp_path / "wav.scp").write_text(f"a {DEMO_AUDIO}\nb {DEMO_AUDIO}\n")
    (tmp_path / "text").write_text(f"a {DEMO_TEXT}\nb {DEMO_TEXT.replace('river', 'sea')}\n")
    for script, *arguments in (("causes", tmp_path), ("beams", DEMO_AUDIO, tmp_path / "a.png")):
        monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
        runpy.run_path(str(ROOT / "egs" / "analysis" / f"{script}.py"))
    assert "1 correct\n1 model error\n" in capsys.readouterr().out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
