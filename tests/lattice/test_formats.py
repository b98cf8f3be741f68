import csv
import gzip
import math
import re
import warnings
from dataclasses import replace

import kaldifst
import numpy as np
import pocketsphinx
import pytest
import soundfile
from hypothesis import given, settings

from tofro import TofroError, TofroWarning
from tofro.corpus.scoring import count_errors, read_text
from tofro.fst.symbols import read_symbols
from tofro.lattice import best_path, nbest, read_lattices, timed_words, write_lattices
from tofro.lattice.formats.writing import format_of

from lattice_oracle import (
    alignment_of,
    all_paths,
    lattice_from,
    lattices,
    random_lattice,
    sentence_costs,
    total,
    words_of,
)
from places import DEMO_AUDIO, ROOT, shared

FORMATS = {
    "a.tofro": {},
    "a.ark": {},
    "lat.1.gz": {"compact": False},
    "a.lat.txt": {},
    "b.lat.txt.gz": {"compact": False},
    "a.slf": {},
    "b.slf": {"words_on_nodes": True, "log_base": 10},
    "a.fst": {},
    "b.fst": {"symbols": False},
    "a.fst.txt": {},
    "b.fst.txt": {"symbols": False},
}


def through(folder, name, given):
    write_lattices(given, folder / name, **FORMATS[name])
    is_kaldis = format_of(name).startswith("kaldi")  # which has no room for the scale
    found = zip(read_lattices(folder / name), given, strict=True)
    return [
        replace(own, acoustic_scale=old.acoustic_scale) if is_kaldis else own for own, old in found
    ]


def parsed(tmp_path, text, **options):
    (tmp_path / "f").write_text(text)
    return [sentence_costs(lattice) for lattice in read_lattices(tmp_path / "f", **options)]


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=25)
@given(first=lattices, second=lattices)
def test_a_round_trip_keeps_all_that_the_format_holds(tmp_path_factory, name, first, second):
    def described(lattice):
        return sorted(
            (
                words_of(lattice, path),
                alignment_of(lattice, path) if not re.search("slf|fst", name) else (),
                total(lattice, path, "graph") if "fst" not in name else 0,
                total(lattice, path),
            )
            for path in all_paths(lattice)
        )

    given = [first, replace(second, id="ü-2", words=("<eps>", "it's", "0", "a_b,c"))]
    found = through(tmp_path_factory.getbasetemp(), name, given)
    assert [lattice.id for lattice in found] == ["u", "ü-2"]
    for before, after in zip(given, found, strict=True):
        expected, got = described(before), described(after)
        assert [row[:2] for row in got] == [row[:2] for row in expected]
        costs = (np.sort([row[2:] for row in rows], axis=0) for rows in (got, expected))
        np.testing.assert_allclose(*costs, atol=1e-4)
        assert "fst" in name or after.times[-1] == pytest.approx(before.times[-1])


def test_a_folder_gets_a_file_for_each_lattice_and_ids_stay_inside_it(tmp_path):
    given = [replace(random_lattice(i), id=name) for i, name in enumerate(["../x", "y"])]
    assert write_lattices(given, tmp_path / "out", "slf") == 2
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert [lattice.id for lattice in read_lattices(tmp_path / "out")] == ["../x", "y"]


def test_version_1_files_still_open():
    [lattice] = read_lattices(ROOT / "tests" / "cases" / "lattices-1.tofro")
    assert sentence_costs(lattice) == {("a",): 2.0, ("b", "c"): 4.5}
    assert lattice.times.tolist() == [0, 0.02, 0.05]
    assert sorted(lattice.arcs["non_lm"]) == [0, 0.25, 0.75]


