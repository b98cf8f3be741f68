import jiwer
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tofro import TofroError, TofroWarning, WordErrors, score
from tofro.base.edit_distance import align_words, count_edits
from tofro.corpus.scoring import count_errors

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
