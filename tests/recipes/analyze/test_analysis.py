import json
from html.parser import HTMLParser

import numpy as np
import pytest
import soundfile

from tofro import Recognizer, SearchOptions
from tofro.lattice import best_path
from tofro.recipes.analyze.comparison import columns, errors

from places import DEMO_AUDIO, DEMO_TEXT
from small_system import vosk_folder

# The thesis's table 2.1.
FORWARD = "BRIAN J. KILLING CHAIRMAN OF BELL ATLANTA X. INVESTMENT"
BACKWARD = "BRIAN J. DAILY CHAIRMAN OF BELL AND LAND SIX INVESTMENT"
WIDE = "BRIAN J. DAILY CHAIRMAN OF BELL ATLANTA ITS INVESTMENT"
HOSTILE = "<script>alert(1)</script>"


def test_the_rows_are_those_of_the_thesis():
    rows = {"f": FORWARD.split(), "b": BACKWARD.split(), "w": WIDE.split()}
    table = columns(rows["w"], [False] * 9, rows)
    marks = ["".join(column[row][1] or "." for column in table) for row in rows]
    assert marks == ["..S.....S.", "......ISS.", ".........."]
    assert (errors(rows["w"], rows["f"]) & errors(rows["w"], rows["b"])).total() == 1


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def data(tmp_path):
    samples, rate = soundfile.read(DEMO_AUDIO)
    noise = np.random.default_rng(0).normal(scale=0.02, size=samples.size)
    soundfile.write(tmp_path / "noisy.wav", samples + noise, rate)
    said = {
        "right": DEMO_TEXT.upper(),
        "misheard": DEMO_TEXT.replace("river", "sea"),
        "<img/src=x>": f"{DEMO_TEXT} {HOSTILE}",
    }
    listing = "".join(f"{name} {DEMO_AUDIO}\n" for name in said)
    (tmp_path / "wav.scp").write_text(f"{listing}noisy noisy.wav\n")
    said["noisy"] = DEMO_TEXT
    (tmp_path / "text").write_text("".join(f"{name} {text}\n" for name, text in said.items()))
    return tmp_path


def test_each_error_gets_its_cause(run, common_graph, data):
    narrow = "--beam", 3, "--min-active", 0, "--beams", 9, "--wide-beam", 12
    status, out, _ = run("analyze", data, data / "out", "--graph", common_graph, *narrow)
    report = json.loads((data / "out" / "analysis.json").read_text())
    right, misheard, hostile, noisy = report["utterances"]
    assert [u["causes"]["wide"] for u in (right, misheard, hostile)] == [
        "correct",
        "model",
        "vocabulary",
    ]
    assert right["causes"]["forward"] == "search"
    assert report["causes"]["unknown_words"] == {HOSTILE: 1}
    cost = best_path(Recognizer(graph=common_graph).transcribe(DEMO_AUDIO).lattice).cost
    assert [right["costs"][row] for row in ("wide", "reference")] == pytest.approx(
        [cost] * 2, abs=0.01
    )

    lost, widened = (row["word_errors"] for row in report["beams"])
    assert min(lost["forward"], lost["backward"]) >= lost["co_occurring"]
    assert lost["forward"] > widened["forward"] and lost["forward"] > lost["islands"]
    assert status == 0 and out.splitlines()[1].startswith(f"3\t{lost['forward']}\t")
    assert any(column["island"] for column in noisy["columns"])
    assert sum(report["beam_needed"]["frames"]) == 4 * len(right["beam_used"]["tracked"])

    page = Page((data / "out" / "report.html").read_text())
    assert HOSTILE in page.text and "<img/src=x>" in page.text
    assert not page.tags & {"script", "img", "link"} and "svg" in page.tags
    assert all(link.startswith("#") for link in page.links)


def test_the_beam_needed_is_the_least_that_finds_the_best_path(common_graph, data):
    (data / "text").unlink()
    (data / "wav.scp").write_text("noisy noisy.wav\ngone gone.wav\n")
    recognizer = Recognizer(graph=common_graph, rescore="none")
    report = recognizer.analyze(data, data / "out", beams=(), wide_beam=12)
    (entry,) = report["utterances"]
    assert report["causes"] is None and list(report["failed"]) == ["gone"]
    for search, needed in entry["beam_needed"].items():
        narrow, wide = (
            recognizer.transcribe(
                data / "noisy.wav",
                options=SearchOptions(search=search, beam=max(needed) + margin, max_active=10**6),
            ).cost
            for margin in (-0.3, 0.3)
        )
        assert narrow != pytest.approx(wide, abs=0.01)
        assert wide == pytest.approx(entry["costs"]["wide"], abs=0.01)


@pytest.mark.parametrize(
    "others", [{}, {"network": "static"}, {"boost": "river", "mbr": True}], ids=str
)
def test_the_report_is_of_the_text_that_decode_gives(small_graph, data, others):
    (data / "wav.scp").write_text("noisy noisy.wav\n")
    (data / "text").write_text(f"noisy {DEMO_TEXT}\n")
    options = SearchOptions(search="forward", beam=5)
    own = Recognizer(lm=small_graph / "lm.arpa", options=options, word_penalty=1, **others)
    (entry,) = own.analyze(data, data / "out", beams=())["utterances"]
    result = own.transcribe(data / "noisy.wav")
    assert " ".join(filter(None, (cell["decode"][0] for cell in entry["columns"]))) == result.text
    assert entry["costs"]["decode"] == pytest.approx(best_path(result.lattice).cost, abs=0.01)
    cost = own.cost_of(own.scores(data / "noisy.wav"), DEMO_TEXT)
    assert entry["costs"]["reference"] == pytest.approx(cost, abs=0.01)


def test_a_graph_with_no_backward_one_has_its_forward_search_analyzed(run, data):
    (data / "wav.scp").write_text("noisy noisy.wav\n")
    (data / "text").write_text("noisy a b\n")
    model = vosk_folder(data / "vosk", "whole")
    status, out, _ = run("analyze", data, data / "out", "--model", model, "--beam", 4)
    assert status == 0 and out.startswith("beam\tforward\n4\t")
    (entry,) = json.loads((data / "out" / "analysis.json").read_text())["utterances"]
    assert list(entry["costs"]) == ["forward", "decode", "wide", "reference"]
    assert entry["costs"]["wide"] < entry["costs"]["forward"] == entry["costs"]["decode"]
