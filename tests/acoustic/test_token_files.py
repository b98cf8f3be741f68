import json
import pickle

import numpy as np
import pytest

from tofro import Recognizer, TofroError, TofroWarning
from tofro.acoustic.catalog import load_model

from lm_oracle import arpa_text

LETTERS = {"a": 0, "l": 1, "|": 2, "[PAD]": 3}
PIECES = ["<unk>", "▁ab", "▁a", "bc", "c", "b", "▁", "a"]


def tokens_of(folder, name="vocab.json", **files):
    for stem, content in files.items():
        (folder / f"{stem}.json").write_text(json.dumps(content))
    return load_model(f"ctc:{folder / name}").hmms.tokens


def test_added_tokens_are_columns_too(tmp_path):
    added = {"<s>": 3, "ß": 4, "<pad>": 5}
    tokens = tokens_of(tmp_path, vocab={"l": 1, "a": 0, "|": 2}, added_tokens=added)
    assert (len(tokens.names), tokens.blank, tokens.space) == (6, 5, 2)
    assert tokens.spell("laß") == [(1, 0, 4)]


def test_the_settings_beside_it_give_the_width_the_blank_and_the_space(tmp_path):
    tokens = tokens_of(
        tmp_path,
        vocab={"a": 0, "?": 1, "/": 2},
        added_tokens={"<s>": 3, "</s>": 4},
        config={"vocab_size": 4, "pad_token_id": 1},
        tokenizer_config={"word_delimiter_token": "/"},
    )
    assert (len(tokens.names), tokens.blank, tokens.space) == (4, 1, 2)


def test_a_nested_vocabulary_gives_one_language(tmp_path):
    nested = {"eng": LETTERS, "fra": {"<pad>": 0, "é": 1, "|": 2}}
    with pytest.raises(TofroError, match="several languages; name one of eng, fra"):
        tokens_of(tmp_path, vocab=nested)
    files = {"tokenizer_config": {"target_lang": "eng"}, "config": {"pad_token_id": 3}}
    assert tokens_of(tmp_path, **files).names == tuple(LETTERS)
    french = tokens_of(tmp_path, "vocab.json:fra")
    assert (french.names, french.blank) == (("<pad>", "é", "|"), 0)
    with pytest.raises(TofroError, match="no language 'deu'"):
        tokens_of(tmp_path, "vocab.json:deu")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 0,\n', r"vocab\.json:2: this is not valid JSON"),
        ('["a"]', "expected a JSON object"),
        ('{"a": -1}', "'a' has no column"),
        ('{"a": "0"}', "'a' has no column"),
        ("{}", "expected tokens and their columns"),
    ],
)
def test_a_bad_vocabulary_is_named(tmp_path, text, message):
    (tmp_path / "vocab.json").write_text(text)
    with pytest.raises(TofroError, match=message):
        tokens_of(tmp_path)


def write_tokenizer(folder, merge):
    """The word abc has two equally short spellings, and the first merge decides between them."""
    library = pytest.importorskip("tokenizers", reason="needs the extra `onnx`")
    merges = [merge, ("▁", "a"), ("▁a", "b")]
    own = library.Tokenizer(
        library.models.BPE({p: i for i, p in enumerate(PIECES)}, merges, unk_token="<unk>")
    )
    own.pre_tokenizer = library.pre_tokenizers.Metaspace()
    own.save(str(folder / "tokenizer.json"))
    return tokens_of(folder, "tokenizer.json")


def test_the_tokenizer_spells_and_a_changed_one_gets_a_new_network(tmp_path):
    unigrams = {(word,): (-1, 0) for word in ("<s>", "</s>", "ABC")}
    (tmp_path / "lm.arpa").write_text(arpa_text(unigrams, 1))
    for merge, way in ((("b", "c"), (2, 3)), (("▁", "a"), (1, 4))):
        tokens = write_tokenizer(tmp_path, merge)
        assert (tokens.spell("ABC"), tokens.spell("x")) == ([way], [])
        assert pickle.loads(pickle.dumps(tokens)).spell("abc") == [way]
        recognizer = Recognizer(f"ctc:{tmp_path / 'tokenizer.json'}", lm=tmp_path / "lm.arpa")
        assert recognizer.transcribe_scores(20 * np.eye(9)[list(way)]).cost < 10


def test_sentencepiece_spells_for_a_list_of_tokens(tmp_path, monkeypatch):
    library = pytest.importorskip("sentencepiece", reason="needs the extra `onnx`")
    words = ["the", "there", "river", "rivers", "three", "thrive", "heir"]
    library.SentencePieceTrainer.train(
        sentence_iterator=iter(words),
        model_prefix=tmp_path / "bpe",
        vocab_size=22,
        model_type="bpe",
        minloglevel=2,
    )
    own = library.SentencePieceProcessor(str(tmp_path / "bpe.model"))
    (tmp_path / "tokens.txt").write_text("\n".join(["<blk>", *map(own.id_to_piece, range(22))]))
    tokens = tokens_of(tmp_path, "tokens.txt")
    for word in words:
        assert tokens.spell(word.upper()) == [tuple(i + 1 for i in own.encode(word))]

    (tmp_path / "bpe.model").write_bytes(b"no model")
    with pytest.raises(TofroError, match=r"bpe\.model: cannot load this tokenizer"):
        tokens_of(tmp_path, "tokens.txt").spell("the")
    monkeypatch.setattr("tofro.acoustic.ctc.tokenizer.find_spec", lambda name: None)
    with pytest.warns(TofroWarning, match="pip install sentencepiece"):
        assert len(tokens_of(tmp_path, "tokens.txt").spell("there")) > 1
