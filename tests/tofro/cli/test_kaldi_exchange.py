"""Our files in Kaldi's programs and in kaldi-io, and theirs in ours."""

import subprocess
import sys

import kaldi_io
import kaldiio
import numpy as np
import pytest

import tofro
from tofro import Recognizer, SearchOptions, TofroWarning
from tofro.acoustic.score_files import open_matrices
from tofro.lattice import best_path, read_lattices, write_lattices

from kaldi_programs import kaldi
from kaldi_writer import System
from places import CASES, DEMO_AUDIO
from small_system import FOLDER, SYSTEM

LATTICE, WORDS = CASES / "kaldi" / "lattice.txt", FOLDER / "lang" / "words.txt"
SOURCES = {"lexicon": FOLDER / "lang", "lm": FOLDER / "lm.arpa"}


def acoustic_costs(path):
    return sorted(cost for own in read_lattices(path) for cost in own.arcs["acoustic"] if cost)


@pytest.mark.parametrize(
    "out", ["out.txt", "out.ark", "ark:out", "ark,t:out", "ark:|gzip -c >out.gz"]
)
def test_kaldis_formats_are_written_unscaled(run, tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    assert run("lattice", "prune", f"ark:{LATTICE}", out, "--acoustic-scale", 0.1).status == 0
    assert acoustic_costs("ark:gunzip -c ou*.gz |" if "gzip" in out else out) == [100, 120]


@pytest.mark.parametrize("options", ["ark,scp", "ark,t,scp"])
def test_a_script_leads_to_each_lattice(run, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two").write_text(
        LATTICE.read_text() + LATTICE.read_text().replace("u", "v").replace("1,120", "1,7")
    )
    assert run("lattice", "convert", "two", f"{options}:lat.ark,lat.scp").status == 0
    (script := tmp_path / "lat.scp").write_text("".join(script.read_text().splitlines(True)[::-1]))
    assert (
        run("lattice", "best", "lat.scp").out
        == run("lattice", "best", "scp:lat.scp").out
        == "v\t2\nu\t1\n"
    )
    assert kaldi("lattice-best-path scp:lat.scp ark,t:-", tmp_path).split() == ["v", "2", "u", "1"]
    kaldi(f"lattice-copy ark:two {options}:lat.ark,lat.scp", tmp_path)
    assert acoustic_costs("lat.scp") == [7, 100, 100, 120]


def test_lattices_pass_through_pipes_and_commands_are_not_run(run, tmp_path):
    command = [sys.executable, "-m", "tofro", "lattice", "convert", "-", "ark,t:-"]
    (out := tmp_path / "out").write_text("kept\n")
    with out.open("a") as file:
        subprocess.run(command, input=LATTICE.read_bytes(), stdout=file, check=True)
    assert out.read_text().startswith("kept\nu \n0\t1\t1\t5.0,100.0,1")
    status, _, said = run("lattice", "best", f"ark:touch {tmp_path}/ran |")
    assert status == 1 and "runs no command" in said and not (tmp_path / "ran").exists()


def test_the_word_penalty_of_slf_is_not_scaled_by_the_base(tmp_path):
    assert best_path(next(read_lattices(CASES / "slf" / "word-penalty.slf"))).text == "ice cream"
    (path := tmp_path / "a.slf").write_text(
        "base=1 wdpenalty=-2 tscale=0.5\nN=3 L=2\n"
        "I=0 t=0\nI=1 t=1 W=<sil>\nI=2 t=3 W=!NULL\nJ=0 S=0 E=1 a=-3\nJ=1 S=1 E=2\n"
    )
    (lattice,) = read_lattices(path)
    assert (best_path(lattice).cost, lattice.times[-1]) == (5, 1.5)


@pytest.fixture(params=[False, True], ids=["three states", "chain"])
def system(request, tmp_path):
    """A model's folder with its exported graphs, some scores, and our result for them."""
    own = SYSTEM if request.param else System(3, 1)
    own.write(tmp_path, binary=True)
    tofro.build_graph(tmp_path, model=tmp_path, **SOURCES, openfst=True)
    scores = np.random.default_rng(0).normal(scale=3, size=(40, own.num_pdfs)).astype("f4")
    for name, rows in (("scores", scores), ("reversed", scores[::-1].copy())):
        kaldiio.save_ark(str(tmp_path / f"{name}.ark"), {"scores": rows})
    recognizer = Recognizer(tmp_path, graph=tmp_path, acoustic_scale=0.5)
    return scores, recognizer.transcribe_scores(scores, options=SearchOptions(beam=30))


def test_alignments_are_transition_ids_of_the_right_pdfs(system, tmp_path):
    scores, found = system
    model = Recognizer(tmp_path, graph=tmp_path)._transcriber.model.hmms.model
    pdfs = model.tuples[model.owner, 2 + model.is_loop][found.lattice.alignment - 1]
    frames = np.rint(found.lattice.times / found.audio_seconds * len(scores)).astype(int)
    for arc, source in zip(found.lattice.arcs, found.lattice.sources, strict=True):
        own = pdfs[arc["first"] :][: arc["frames"]]
        heard = scores[frames[source] + np.arange(own.size), own].sum()
        assert arc["acoustic"] == pytest.approx(-heard, abs=1e-3)


def test_kaldi_aligns_our_lattices_and_decodes_with_our_graphs(system, tmp_path):
    _, found = system
    write_lattices([found.lattice], tmp_path / "ours.ark", words=tmp_path / "words.txt")
    names = dict(line.split()[::-1] for line in (tmp_path / "words.txt").read_text().splitlines())
    decode = "latgen-faster-mapped --acoustic-scale=0.5 --beam=30 final.mdl"
    kaldi(f"{decode} HCLG.fst ark:scores.ark ark:theirs.ark", tmp_path)
    shift = found.audio_seconds / 40
    for name in ("ours", "theirs"):
        ctm = kaldi(
            f"""align="lattice-align-words --test=true {FOLDER}/word_boundary.int final.mdl"
            $align ark:{name}.ark ark:- | lattice-to-ctm-conf ark:- - >/dev/null
            lattice-1best --acoustic-scale=0.5 ark:{name}.ark ark:- |
            $align ark:- ark:- |
            nbest-to-ctm --frame-shift={shift} ark:- -""",
            tmp_path,
        ).split()
        assert [names[word] for word in ctm[4::5]] == found.text.split()
        assert list(map(float, ctm[2::5])) == pytest.approx([word.start for word in found.words])
    alignments = [
        kaldi(
            f"lattice-best-path --acoustic-scale=0.5 ark:{name}.ark ark:/dev/null ark,t:-", tmp_path
        )
        for name in ("ours", "theirs")
    ]
    assert alignments[0] == alignments[1]

    kaldi(f"{decode} HCLG_backward.fst ark:reversed.ark ark:back.ark", tmp_path)
    back = best_path(
        next(read_lattices(tmp_path / "back.ark", words=tmp_path / "words.txt", acoustic_scale=0.5))
    )
    assert back.text.split()[::-1] == found.text.split()
    assert back.cost == pytest.approx(found.cost, abs=0.01)


@pytest.mark.filterwarnings("ignore:a poor fit")
def test_archives_pass_to_and_from_kaldi_io(tmp_path):
    SYSTEM.write(tmp_path, binary=True)
    scores = np.random.default_rng(0).normal(size=(20, SYSTEM.num_pdfs))
    with (tmp_path / "scores.ark").open("wb") as file:
        kaldi_io.write_mat(file, scores, key="a")
        kaldi_io.write_mat(file, scores.astype("f4"), key="b")
    assert all(
        np.allclose(own(), scores) for own in open_matrices(tmp_path / "scores.ark").values()
    )
    (tmp_path / "text").write_text("a b c\nb a\n")
    own = {"model": tmp_path, "lexicon": SOURCES["lexicon"], "scores": f"ark:{tmp_path}/scores.ark"}
    tofro.align(tmp_path, tmp_path / "out", **own, strict=True)
    found = dict(kaldi_io.read_ali_ark(str(tmp_path / "out" / "ali.ark")))
    assert {name: ids.size for name, ids in found.items()} == {"a": 20, "b": 20}
    ctm = kaldi(
        "ali-to-phones --ctm-output --frame-shift=0.03 final.mdl ark:out/ali.ark -", tmp_path
    )
    ours = (tmp_path / "out" / "phones.ctm").read_text()
    assert list(map(float, ctm.split()[2::5])) == pytest.approx(
        list(map(float, ours.split()[2::5]))
    )

    (tmp_path / "text").write_text(f"a {'c ' * 30}\nb [noise] a\n")
    with pytest.warns(TofroWarning, match="differ from the speech at a "):
        tofro.align(tmp_path, tmp_path / "out", **own)
    lengths = kaldi("ali-to-phones --write-lengths final.mdl ark:out/ali.ark ark,t:-", tmp_path)
    assert [sum(map(int, line.split()[2::3])) for line in lengths.splitlines()] == [20, 20]


def test_scores_that_were_not_subsampled_get_a_warning(tmp_path):
    (tmp_path / "wav.scp").write_text(f"a {DEMO_AUDIO}\n")
    np.savez(tmp_path / "scores.npz", a=np.zeros((500, SYSTEM.num_pdfs)))
    own = Recognizer(FOLDER / "exp" / "chain", **SOURCES, scores=tmp_path / "scores.npz")
    with pytest.warns(TofroWarning, match="--frame-subsampling-factor=3"):
        own.decode(tmp_path, tmp_path / "out")
