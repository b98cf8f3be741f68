import json
import tracemalloc

import jiwer
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tofro import TofroError, TofroWarning, WordErrors, score
from tofro.base import edit_distance
from tofro.base.edit_distance import align_words, count_edits
from tofro.corpus.scoring import count_errors

from places import CASES

words = st.lists(st.sampled_from("abc"), max_size=12)


@given(words.filter(len), words)
def test_errors_equal_jiwers(reference, hypothesis):
    ours = count_errors({"u": reference}, {"u": hypothesis})
    theirs = jiwer.process_words(" ".join(reference), " ".join(hypothesis))
    assert ours.wer == pytest.approx(100 * theirs.wer)
    assert ours.deletions - ours.insertions == theirs.deletions - theirs.insertions
    assert 0 <= ours.substitutions <= theirs.substitutions


@pytest.fixture
def scored(tmp_path):
    def compare(reference, hypothesis, **options):
        (tmp_path / "ref").write_text(reference)
        (tmp_path / "hyp").write_text(hypothesis)
        return score(tmp_path / "ref", tmp_path / "hyp", **options)

    return compare


def test_case_and_unicode_form_do_not_count(scored):
    texts = "u CAFÉ ONE two\nv\n", "v x\nu cafe\u0301 one\n"
    assert scored(*texts) == WordErrors(3, 0, 1, 1)
    assert scored(*texts, case_sensitive=True) == WordErrors(3, 2, 1, 1)


def test_a_missing_hypothesis_is_deleted_and_an_extra_one_left_out(scored):
    with pytest.warns(TofroWarning) as notes:
        assert scored("u a\nv b c\n", "u a\nw d\n") == WordErrors(3, 0, 2, 0)
    assert [str(note.message)[-1] for note in notes] == ["v", "w"]


@pytest.mark.parametrize(
    ("reference", "hypothesis", "message"),
    [
        ("u a\nu b\n", "u a\n", "ref:2: the id u is already on line 1"),
        ("u\n", "u a\n", "holds no words"),
        ("u a\n", "a\n", "shares no id"),
    ],
)
def test_files_that_cannot_be_scored(scored, reference, hypothesis, message):
    with pytest.raises(TofroError, match=message):
        scored(reference, hypothesis)


@given(words, words)
def test_an_alignment_holds_both_sequences_and_the_counted_errors(reference, hypothesis):
    pairs = align_words(reference, hypothesis)
    assert [said for said, _ in pairs if said] == reference
    assert [heard for _, heard in pairs if heard] == hypothesis
    kinds = [(said is None) + 2 * (heard is None) for said, heard in pairs if said != heard]
    assert tuple(map(kinds.count, (0, 2, 1))) == count_edits(reference, hypothesis)


def test_the_interval_is_the_binomial_one_for_utterances_of_one_word(scored):
    reference = "".join(f"u{i} a\n" for i in range(400))
    errors = scored(reference, reference.replace(" a", " b", 80))
    assert errors.interval == pytest.approx((20 - 1.96 * 2, 20 + 1.96 * 2), abs=0.5)


def test_speakers(scored, tmp_path):
    (tmp_path / "spk").write_text("u x\nv y\nw x\n")
    errors = scored("u a\nv a\nw a b\n", "u b\nv a\nw a\n", utt2spk=tmp_path / "spk")
    assert errors.speakers == {"x": WordErrors(3, 1, 1, 0), "y": WordErrors(1, 0, 0, 0)}


@given(words, words)
def test_bands_and_halves_lose_nothing(reference, hypothesis):
    whole = count_edits(reference, hypothesis)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(edit_distance, "_FIRST_BAND", 1)
        patch.setattr(edit_distance, "_MOST_STEPS", 1)
        assert count_edits(reference, hypothesis) == whole
        pairs = align_words(reference, hypothesis)
    assert [said for said, _ in pairs if said] == reference
    assert [heard for _, heard in pairs if heard] == hypothesis
    assert sum(said != heard for said, heard in pairs) == sum(whole)
    assert sum(None not in pair and pair[0] != pair[1] for pair in pairs) == whole[0]


def test_a_long_utterance_is_aligned_in_little_memory():
    said = [f"w{n}" for n in np.random.default_rng(0).integers(50, size=12_000)]
    heard = [*said[:2000], *said[2700:9000], *said[:700], *said[9000:]]  # far off the diagonal
    align_words(["a"], ["b"])
    tracemalloc.start()
    pairs = align_words(said, heard)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    theirs = jiwer.wer(" ".join(said), " ".join(heard))
    assert sum(a != b for a, b in pairs) == round(theirs * len(said)) and peak < 20e6


