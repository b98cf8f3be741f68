import itertools

import pytest

from tofro.graph.lexicon.guesser import Guesser
from tofro.graph.lexicon.numbers import NUMBER, readings
from tofro.graph.lexicon.pronouncer import Pronouncer
from tofro.graph.lexicon.words import Pronunciation
from tofro.recipes.align.transcripts import TranscriptReader


def by_rule(word):
    """A made-up language, with a silent letter, one of two phones, and one of two sounds."""
    return tuple(
        word.replace("ce", "se").replace("c", "k").replace("x", "ks").replace("h", "").encode()
    )


def test_the_rules_of_a_spelling_are_learned(tmp_path):
    syllables = [a + b for a in ("c", "x", "t", "th", "s") for b in "aeo"]
    words = list(map("".join, itertools.product(syllables, repeat=3)))
    known = {word: [Pronunciation(by_rule(word))] for i, word in enumerate(words) if i % 97}
    Guesser.train(known).save(tmp_path / "guesser")
    guess = Guesser.load(tmp_path / "guesser")
    assert [guess(word) for word in words[::97]] == [[by_rule(word)] for word in words[::97]]
    assert guess("CÉXA") == [by_rule("cexa")] and guess("ceza") == guess("") == []
    assert Guesser.train(dict(itertools.islice(known.items(), 20)))("cexa") == []


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("0", "zero"),
        ("007", "oh oh seven"),
        ("112", "one hundred and twelve"),
        ("1905", "nineteen oh five"),
        ("2000", "two thousand"),
        ("1,200,040", "one million two hundred thousand forty"),
        ("3.05", "three point zero five"),
        ("22nd", "twenty second"),
        ("40th", "fortieth"),
        ("1990s", "nineteen nineties"),
    ],
)
def test_numbers_are_read_aloud(written, said):
    assert said.split() in readings(*NUMBER.fullmatch(written).groups())


@pytest.fixture
def pronouncer(model, tmp_path):
    entries = ["two T UW", "b B IY", "percent P ER", "dollars D AA", "cafe K AE", "well-known W"]
    (tmp_path / "lexicon").write_text("\n".join([*entries, "a.m. EY", "it's IH"]))
    return Pronouncer(model.hmms, tmp_path / "lexicon")


def test_a_word_is_read_piece_by_piece(pronouncer):
    words = ["B2", "2%", "$2", "Café", "b-two", "b,2", "3", "<b>", "..."]
    found = [[pronouncer.written(own) for own in pronouncer.guess(word)] for word in words]
    assert found == [
        ["B IY T UW"],
        ["T UW P ER"],
        ["T UW D AA"],
        ["K AE"],
        ["B IY T UW"],
        *[[]] * 4,
    ]


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("“well-known—and/or…so”", "“well-known and or so”"),
        ("U.S.A., a.m., one,two", "U S A., a.m., one two"),
        (">> ♪ >>two♪ $2", ">>two♪ $2"),
        ("3.5 1,000 10:30 1990-95", "3.5 1,000 10:30 1990 95"),
        ("so[noise]it’s — & ... wor-", "so [noise] it’s & wor-"),
        ("[door-bell rings] <no-speech>,", "[door-bell rings] <no-speech>,"),
    ],
)
def test_joined_words_are_parted(pronouncer, written, words):
    found = TranscriptReader(pronouncer, 99)(written.split())
    assert [word.text for word in found] == words.split()
