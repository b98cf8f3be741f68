"""sclite's formats, checked against sclite itself where it is installed."""

import itertools
import random
import re
import shutil
import subprocess

import jiwer
import pytest
import soundfile

from tofro import TofroError, TofroWarning, WordErrors, score

from places import CASES, DEMO_AUDIO, DEMO_TEXT

STM = """;; LABEL "F" "Female" "Female talkers"
call A ann 1.0 3.0 <o,F> we (uh) walked { home / back home }
call A gap 3.0 4.0 IGNORE_TIME_SEGMENT_IN_SCORING
call A ann 5.0 6.0 <o,F> at night
call B bob 0.5 2.0 yes it is
"""
CTM = """;; a comment
call A 0.10 0.20 so 0.5
call A 1.00 0.20 we 0.5
call A 1.50 0.20 walked 0.5
call A 2.00 0.20 back 0.5
call A 2.70 0.40 home 0.5
call A 2.90 0.40 unscored 0.5
call A 4.20 0.20 at 0.5
call A 7.00 0.20 light 0.5
call B 0.50 0.20 yes 0.5
"""


def sclite(reference, hypothesis):
    """Return the counts of each utterance; or skip the test."""
    program = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]  # as Debian has it
    if not shutil.which(program[0]):
        pytest.skip("needs sclite on the PATH")
    files = ["-r", reference, reference.suffix[1:], "-h", hypothesis, hypothesis.suffix[1:]]
    command = [*program, *files, "-i", "rm", "-D", "-o", "pra", "stdout"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = (map(int, row.split()) for row in re.findall(r"#I\) (.*)", printed))
    return [(right + sub + gone, sub, gone, ins) for right, sub, gone, ins in rows]


def summed(rows):
    return WordErrors(*map(sum, zip(*rows, strict=True)))


@pytest.fixture
def files(tmp_path):
    def write(*contents, names=("ref", "hyp")):
        for name, text in zip(names, contents, strict=True):
            (tmp_path / name).write_text(text)
        return [tmp_path / name for name in names]

    return write


def test_trn_is_told_by_name_or_content_and_mixes_with_other_formats(files):
    reference, hypothesis = CASES / "score" / "ref.trn", CASES / "score" / "hyp.trn"
    assert score(reference, hypothesis) == WordErrors(8, 1, 0, 0)
    assert score(*files(reference.read_text(), hypothesis.read_text())) == WordErrors(8, 1, 0, 0)
    for heard in ("u1 a c", "<s> a c </s> (u1 -204)", "u1 1 0.5 0.1 c\nu1 1 0.1 0.1 a"):
        assert score(*files("a b (u1)", heard)) == WordErrors(2, 1, 0, 0)


CHOICES = [
    ("a (uh) b", "a b", (3, 0, 0, 0)),
    ("a (uh) b", "a uh b", (3, 0, 0, 0)),
    ("a (uh) b", "a x b", (3, 1, 0, 0)),
    ("a { um / uh / @ } b", "a b", (2, 0, 0, 0)),
    ("a { um / uh / @ } b", "a x b", (2, 0, 0, 1)),
    ("a { what are / what're } b", "a what b", (4, 0, 1, 0)),
    ("a {um/uh} b @ and/or", "a uh b and/or", (4, 0, 0, 0)),
    ("{ a { b / c } / d } e", "a c e", (3, 0, 0, 0)),
    ("a { b c / d }", "", (2, 0, 2, 0)),
]


@pytest.mark.parametrize(("said", "heard", "counts"), CHOICES)
def test_choices_in_a_reference(files, said, heard, counts):
    assert score(*files(f"{said} (u1)", f"{heard} (u1)")) == WordErrors(*counts)


def test_sclite_counts_the_choices_alike(files):
    texts = ("".join(f"{row[side]} (s-{i})\n" for i, row in enumerate(CHOICES)) for side in (0, 1))
    assert sclite(*files(*texts, names=("r.trn", "h.trn"))) == [row[2] for row in CHOICES]


def test_the_chosen_wording_is_the_closest_of_all(files):
    rng = random.Random(0)

    def some(least, most):
        return " ".join(rng.choices("abc", k=rng.randint(least, most)))

    for _ in range(40):
        slots, heard = [["a"], *([some(0, 3), some(1, 2)] for _ in range(4))], some(0, 9)
        said = " ".join(f"{{ {' / '.join(own or '@' for own in slot)} }}" for slot in slots)
        ours = score(*files(f"{said} (u1)", f"{heard} (u1)"))
        theirs = (jiwer.process_words(" ".join(own), heard) for own in itertools.product(*slots))
        fewest = min(own.substitutions + own.deletions + own.insertions for own in theirs)
        assert ours.substitutions + ours.deletions + ours.insertions == fewest


def test_a_ctm_against_an_stm(files):
    errors = score(*files(STM, CTM))
    assert errors.speakers == {"ann": WordErrors(7, 1, 0, 1), "bob": WordErrors(3, 0, 2, 0)}
    shuffled = "\n".join(CTM.replace("call A", "CALL\t1").splitlines()[::-1])
    assert score(*files("\r\n".join(STM.splitlines()[::-1]), shuffled)) == errors
    with pytest.warns(TofroWarning, match="1 missing, counted as deleted: call 2"):
        assert score(*files(STM, CTM.partition("call B")[0])).deletions == 3
    assert summed(sclite(*files(STM, CTM, names=("r.stm", "h.ctm")))) == errors


def test_words_go_to_the_segments_that_sclite_gives_them(files):
    rng, stm, ctm = random.Random(0), "", ""
    for i in range(200):
        said = [f"w{i}x{j}" for j in range(4)]
        text = " ".join(said) if rng.random() < 0.9 else "IGNORE_TIME_SEGMENT_IN_SCORING"
        stm += f"a 1 s {4 * i + rng.random():.2f} {4 * i + rng.uniform(2, 6):.2f} {text}\n"
        for j, word in enumerate(said):
            line = f"a 1 {4 * i + j + 0.003:.3f} {rng.random():.2f} {rng.choice([word, word, 'x'])}"
            ctm += f"{line}\n" * (rng.random() < 0.9)
    paths = files(stm, ctm, names=("r.stm", "h.ctm"))
    assert score(*paths) == summed(sclite(*paths))


@pytest.mark.parametrize(
    ("reference", "hypothesis", "message"),
    [
        ("a (u1)\nb\nc (u3)", "a (u1)", "ref:2: expected the words and then an id"),
        ("a (u1)\nb (u2)\nc (u1)", "a (u1)", "ref:3: the id u1 is already on line 1"),
        ("{ a / b (u1)", "a (u1)", "ref:1: a `{` has no `}`"),
        ("a / b } (u1)", "a (u1)", "ref:1: a `}` has no `{`"),
        ("{ " * 99 + "(u1)", "a (u1)", "nest too deeply"),
        ("a (u1)", "{ a / b } (u1)", "only a reference may have"),
        (STM + "call B bob 2,5 3 no", CTM, "ref:6: expected a recording"),
        (STM + "call B bob 4.0 3.0 no", CTM, "ref:6: this runs from 4 to 3"),
        (STM, CTM + "call B nan 1 no", "hyp:11: expected a recording"),
        (STM, CTM + "call B * * <ALT_BEGIN>", "hyp:11: alternatives"),
        (STM, CTM.replace("call", "call-1"), "recordings.ctm"),
        (STM, "call we walked", "give a CTM"),
        (CTM, STM, "give it first"),
    ],
    ids=lambda _: "",
)
def test_files_that_cannot_be_scored(files, reference, hypothesis, message):
    with pytest.raises(TofroError, match=re.escape(message)):
        score(*files(reference, hypothesis))


def test_decode_writes_a_ctm_in_the_recordings_times(run, small_graph, tmp_path):
    (data := tmp_path / "data").mkdir()
    out, (samples, rate) = tmp_path / "out", soundfile.read(DEMO_AUDIO)
    soundfile.write(data / "twice.wav", [*samples, *samples], rate)
    half = round(len(samples) / rate, 2)
    (data / "wav.scp").write_text("rec twice.wav\n")
    (data / "segments").write_text(f"late rec {half} -1\nsoon rec 0 {half}\n")
    (data / "reco2file_and_channel").write_text("rec call A\n")
    stm = tmp_path / "ref.stm"
    stm.write_text(f"call A s 0 {half} {DEMO_TEXT}\ncall A s {half} {2 * half} {DEMO_TEXT}\n")
    assert run("decode", data, out, "--graph", small_graph).status == 0
    assert score(stm, out) == WordErrors(36, 0, 0, 0)
    own, whole = (
        [line.split() for line in (out / name).read_text().splitlines()]
        for name in ("ctm", "recordings.ctm")
    )
    assert own[0][:2] == ["late", "1"] and whole[18][:2] == ["call", "A"]
    assert float(whole[18][2]) == pytest.approx(float(own[0][2]) + half, abs=0.011)
    shutil.copy(out / "recordings.ctm", kept := tmp_path / "kept.ctm")

    (data / "reco2file_and_channel").write_text("rec call\n")
    status, _, err = run("decode", data, out, "--graph", small_graph)
    assert status == 0 and "reco2file_and_channel:1" in err
    assert not (out / "recordings.ctm").exists()
    assert summed(sclite(stm, kept)) == WordErrors(36, 0, 0, 0)
