import itertools
import json

import numpy as np
import pytest
import soundfile
from praatio import textgrid

import tofro

from places import CASES, DEMO_AUDIO, DEMO_TEXT

UNSAID = "nobody had any cold tea before the long drive home"


@pytest.fixture
def align(run, tmp_path):
    """Align {id: transcript} with the demo's audio, or with other audio."""

    def command(transcripts, *flags, audio=DEMO_AUDIO):
        (tmp_path / "wav.scp").write_text("".join(f"{name} {audio}\n" for name in transcripts))
        (tmp_path / "text").write_text("".join(f"{k} {v}\n" for k, v in transcripts.items()))
        return run("align", tmp_path, tmp_path / "out", *flags)

    return command


def ctm(path, name=None):
    rows = [line.split() for line in path.read_text().splitlines()]
    rows = [row for row in rows if name in (None, row[0])]
    spans = [(float(row[2]), float(row[2]) + float(row[3])) for row in rows]
    return [row[4] for row in rows], np.array(spans)


def test_words_and_phones_get_their_times(align, small_graph, tmp_path):
    written = f'"We {DEMO_TEXT[3:]}."'.replace("morning", "morning, —")
    assert align({"../a": written}).status == 0
    words, spans = ctm(tmp_path / "out" / "words.ctm")
    decoded = tofro.Recognizer(graph=small_graph).transcribe(DEMO_AUDIO).words
    assert words == written.replace("—", "").split()
    assert spans == pytest.approx(np.array([(word.start, word.end) for word in decoded]))

    (path,) = (tmp_path / "out" / "textgrids").iterdir()
    grid = textgrid.openTextgrid(path, includeEmptyIntervals=True)
    assert [entry.label for entry in grid.getTier("words").entries if entry.label] == words
    for tier in grid.tiers:
        assert all(a.end == b.start for a, b in itertools.pairwise(tier.entries))
        assert (tier.entries[0].start, tier.entries[-1].end) == (0, grid.maxTimestamp)
    phones, times = ctm(tmp_path / "out" / "phones.ctm")
    assert [entry.label for entry in grid.getTier("phones").entries if entry.label] == phones
    within = (times[:, 0] > spans[5, 0] - 1e-6) & (times[:, 1] < spans[5, 1] + 1e-6)
    assert np.array(phones)[within].tolist() == ["R", "IH", "V", "ER"]


@pytest.fixture(scope="module")
def cases(tmp_path_factory, sampled_lexicon):
    """The everyday transcripts and the clean one, aligned: the folder, the result and warnings."""
    folder = tmp_path_factory.mktemp("cases")
    lines = [f"clean {DEMO_TEXT}", *(CASES / "align" / "text").read_text().splitlines()]
    lines += [f"foreign {DEMO_TEXT.replace('river', 'река')}"]
    lines += [f"aside {DEMO_TEXT.replace(' and', ' [door slams] (tea) and')}"]
    lines += [f"unsaid {DEMO_TEXT.replace(' and', f' {UNSAID} and')}"]
    lines += [f"far {f'{UNSAID} ' * 30}{DEMO_TEXT} {UNSAID}"]
    (folder / "text").write_text("\n".join(lines))
    (folder / "wav.scp").write_text("".join(f"{own.split()[0]} {DEMO_AUDIO}\n" for own in lines))
    with pytest.warns(tofro.TofroWarning) as said:
        done = tofro.align(folder, folder, lexicon=sampled_lexicon)
    return folder, done, [str(own.message) for own in said]


@pytest.mark.parametrize(
    ("name", "added"),
    [
        *((name, []) for name in ("dash", "hyphen", "digits", "new-word", "foreign")),
        ("tags", [0]),
        ("aside", [9, 10, 11]),
    ],
)
def test_odd_words_are_timed_and_their_neighbours_keep_their_times(cases, name, added):
    folder, done, _ = cases
    spans, clean = (ctm(folder / "words.ctm", own)[1] for own in (name, "clean"))
    assert np.delete(spans, added, 0) == pytest.approx(clean, abs=0.06)
    assert (np.diff(spans) > 0).all()
    assert done["fit"][name] > 0.9 and name not in done["mismatches"]