@pytest.mark.parametrize("kind", ["vector", "const"])
def test_openfst_reads_our_file_and_we_read_its(tmp_path, kind):
    lattice = random_lattice(6)
    write_lattices([lattice], tmp_path / "a.fst")
    theirs = kaldifst.StdVectorFst.read(str(tmp_path / "a.fst"))
    assert theirs.output_symbols.find(1) == "a"
    (theirs if kind == "vector" else kaldifst.StdConstFst(theirs)).write(str(tmp_path / "b.fst"))
    (tmp_path / "c").write_text(theirs.to_str())
    for name in ("b.fst", "c"):
        [found] = read_lattices(tmp_path / name)
        assert sentence_costs(found) == pytest.approx(sentence_costs(lattice), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1 a\n1 2 b 1.5\n2\n", {("a", "b"): 1.5}),
        ("0 1 a 2\n1 0.5\n", {("a",): 2.5}),
        ("0 1 7 7\n1 2 0 0\n2", {("7",): 0}),
        ("0 1 7 0.5\n1\n", {("7",): 0.5}),
        ("# note\n900 5 <eps> <eps> 1\n\n5 7 a a\n7\n5 Infinity\n", {("a",): 1}),
        ("0\n0 1 a\n1 2\n", {(): 0, ("a",): 2}),
        ("0 1 3 9 1\n1 2 4 0 1\n2\n", {("9",): 2}),
        ("7 \n0 1 5 1,2,3_3\n1 1,1,4\n\n", {("5",): 5}),
        ("key\n0 1 3 5 1,2\n1 2 3 0\n2\n", {("5",): 3}),
        ("N=2 L=1\nI=0 W=a\nI=1 W=!NULL\nJ=0 S=0 E=1 a=-2\n", {("a",): 2}),
        ('base=0\nN=2 L=1\nJ=0 S=0 E=1 W="x y" l=0.5\n', {("x y",): math.log(2)}),
        ("lmscale=2 wdpenalty=-4\nN=2 L=1\nJ=0 S=1 E=0 W='em a=-6 l=-1\n", {("'em",): 6}),
        ("N=2 L=1\nJ=0 S=0 E=1 W=caf\\303\\251\n", {("café",): 0}),
    ],
)
def test_texts(tmp_path, text, expected):
    assert parsed(tmp_path, text) == [pytest.approx(expected)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u\n0 1 1\n1 0 1\n1\n\n", "f: u: .*cycle"),
        ("U=u\nN=2 L=2\nJ=0 S=0 E=1\nJ=1 S=1 E=0\n", "f: u: .*cycle"),
        ("", "f: f: .*empty"),
        ("u\n\n", "f: u: .*empty"),
        ("U=u\nN=0 L=0\n", "f: u: .*empty"),
        ("u\n0 1 1 1,1,\n\n", "f: u: .*no final state"),
        ("u\n0 1 1\n2\n\n", "f: u: no path reaches a final state"),
        ("U=u\nN=2 L=2\nJ=0 S=0 E=1\n", "f: u: .*cut short"),
        ("u\n0 1 1\n1\n\nv\n0 1 1 1,1,\n1 2 1 -", "f:7: v: .*cut short"),
        ("0 1 a a 1\n1 2 b b x\n2\n", "f:2: f: the weight is not a number"),
        ("u\n0 1 1\n0 2 1\n1\n", "f: u: state 2 .*cut short"),
        ("0 1 a a nan\n1\n", "f:1: f: the weight is not a number"),
        ("N=2 L=1\nJ=0 S=0 E=9\n", "f:2: f: E= names none"),
    ],
)
def test_bad_lattices_name_the_file_and_the_utterance(tmp_path, text, message):
    with pytest.raises(TofroError, match=message):
        parsed(tmp_path, text)


@pytest.mark.parametrize("name", ["a.tofro", "a.ark", "a.fst"])
def test_a_binary_file_cut_anywhere_in_a_lattice_is_noticed(tmp_path, name):
    through(tmp_path, name, [random_lattice(3)])
    data = (tmp_path / name).read_bytes()
    for size in range(1, len(data)):
        (tmp_path / name).write_bytes(data[:size])
        with pytest.raises(TofroError, match=name):
            list(read_lattices(tmp_path / name))


