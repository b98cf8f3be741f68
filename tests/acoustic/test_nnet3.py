"""Networks and i-vectors, against Kaldi's programs and against what those once wrote."""

import shutil

import kaldiio
import numpy as np
import pytest

from tofro import TofroError
from tofro.acoustic.catalog import load_model
from tofro.acoustic.kaldi.nnet3.ivectors import Extractor
from tofro.acoustic.kaldi.nnet3.streaming import NetworkStream, Program
from tofro.acoustic.model import ModelOptions

from kaldi_programs import FEATURES, NETWORKS, kaldi, make_network
from small_system import FOLDER, SYSTEM

MODEL, IVECTOR = FOLDER / "exp" / "chain", np.array([[0.5, -1, 2]])


def archive(path):
    return dict(kaldiio.load_ark(str(path)))


def streamed(network, program, features, size):
    stream, firsts = NetworkStream(network, program), range(0, len(features), size)
    parts = [stream(features[at : at + size], IVECTOR, False) for at in firsts]
    return np.concatenate([*parts, stream(features[:0], IVECTOR, True)])


@pytest.mark.parametrize("binary", ["true", "false"])
@pytest.mark.parametrize("kind", NETWORKS)
def test_random_networks_give_what_nnet3_compute_gives(tmp_path, kind, binary):
    rng, step = np.random.default_rng(0), 1 if kind == "tdnn" else 3
    SYSTEM.write(tmp_path, binary=True)
    make_network(kind, SYSTEM.num_pdfs, tmp_path)
    features = {str(n): rng.normal(size=(n, FEATURES)).astype("f4") for n in (1, 2, 50, 2200)}
    kaldiio.save_ark(str(tmp_path / "feats.ark"), features)
    (tmp_path / "ivectors").write_text("".join(f"{name} [ 0.5 -1 2 ]\n" for name in features))
    (tmp_path / "counts").write_text(
        f"[ {' '.join(map(str, rng.uniform(1, 9, SYSTEM.num_pdfs)))} ]"
    )
    (tmp_path / "frame_subsampling_factor").write_text(f"{step}\n")
    priors = "nnet3-am-adjust-priors am.mdl counts am.mdl" if step == 1 else ""
    script = f"""nnet3-am-init final.mdl final.raw am.mdl\n{priors}
    nnet3-am-copy --binary={binary} am.mdl final.mdl
    nnet3-compute --use-priors=true --frame-subsampling-factor={step} --ivectors=ark:ivectors \\
        final.mdl ark:feats.ark ark:out.ark"""
    kaldi(script, tmp_path)
    network = load_model(tmp_path).network
    for name, expected in archive(tmp_path / "out.ark").items():
        np.testing.assert_allclose(network(features[name], IVECTOR), expected, atol=2e-4)
        found = streamed(network, Program.of(network), features[name], 12)
        np.testing.assert_allclose(found, expected, atol=2e-4)


def test_the_stored_network_gives_kaldis_stored_output():
    found = load_model(MODEL).network(archive(FOLDER / "feats.ark")["a"], IVECTOR)
    np.testing.assert_allclose(found, archive(FOLDER / "output.ark")["a"], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("most", [0, 10])
def test_ivectors_carry_on_through_a_speaker_as_in_ivector_extract_online2(most):
    extractor = Extractor(
        FOLDER / "exp" / "extractor", max_count=float(most), max_remembered_frames=150.0
    )
    expected, history = archive(FOLDER / f"ivectors-{most}.ark"), None
    for name, raw in archive(FOLDER / "feats.ark").items():
        found, history = extractor(raw, np.arange(0, len(raw), 10) + 1, history)
        np.testing.assert_allclose(found, expected[name], atol=5e-3 * np.abs(found).max())


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (b"RectifiedLinearComponent", b"LstmNonlinearityComponent", "LstmNonlinearityComponent"),
        (b"Offset(part, 1)", b"IfDefined(part)", "descriptor IfDefined"),
        (b"Offset(part, 1)", b"IfDefined(Offset(output, -3))", "recurrence"),
    ],
)
def test_what_cannot_be_run_is_named(tmp_path, old, new, named):
    (tmp_path / "final.mdl").write_bytes((MODEL / "final.mdl").read_bytes().replace(old, new))
    with pytest.raises(TofroError, match=f"{named}; .*--scores"):
        load_model(tmp_path).takes(FEATURES)


def test_the_extractor_and_the_features_are_found_or_named(tmp_path):
    root = shutil.copytree(FOLDER, tmp_path / "recipe")
    other = shutil.copytree(root / "exp" / "extractor", root / "exp" / "a-first")
    (other / "final.ie.id").write_text("another\n")
    (other / "final.ie").write_text("not the model's")
    model = load_model(root / "exp" / "chain")
    assert model.extractor.size == IVECTOR.size and model.front_end.num_ceps == FEATURES

    moved = (root / "exp" / "extractor").rename(tmp_path / "elsewhere")
    (moved / "final.ie.id").write_text("renamed\n")
    with pytest.raises(TofroError, match="--ivector-extractor"):
        load_model(root / "exp" / "chain").adapts  # noqa: B018
    assert load_model(root / "exp" / "chain", ModelOptions(ivector_extractor=moved)).adapts


@pytest.mark.parametrize("size", [1, 5, 12, 31])
def test_a_few_frames_at_a_time_give_that_output_too(size):
    network, features = load_model(MODEL).network, archive(FOLDER / "feats.ark")["a"]
    for program in (None, Program.of(network)):
        found = streamed(network, program, features, size)
        np.testing.assert_allclose(found, archive(FOLDER / "output.ark")["a"], rtol=1e-4, atol=1e-3)
    assert program