@pytest.mark.parametrize(
    ("name", "flags", "first_line", "advice"),
    [
        ("punct", ["--normalize"], "WER 0.00% (10 words", ""),
        ("punct", [], "WER 72.73% (11 words", "--normalize"),
        ("tags", [], "WER 0.00% (3 words", ""),
        ("tags", ["--keep-noise", "--normalize"], "WER 40.00% (5 words", ""),
        ("chinese", ["--cer"], "CER 16.67% (6 characters", ""),
        ("chinese", [], "WER 100.00% (1 words", "--cer"),
        ("no-ids", [], "WER 25.00% (4 words", "ids seem to be missing"),
        ("no-ids", ["--no-ids"], "WER 25.00% (4 words", ""),
        ("no-ids", ["--ids"], "WER 33.33% (3 words", ""),
    ],
)
def test_everyday_files(run, name, flags, first_line, advice):
    files = (CASES / "score" / f"{name}.{side}" for side in ("ref", "hyp"))
    status, out, err = run("score", *files, *flags)
    assert status == 0 and out.startswith(first_line)
    assert advice in err and len(err.splitlines()) == bool(advice)


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("¿Qué tal? ¡Bien!", "qué tal bien"),
        ("«Привет», — сказал ОН…", "привет сказал он"),
        ("‘Rock ’n’ roll,’ she said; itʼs well-known.", "rock n roll she said it's well known"),
        ("यह ठीक है। مرحبا، كيف؟", "यह ठीक है مرحبا كيف"),
        ("İyi STRASSE, co\u00adop [door slam], 3.5% U.S.", "iyi straße coop 3.5% u s"),
        ("你好， ＯＫ。", "你好 ok"),
    ],
)
def test_normalizing_in_any_script(scored, written, spoken):
    errors = scored(f"u {written}", f"u {spoken}", normalize=True)
    assert errors == WordErrors(len(spoken.split()), 0, 0, 0)
    with pytest.warns(TofroWarning, match="--normalize"):
        scored(f"u {written}", f"u {spoken}")


@pytest.mark.parametrize("text", ["MR. O'NEIL OF I. B. M. ,COMMA X-RAY", "今天 天气 很 好"])
def test_a_lexicons_words_get_no_advice(scored, text):
    assert scored(f"u {text}", f"u {text}").wer == 0


@given(st.text("ab 天", max_size=12).filter(str.strip), st.text("ab 天", max_size=12))
def test_character_errors_equal_jiwers(tmp_path_factory, said, heard):
    folder = tmp_path_factory.getbasetemp()
    (folder / "said").write_text(f"u1 {said}")
    (folder / "heard").write_text(f"u1 {heard}")
    ours = score(folder / "said", folder / "heard", cer=True).as_dict()
    said, heard = said.replace(" ", ""), heard.replace(" ", "")
    assert ours["wer"] == pytest.approx(100 * jiwer.cer(said, heard))
    assert (ours["words"], ours["unit"]) == (len(said), "character")


def test_marks_of_noise_count_on_neither_side(scored):
    said, heard = "we <NOISE> walk ++UM++ home {breath}", "<s> we <unk> home !SIL </s>"
    counted = count_errors({"u": said.split()}, {"u": heard.split()})
    assert counted == scored(f"u {said}", f"u {heard}") == WordErrors(3, 0, 1, 0)


@pytest.mark.parametrize(
    ("reference", "hypothesis", "errors"),
    [
        ("the cat\nthe dog\n", "the cat\na dog\n", (4, 1, 0, 0)),
        ("I ran\na dog sat\n", "I ran\na dog\n", (5, 0, 1, 0)),
        ("we ran\nthey sat\nyou lay\n", "we ran\n\nyou lay\n", (6, 0, 2, 0)),
        ("we ran\n\nthey sat\n\n", "we ran\nthey sat", (4, 0, 0, 0)),
        ("well-known men\n", "well-known man\n", (2, 1, 0, 0)),
        ("2nd place\n", "2nd race\n", (2, 1, 0, 0)),
    ],
)
def test_lines_without_ids_are_paired_in_order(scored, reference, hypothesis, errors):
    with pytest.warns(TofroWarning, match="ids seem to be missing"):
        assert scored(reference, hypothesis) == WordErrors(*errors)


def test_words_are_ids_only_on_other_evidence(scored, tmp_path):
    assert scored("ann a b\nbob c\n", "bob c\nann a\n") == WordErrors(3, 0, 1, 0)
    (tmp_path / "text").write_text("ann a b\nbob c\n")
    assert score(tmp_path, tmp_path / "hyp") == WordErrors(3, 0, 1, 0)
    with pytest.raises(TofroError, match="the ids are missing"):
        scored("we ran\nthey sat\n", "we ran\n")
    with pytest.raises(TofroError, match="hyp: it shares no id"):
        scored("u1 the cat\nu2 the dog\n", "the cat\nthe dog\n")


def test_a_comparison_is_paired(run, scored, tmp_path):
    reference = "".join(f"u{i} a\n" for i in range(400))
    (other := tmp_path / "other").write_text(reference.replace(" a", " b", 120))
    found = scored(reference, reference.replace(" a", " b", 80), compare=other).comparison
    assert (found.other.wer, found.difference, found.probability_better) == (30, -10, 1)
    assert found.interval == pytest.approx((-10 - 1.96 * 1.5, -10 + 1.96 * 1.5), abs=0.4)
    same = json.loads(run("score", tmp_path / "ref", other, "--compare", other, "--json").out)
    assert same["comparison"]["interval"] == [0, 0]
    assert same["comparison"]["probability_better"] == 0.5
    printed = run("score", tmp_path / "ref", other, "--compare", tmp_path / "hyp").out
    assert printed.endswith("other is better: 0.000\n")


def test_plain_names_that_begin_ten_lines_of_both_files_are_ids(tmp_path):
    names = ["ann", "bob", "cem", "dee", "eva", "fay", "gus", "hal", "ida", "joe"]
    for file, text in (("ref", "good day"), ("hyp", "good way")):
        (tmp_path / file).write_text("".join(f"{name} {text}\n" for name in names))
    assert score(tmp_path / "ref", tmp_path / "hyp").wer == 50
