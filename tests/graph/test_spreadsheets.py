import csv

import pytest

from tofro import TofroError
from tofro.graph.lexicon.text import read_lexicon
from tofro.graph.phrases import WEIGHT, read_phrases

PHONES = ["R", "IY", "EH", "D", "T", '"a', "a,b"]


def saved(path, rows, delimiter, quoting):
    """As a spreadsheet does, fill each row up to the widest."""
    width = max(map(len, rows))
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([*row, *[""] * (width - len(row))] for row in rows)
    return path


def entries(path):
    words = read_lexicon(path, PHONES).words
    return {w: [" ".join(PHONES[i] for i in own.phones) for own in words[w]] for w in words}


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_saved_table_reads_like_a_clean_file(tmp_path, delimiter, quoting):
    half = "0.5" if delimiter == "," else "0,5"
    plain = [["read", "R IY D"], ["read", "R EH D"], ["t,", "T IY"]]
    for rows in (
        plain,
        [["My words"], [], ["Word", "Pronunciation"], *plain, []],
        [[word, *phones.split()] for word, phones in plain],
        [[word, half, phones] for word, phones in plain],
        [["read", "R IY D", "R EH D"], plain[2]],
        [[" ".join(row), ""] for row in plain],
    ):
        path = saved(tmp_path / "lexicon", rows, delimiter, quoting)
        assert entries(path) == {"read": ["R IY D", "R EH D"], "t,": ["T IY"]}, rows

    rows = [["Phrase", "Weight"], ["the river", half], [], ["Paris, Texas", "-3"], ["night"]]
    found = read_phrases(saved(tmp_path / "phrases", rows, delimiter, quoting))
    assert found == {"the river": 0.5, "Paris, Texas": -3, "night": WEIGHT}


def test_a_row_among_plain_lines_gets_a_notice(tmp_path):
    (tmp_path / "own").write_text("a T\nb T\nread,R IY D")
    assert "took read,R for words" in read_lexicon(tmp_path / "own", PHONES).notices[0]


def test_marks_that_belong_to_words_and_phones_stay(tmp_path):
    lines = [",COMMA T", '"QUOTE T', ";SEMI T", "1,000 T", 'x "a a,b', "word T", ", T", '" T']
    for separator in " \t":
        for chosen in (lines, *([line] for line in lines)):
            (path := tmp_path / "own").write_text(
                "\n".join(own.replace(" ", separator, 1) for own in chosen)
            )
            assert entries(path) == {own.split()[0]: [own.partition(" ")[2]] for own in chosen}
    path.write_text("Paris, Texas\n1,000 days:2\n")
    assert read_phrases(path) == {"Paris, Texas": WEIGHT, "1,000 days": 2}


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (entries, "read,R IY D\nred t,R EH D T IY", ":2: 'red t' is several words"),
        (entries, "read,R IY D\nred,", ":2: 'red' has no phones"),
        (entries, "a T\nb T\nred R, EH, D", ":3: 'red' has the phone 'R,'.* only spaces"),
        (entries, "phones,word\nR IY D,read", ":1: .* a table needs words, and then phones"),
        (read_phrases, "Paris, London, Rome", ":1: this row has cells"),
        (read_phrases, '"the\nriver",3', ":1: a quote is not closed"),
        (read_phrases, "night\nriver,morning,way", ":2: this row has cells with ','"),
    ],
)
def test_a_row_that_is_unclear_is_named(tmp_path, read, text, message):
    (tmp_path / "own").write_text(text)
    with pytest.raises(TofroError, match=message):
        read(tmp_path / "own")
