"""Damaged binary files give a `TofroError` or a result. TOFRO_FUZZ sets the number of tries."""

import os
import shutil
import warnings
from contextlib import suppress

import kaldiio
import numpy as np
import pytest

import tofro
from tofro import Recognizer, TofroError
from tofro.acoustic.catalog import load_model
from tofro.acoustic.score_files import open_matrices
from tofro.base import arrayfile
from tofro.base.embedded import embedded_files
from tofro.fst.openfst import read_openfst, write_openfst
from tofro.lattice import Rescorer, nbest, read_lattices, write_lattices
from tofro.lm.encoding import LmAutomaton
from tofro.posterior import Index, build_index
from tofro.tagging import Tagger

from audio_reader import read_audio
from fst_oracle import random_graph
from kaldi_writer import System
from lattice_oracle import random_lattice
from lm_oracle import arpa_text, model_of, random_ngrams
from places import DEMO_AUDIO, shared
from small_system import FOLDER, vosk_folder

TRIES = int(os.environ.get("TOFRO_FUZZ", 20))
EDGES = np.array([0, 1, -1, 2, 7, 255, 2**15, 2**30, 2**31 - 1, -(2**31), 0x7FC00000], "<i4")
LATTICES = [random_lattice(seed) for seed in range(3)]


def damaged(data, rng):
    """Change a byte or a number, cut, or repeat; mostly near the start, where the sizes are."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(min(len(data), rng.choice([100, 1500, len(data)])) or 1))
        kind, end = rng.integers(8), at + int(rng.integers(1, 40))
        if kind < 3:
            data[at : at + 1] = rng.bytes(1)
        elif kind < 6:
            data[at : at + 4] = rng.choice(EDGES).tobytes()
        else:
            data[at:] = (b"", data[end:], data[at:end] + data[at:])[rng.integers(3)]
    return bytes(data)


def damage_arrays(path, kind, rng):
    """Damage behind a right checksum, which only the checks of the indices can notice."""
    meta, arrays = arrayfile.read_arrays(path, kind, 99)
    arrays = {name: array.copy() for name, array in arrays.items()}
    name = rng.choice(list(arrays))
    cells = arrays[name].reshape(-1).view(np.uint8)
    if rng.random() < 0.15:
        arrays[name] = (arrays[name][:-1], arrays[name][:0], cells)[rng.integers(3)]
    elif cells.size >= 4:
        at = 4 * rng.integers(cells.size // 4)
        cells[at : at + 4] = np.frombuffer(rng.choice(EDGES).tobytes(), np.uint8)
    arrayfile.write_arrays(path, kind, 1, meta, arrays)


def fuzz(path, use, kind=None, tries=TRIES):
    clean, rng = path.read_bytes(), np.random.default_rng(0)
    use(path)
    for _ in range(tries):
        path.unlink()
        if kind and rng.random() < 0.8:
            path.write_bytes(clean)
            damage_arrays(path, kind, rng)
        else:
            path.write_bytes(damaged(clean, rng))
        with warnings.catch_warnings(action="ignore"), suppress(TofroError):
            use(path)


@pytest.mark.parametrize(
    ("name", "compact"), [("a.tofro", True), ("a.ark", True), ("a.ark", False), ("a.fst", True)]
)
def test_lattices(tmp_path, name, compact):
    write_lattices(LATTICES, tmp_path / name, compact=compact)
    fuzz(tmp_path / name, lambda path: [nbest(own, 2) for own in read_lattices(path)])


def test_openfst(tmp_path):
    write_openfst(random_graph(np.random.default_rng(1)), tmp_path / "a.fst")
    fuzz(tmp_path / "a.fst", read_openfst)


def test_indexes(tmp_path):
    build_index(LATTICES, tmp_path / "index")
    queries = ("a", "a b", "c c")
    fuzz(
        tmp_path / "index",
        lambda p: [*map(Index(p).search, queries), Index(p).frequencies("b")],
        "search index",
    )


def test_taggers(tmp_path):
    Tagger.train([[("a", "X"), ("b", "Y")], [("b", "X"), ("c", "Z")]]).save(tmp_path / "tagger")
    fuzz(tmp_path / "tagger", lambda path: Tagger.load(path)(LATTICES[0]), "tagger")


def test_rescoring_models(tmp_path):
    LmAutomaton.of(model_of(random_ngrams(np.random.default_rng(0), 3), 3)).save(tmp_path / "lm")
    fuzz(
        tmp_path / "lm",
        lambda p: Rescorer(LmAutomaton.load(p))(LATTICES[0]),
        "language model automaton",
    )


@pytest.fixture
def kaldi(tmp_path):
    """A function that builds graphs from a Kaldi system and decodes, and its folder."""
    System(3, 1).write(tmp_path / "exp", binary=True)
    (tmp_path / "lexicon").write_text("a p\nb p q\n")
    (tmp_path / "lm").write_text(arpa_text({(w,): (-1, 0) for w in ("<s>", "</s>", "a", "b")}, 1))
    sources = {"model": tmp_path / "exp", "lexicon": tmp_path / "lexicon", "lm": tmp_path / "lm"}
    tofro.build_graph(tmp_path, **sources)
    return sources


SCORES = np.random.default_rng(0).normal(size=(9, 77))


def test_graphs(tmp_path, kaldi):
    def use(path):
        Recognizer(kaldi["model"], graph=path).transcribe_scores(SCORES)

    fuzz(tmp_path / "graph.tofro", use, "graph")


@pytest.mark.parametrize("name", ["final.mdl", "tree"])
def test_kaldi_models(tmp_path, kaldi, name):
    fuzz(tmp_path / "exp" / name, lambda _: Recognizer(**kaldi).transcribe_scores(SCORES))


@pytest.mark.parametrize("compression", [None, 2, 3, 5])
def test_kaldi_matrices(tmp_path, compression):
    kaldiio.save_ark(
        str(tmp_path / "a"), {"u": SCORES[:, :4], "v": SCORES}, compression_method=compression
    )
    fuzz(tmp_path / "a", lambda path: [read() for read in open_matrices(path).values()])


@pytest.mark.parametrize("name", ["123_1pcle_shn.sph", "123_2ulaw_shn.sph", "123_2alaw.sph"])
def test_sphere(tmp_path, name):
    fuzz(shutil.copy(shared(f"sphere/{name}"), tmp_path / name), read_audio)


@pytest.mark.parametrize("name", ["mdef", "means", "variances", "sendump", "transition_matrices"])
def test_sphinx_models(tmp_path, name):
    folder = shutil.copytree(embedded_files().model, tmp_path / "model")
    audio, windows = read_audio(DEMO_AUDIO, 0, 0.3), np.arange(1, 31).reshape(10, 3)

    def use(_):
        (model := load_model(folder)).score(audio)
        model.hmms.look_up(windows % len(model.hmms.phones), windows % 4)

    fuzz(folder / name, use, tries=TRIES // 10)


def test_sphinx_tries(tmp_path):
    import pocketsphinx

    (tmp_path / "lm").write_text(
        arpa_text(
            ngrams := {(w,): (-1, -1) for w in ("<s>", "</s>", "a", "b")}
            | {("a", "b"): (-1, -1), ("b", "a"): (-1, 0), ("a", "b", "a"): (-1, 0)},
            3,
        )
    )
    model = pocketsphinx.NGramModel.readfile(str(tmp_path / "lm"))
    model.write(str(tmp_path / "lm.bin"), model.str_to_type("bin"))
    assert sum(tofro.read_lm(tmp_path / "lm.bin").counts) == len(ngrams)
    fuzz(tmp_path / "lm.bin", lambda path: tofro.read_lm(path).score("a b a"))


@pytest.mark.parametrize(
    ("graph", "name"),
    [
        *(
            ("ngram", f"ivector/{name}")
            for name in ("final.ie", "final.dubm", "final.mat", "global_cmvn.stats")
        ),
        *(
            ("ngram", name)
            for name in (
                "am/final.mdl",
                "graph/HCLr.fst",
                "graph/Gr.fst",
                "graph/phones/word_boundary.int",
            )
        ),
        ("const", "graph/Gr.fst"),
        ("whole", "rescore/G.carpa"),
    ],
)
def test_vosk_folders(tmp_path, graph, name):
    folder, audio = vosk_folder(tmp_path, graph), read_audio(DEMO_AUDIO, 1, 1.3)
    fuzz(folder / name, lambda _: Recognizer(folder, jobs=1).transcribe(*audio))


def test_lang_folders(tmp_path):
    lang = shutil.copytree(FOLDER / "lang", tmp_path / "lang")
    fuzz(lang / "L.fst", lambda _: Recognizer(FOLDER / "exp" / "chain", lexicon=lang, jobs=1))
