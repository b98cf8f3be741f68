import bz2
import gzip
import lzma

import ncompress
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tofro import TofroError, read_lm
from tofro.base.text import mapped, read_lines
from tofro.base.tokens import tokenize

from places import CASES

TEXT = "café one\n\ntwo\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.rstrip().encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", " \t\n").encode(),
        TEXT.encode() + b"\x1a",
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
        bz2.compress(TEXT.encode()),
        lzma.compress(TEXT.encode()),
        ncompress.compress(TEXT.encode()),
    ],
    ids=lambda _: "",
)
def test_text_reads_alike_however_it_was_saved(tmp_path, data):
    (tmp_path / "f").write_bytes(data)
    assert list(read_lines(tmp_path / "f")) == [(1, "café one"), (3, "two")]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("one\ncafé".encode("latin-1"), "f:2: byte 0xe9 is not UTF-8"),
        ("one".encode("utf-16-le"), "no byte-order mark"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-6], "ends early"),
        (b"\x1f\x9d\x90a\xff\xff\xff", "damaged"),
    ],
    ids=["latin-1", "bare utf-16", "cut gzip", "bad compress"],
)
def test_unclear_text_is_refused_with_its_cause(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(TofroError, match=message):
        list(read_lines(tmp_path / "f"))


def test_an_lm_from_unix_compress_is_read():
    packed = CASES / "lm" / "clean.arpa.Z"
    assert mapped(packed) == packed.with_suffix("").read_bytes()
    assert read_lm(packed).score("a b") == read_lm(packed.with_suffix("")).score("a b")


@given(st.text("abé \t\n"))
def test_tokens_equal_str_split(text):
    tokens = tokenize(text.encode())
    ids, words = tokens.intern(np.arange(len(tokens.spans)))
    assert [words[i] for i in ids] == text.split()
    assert words == list(dict.fromkeys(text.split()))
    assert np.diff(tokens.lines).tolist() == [len(line.split()) for line in text.splitlines()]


@given(st.floats(-1e20, 1e20, width=64), st.sampled_from(["{}", "{:.7f}", "{:+E}"]))
def test_numbers_equal_float(value, layout):
    text = layout.format(value)
    assert tokenize(text.encode()).numbers(np.array([0]))[0] == pytest.approx(float(text))


def test_what_is_no_number_gives_nan():
    tokens = tokenize(b"-Inf nan 1,5 1e - 1.2.3 0x1")
    first, *others = tokens.numbers(np.arange(7))
    assert first == -np.inf
    assert np.isnan(others).all()