@pytest.mark.parametrize("name", [name for name in FORMATS if not name.endswith("gz")])
def test_damaged_bytes_give_a_lattice_or_a_message(tmp_path, name):
    through(tmp_path, name, [random_lattice(3), random_lattice(4)])
    data, rng, refused = (tmp_path / name).read_bytes(), np.random.default_rng(0), 0
    for _ in range(300):
        damaged = bytearray(data)
        damaged[rng.integers(len(data))] = rng.choice([0, 10, 32, 45, 57, 127, 255])
        (tmp_path / name).write_bytes(damaged)
        with warnings.catch_warnings(action="ignore", category=TofroWarning):
            try:
                assert all(nbest(lattice, 2) for lattice in read_lattices(tmp_path / name))
            except TofroError:
                refused += 1
    assert refused > 20


def test_a_symbol_table_must_cover_the_labels(tmp_path):
    (tmp_path / "words").write_text("<eps> 0\nyes 3\n")
    assert parsed(tmp_path, "0 1 3 3\n1\n", words=tmp_path / "words") == [{("yes",): 0}]
    with pytest.raises(TofroError, match="label 4 is not in the symbol table"):
        parsed(tmp_path, "0 1 4 4\n1\n", words=tmp_path / "words")
    with pytest.raises(TofroError, match="'a' is not in the symbol table"):
        given = [lattice_from([(0, 1, 1, 0, 0)], [0, 1])]
        write_lattices(given, tmp_path / "a.ark", words=tmp_path / "words")


def test_pocketsphinxs_lattices_have_their_words_where_they_begin(tmp_path):
    peer = pocketsphinx.Decoder(loglevel="FATAL")
    peer.start_utt()
    peer.process_raw(soundfile.read(DEMO_AUDIO, dtype="int16")[0].tobytes(), full_utt=True)
    peer.end_utt()
    start = next(segment.start_frame for segment in peer.seg() if segment.word == "morning")
    peer.get_lattice().write_htk(str(tmp_path / "a.slf"))
    [lattice] = read_lattices(tmp_path / "a.slf")
    [word] = [word for word in timed_words(lattice) if word.text in ("morning", "mourning")]
    assert word.start == pytest.approx(start / 100, abs=0.03)


KALDI = {
    "fsdd-digits/exp/mono/decode": ("../graph", (66, 3, 1), 10),
    "fsdd-digits/exp/tri1/decode": ("../graph", (78, 10, 0), 10),
    "yesno/exp/mono0a/decode_test_yesno": ("../graph_tgpr", (0, 0, 0), 1),
}


