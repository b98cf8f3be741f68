import pytest

from tofro import TofroError
from tofro.graph.lexicon.text import read_lexicon
from tofro.graph.lexicon.words import match_vocabulary

from places import CASES


@pytest.fixture
def read(model):
    def spelled(name):
        words, notices, _ = read_lexicon(CASES / "lexicon" / name, model.hmms.phones)
        names = model.hmms.phones
        return {
            w: [" ".join(names[i] for i in p.phones) for p in ps] for w, ps in words.items()
        }, notices

    return spelled


def test_comments_and_numbered_variants(read):
    assert read("comments.dict") == ({"read": ["R IY D", "R EH D"], "stop": ["S T AA P"]}, [])


def test_stress_digits_are_dropped_with_one_notice(read):
    words, [notice] = read("stress.dict")
    assert words == {"GO": ["G OW"], "STOP": ["S T AA P"]}
    assert "stress digits" in notice


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("empty-pronunciation.dict", ":2: 'stop' has no phones"),
        ("unknown-phone.dict", ":2: 'loch' has the phone 'KH'"),
    ],
)
def test_errors_name_the_line_and_the_word(read, name, message):
    with pytest.raises(TofroError, match=message):
        read(name)


def test_words_match_without_regard_to_case_and_the_missing_are_counted(model):
    lexicon = read_lexicon(CASES / "lexicon" / "comments.dict", model.hmms.phones)
    words, notices, _ = match_vocabulary(lexicon, ["<s>", "</s>", "<unk>", "READ", "stop", "go"])
    assert words == {"READ": lexicon.words["read"], "stop": lexicon.words["stop"]}
    assert [(note.split(" of ")[0], note.split(": ")[1]) for note in notices] == [
        ("matched 1", "READ"),
        ("left out 1", "go"),
    ]


def test_a_lang_folder_has_none_of_cmudicts_conventions(tmp_path):
    path, phones = CASES / "kaldi" / "lang" / "phones" / "align_lexicon.txt", ["sil", "t", "uw"]
    assert list(read_lexicon(path, phones).words) == ["<eps>", "#hash", "two"]
    (path := tmp_path / path.name).write_text("ONE(2) ONE(2) t_S\n;; ;; uw_S\n# # t_S\n")
    assert list(read_lexicon(path, phones).words) == ["ONE(2)", ";;", "#"]
    path.write_text("two two t_B uw1_E\n")
    with pytest.raises(TofroError, match=":1: 'two' has the phone 'uw1_E'"):
        read_lexicon(path, phones, is_for_kaldi=True)


@pytest.mark.parametrize("numbers", ["0.5 0.5", "1 1.5 1 1"])
def test_probabilities_of_the_wrong_kind_are_refused(tmp_path, numbers):
    (path := tmp_path / "lexiconp.txt").write_text(f"two {numbers} t uw\n")
    with pytest.raises(TofroError, match=":1: expected one probability"):
        read_lexicon(path, ["t", "uw"])
