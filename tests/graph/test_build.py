import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tofro import TofroError, TofroWarning, read_lm, reverse_lm, write_lm
from tofro.graph import workers
from tofro.graph.hclg import Graphs
from tofro.recipes.graphs.finding import find_sources, make_graphs

from lm_oracle import arpa_text
from places import CASES

WORDS = ("two", "too", "to", "tool")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setenv("TOFRO_CACHE", str(tmp_path / "cache"))
    unigrams = {(word,): (-0.7, 0) for word in ("<s>", "</s>", *WORDS)}
    (tmp_path / "lm").write_text(arpa_text(unigrams, 1))
    lexicon = Path(shutil.copy(CASES / "lexicon" / "homophones.dict", tmp_path))
    return {"lexicon": lexicon, "lm": tmp_path / "lm"}


def build(model, **sources):
    """Return the graphs, and the progress that they reported."""
    reports = []
    return make_graphs(
        find_sources(model, **sources), lambda *report: reports.append(report)
    ), reports


def assert_same(first, second):
    for name in ("forward", "backward"):
        np.testing.assert_equal(*(getattr(g, name).to_arrays("") for g in (first, second)))
    assert first.words == second.words


def test_all_homophones_are_in_both_graphs(model, files):
    graphs, _ = build(model, **files)
    for graph in (graphs.forward, graphs.backward):
        assert {graphs.words[label] for label in graph.fst.arcs["olabel"] if label} == set(WORDS)


def test_the_cache_goes_by_content(model, files):
    first, reports = build(model, **files)
    assert reports
    files["lm"] = files["lm"].rename(files["lm"].with_name("renamed"))
    again, reports = build(model, **files)
    assert not reports
    assert_same(first, again)
    assert build(model, **files, prune=1e-3)[1]
    for name, old, new in (("lm", "-0.7", "-0.8"), ("lexicon", "UW L", "OW L")):
        stamp = files[name].stat().st_mtime_ns
        files[name].write_text(files[name].read_text().replace(old, new))
        os.utime(files[name], ns=(stamp, stamp))
        assert build(model, **files)[1]


def test_a_damaged_cache_is_rebuilt(model, files, tmp_path):
    first, _ = build(model, **files)
    [path] = (tmp_path / "cache").rglob("graph.tofro")
    content = path.read_bytes()
    path.unlink()  # the first graphs are mapped from it
    path.write_bytes(content[:-100])
    assert_same(first, build(model, **files)[0])
    assert_same(first, Graphs.load(path))


def test_an_unwritable_cache_is_only_a_warning(model, files, monkeypatch):
    monkeypatch.setenv("TOFRO_CACHE", str(files["lm"]))
    with pytest.warns(TofroWarning, match="set TOFRO_CACHE"):
        assert set(WORDS) < set(build(model, **files)[0].words)


def test_workers_build_what_one_process_does(model, files, monkeypatch):
    alone, steps = build(model, **files)
    monkeypatch.setattr(workers, "_SMALL", 0)
    parallel, reports = build(model, **files, prune=1e-9)
    assert_same(alone, parallel)
    assert sorted(reports) == sorted(steps)


def test_a_workers_error_is_one_line(model, files, monkeypatch):
    monkeypatch.setattr(workers, "_SMALL", 0)
    files["lm"].write_text(files["lm"].read_text().replace("-0.7\t</s>", "-inf\t</s>"))
    with pytest.raises(TofroError, match=r"^cannot build the forward graph: .* allows no sentence"):
        build(model, **files)


def test_notices_come_from_the_cache_too(model, files):
    files["lexicon"].write_text(files["lexicon"].read_text().upper())
    for _ in range(2):
        with pytest.warns(TofroWarning, match="without regard to case") as notices:
            assert set(WORDS) < set(build(model, **files)[0].words)
        assert len(notices) == 1


def test_sources_that_give_no_graph_are_refused(model, files):
    with pytest.raises(TofroError, match="has none of the words"):
        build(model, lexicon=files["lexicon"], lm=CASES / "lm" / "clean.arpa")
    write_lm(reverse_lm(read_lm(files["lm"])), files["lm"])
    with pytest.raises(TofroError, match="give the forward one"):
        build(model, **files)