@pytest.mark.parametrize("name", KALDI)
def test_kaldis_lattices_give_kaldis_results(name):
    folder, (graph, edits, scale) = shared(f"kaldi/{name}"), KALDI[name]
    words = folder / graph / "words.txt"
    found = {one.id: one for one in read_lattices(folder, words=words, acoustic_scale=0.1)}
    spoken = {key: best_path(lattice).text.split() for key, lattice in found.items()}
    symbols, theirs = read_symbols(words), read_text(folder / "scoring" / "10.tra")
    assert spoken == {key: [symbols[int(i)] for i in labels] for key, labels in theirs.items()}

    [text] = shared(f"kaldi/{name.split('/')[0]}").glob("data/test*/text")
    errors = count_errors(read_text(text), spoken)
    assert (errors.substitutions, errors.deletions, errors.insertions) == edits
    with (folder / "best_path_10.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            lattice = found[row["utt"]]
            assert scale * best_path(lattice).graph_cost == pytest.approx(
                float(row["graph_cost"]), abs=1e-3
            )
            assert lattice.times[-1] == pytest.approx(int(row["frames"]) / 100)


REAL = ["lattices/slf/sphinx4.slf", "lattices/slf/theanolm.slf", "lattices/kaldi/theanolm.lat.txt"]
REAL += ["lattices/kaldi/yesno.lat.ark", "lattices/ucam-lmbr/small.fst.txt"]
REAL += [f"lattices/ucam-lmbr/{n}.lat.fst.gz" for n in range(1, 5)]
REAL += [f"kaldi/{name}/lat.1.gz" for name in KALDI]


@pytest.mark.filterwarnings("ignore:Kaldi itself reads no key with a space")
@pytest.mark.parametrize("source", REAL)
def test_real_lattices_survive_every_format(tmp_path, source):
    def summary(found):
        lists = [nbest(lattice, 5) for lattice in found]
        return [h.cost for hs in lists for h in hs], [best_path(one).text for one in found]

    given = list(read_lattices(shared(source)))[:: 25 if "digits" in source else 1]
    costs, texts = summary(given)
    for name in FORMATS:
        assert summary(through(tmp_path, name, given)) == (pytest.approx(costs, rel=1e-5), texts)


def test_one_lattice_in_two_formats():
    [slf] = read_lattices(shared("lattices/slf/theanolm.slf"), acoustic_scale=1)
    words = shared("lattices/kaldi/theanolm.words.txt")
    [kaldi] = read_lattices(shared("lattices/kaldi/theanolm.lat.txt"), words=words)
    assert slf.id == kaldi.id == "utterance 123"
    expected = {w: cost - (len(w) + 2) * 0.7 / 12.3 for w, cost in sentence_costs(kaldi).items()}
    assert sentence_costs(slf) == pytest.approx(expected, abs=1e-2)


def test_kaldis_own_bytes_come_back(tmp_path):
    """Our reader is checked against Kaldi's files, so this checks the writer's layout too."""
    source = shared("lattices/kaldi/yesno.lat.ark")
    write_lattices(read_lattices(source), tmp_path / "lat.1.gz")
    ours, theirs = gzip.decompress((tmp_path / "lat.1.gz").read_bytes()), source.read_bytes()
    assert ours[:58] == theirs[:58]  # the key and the header
    assert ours[90:600] == theirs[90:600]  # the first state and its arc


def test_no_changed_byte_of_our_own_format_gives_another_lattice(tmp_path):
    given = [lattice_from([(0, 1, word, 0, 0)], [0, 1]) for word in (1, 2)]
    write_lattices(given, path := tmp_path / "a")
    data, truth = path.read_bytes(), [("u", ("<eps>", word), 0.5) for word in "ab"]
    records = data[data.index(b'{"id"') : data.rindex(b'{"id"')]
    changed = [
        data[:at] + bytes([data[at] ^ bits]) + data[at + 1 :]
        for at in range(len(data))
        for bits in (1, 3)
    ]
    for damaged in (*changed, data[:-1], data + b"x", data.replace(records, b"")):
        path.write_bytes(damaged)
        found = []
        with pytest.raises(TofroError):
            for own in read_lattices(path):
                found.append((own.id, own.words, own.acoustic_scale))
        assert found == truth[: len(found)]


def test_joined_files_of_both_versions_are_read_to_the_end(tmp_path):
    write_lattices([lattice_from([(0, 1, 3, 1, 0)], [0, 1])], path := tmp_path / "a")
    old = (ROOT / "tests" / "cases" / "lattices-1.tofro").read_bytes()
    path.write_bytes(old + path.read_bytes() + old)
    assert [min(sentence_costs(own).values()) for own in read_lattices(path)] == [2, 1, 2]


@pytest.mark.parametrize(("name", "compact"), [("a.txt", 1), ("a.txt", 0), ("a.fst.txt", 1)])
def test_text_is_the_same_however_many_lines_are_taken_at_once(
    tmp_path, monkeypatch, name, compact
):
    lattice, found = random_lattice(6), []
    for size in (1000, 2):
        monkeypatch.setattr("tofro.lattice.formats.fst_text._AT_ONCE", size)
        write_lattices([lattice], tmp_path / name, compact=compact)
        (own,) = read_lattices(tmp_path / name)
        found.append(((tmp_path / name).read_text(), own.arcs.tobytes(), own.alignment.tolist()))
    assert found[0] == found[1]