def test_the_guesses_are_a_lexicon_that_can_be_corrected(cases, align, sampled_lexicon, tmp_path):
    folder, done, said = cases
    assert done["missing_words"] == ["2", "rivvah", "река"] and "2, rivvah, река" in said[0]
    lines = (folder / "missing_words.txt").read_text().splitlines()
    assert (lines[0], lines[1][:13], lines[-1]) == ("2 T UW", "rivvah R IH V", "река")
    (tmp_path / "more").write_text("\n".join(lines) + " R IH V ER\n")
    flags = ("--lexicon", sampled_lexicon, "--extra-lexicon", tmp_path / "more")
    assert "warning" not in align({"a": DEMO_TEXT.replace("river", "Река,")}, *flags).err
    assert "<unk>" not in ctm(tmp_path / "out" / "phones.ctm")[0]


@pytest.mark.parametrize(
    ("name", "spoken", "true", "mismatches"),
    [
        ("half", slice(None), slice(9, None), [("untranscribed", 0.2, 2.35, 0, 0)]),
        ("unsaid", np.r_[:9, 19:28], slice(None), [("unspoken", 2.35, 2.66, 9, 10)]),
        (
            "far",
            slice(300, 318),
            slice(None),
            [("unspoken", 0, 0.2, 0, 300), ("unspoken", 4.9, 5.2, 318, 10)],
        ),
    ],
)
def test_spoken_words_keep_their_times_and_the_rest_is_placed(
    cases, name, spoken, true, mismatches
):
    folder = cases[0]
    spans, clean = (ctm(folder / "words.ctm", own)[1] for own in (name, "clean"))
    assert spans[spoken] == pytest.approx(clean[true], abs=0.06)
    assert not np.diff(np.delete(spans, spoken, 0)).any()
    report = map(json.loads, (folder / "report.jsonl").read_text().splitlines())
    found = next(own for own in report if own["id"] == name)["mismatches"]
    for own, expected in zip(found, mismatches, strict=True):
        own["text"] = len(own["text"].split())
        assert tuple(own.values()) == pytest.approx(expected, abs=0.2)
    grid = textgrid.openTextgrid(folder / "textgrids" / f"{name}.TextGrid", False)
    assert grid.getTier("mismatches").entries[0].label.startswith(mismatches[0][0])


def test_a_wrong_transcript_is_reported(cases):
    _, done, said = cases
    assert done["fit"]["wrong"] < 0.2 and done["fit"]["half"] == pytest.approx(0.5, abs=0.1)
    assert "poor fit" in said[-1] and "wrong (" in said[-1] and "clean" not in said[-1]


@pytest.mark.parametrize(("text", "message"), [(f"{DEMO_TEXT} " * 9, "too long"), ("", "no words")])
def test_a_transcript_that_cannot_fit_is_named(align, sampled_lexicon, text, message):
    status, _, err = align({"a": text, "b": DEMO_TEXT}, "--strict", "--lexicon", sampled_lexicon)
    assert status == 1 and message in err and "aligned 1 of 2" in err


def test_a_second_run_leaves_nothing_outdated_but_the_users_own(align, sampled_lexicon, tmp_path):
    align(dict.fromkeys("abcd", DEMO_TEXT), "--lexicon", sampled_lexicon)
    grids = tmp_path / "out" / "textgrids"
    (grids / "d.TextGrid").write_text((grids / "d.TextGrid").read_text().replace("0\n", "0 \n"))
    (grids.parent / "ali.ark").touch()
    align({"a": DEMO_TEXT, "b": ""}, "--lexicon", sampled_lexicon)
    assert sorted(path.stem for path in grids.iterdir()) == ["a", "d"]
    assert not (grids.parent / "ali.ark").exists()


def test_a_long_recording_is_aligned_whole(align, tmp_path):
    samples, rate = soundfile.read(DEMO_AUDIO)
    soundfile.write(tmp_path / "long.wav", np.tile(samples, 25), rate)
    assert align({"a": f"{DEMO_TEXT} " * 25}, audio=tmp_path / "long.wav").status == 0
    starts = ctm(tmp_path / "out" / "words.ctm")[1][:, 0].reshape(25, -1)
    assert np.diff(starts, axis=0) == pytest.approx(samples.size / rate, abs=0.06)
