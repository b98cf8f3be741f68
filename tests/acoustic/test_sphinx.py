import shutil

import numpy as np
import pocketsphinx
import pytest
import soundfile
from scipy.special import logsumexp
from scipy.stats import norm

from tofro import TofroError
from tofro.acoustic.audio import Audio
from tofro.acoustic.catalog import load_model
from tofro.acoustic.model import Position
from tofro.acoustic.sphinx.frontend import FrontEnd
from tofro.acoustic.sphinx.hmms import SphinxHmms
from tofro.acoustic.sphinx.mixtures import TOP, Mixtures
from tofro.base.embedded import embedded_files

from audio_reader import read_audio
from places import CASES, DEMO_AUDIO


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(embedded_files().model, tmp_path / "model")


@pytest.mark.parametrize(
    "change",
    [("", ""), ("dct", "legacy"), ("dct", "htk"), ("noise yes", "noise no -remove_dc yes")],
)
def test_cepstra_equal_pocketsphinxs(folder, tmp_path, change):
    settings = folder / "feat.params"
    assert change[0] in settings.read_text()
    settings.write_text(settings.read_text().replace(*change))
    lexicon = str(CASES / "lexicon" / "homophones.dict")
    peer = pocketsphinx.Decoder(
        hmm=str(folder), dict=lexicon, keyphrase="two", lm=None, mfclogdir=str(tmp_path)
    )
    peer.start_utt()
    peer.process_raw(soundfile.read(DEMO_AUDIO, dtype="int16")[0].tobytes(), full_utt=True)
    peer.end_utt()
    [dump] = tmp_path.glob("*.mfc")
    expected = np.fromfile(dump, ">f4", offset=4).reshape(-1, 13)
    found = FrontEnd.read(settings).cepstra(read_audio(DEMO_AUDIO).samples)
    np.testing.assert_allclose(found, expected, atol=2e-3)


@pytest.mark.parametrize(("streams", "gaussians"), [(1, 1), (1, 8), (3, 3), (3, 128)])
def test_mixtures_equal_the_sum_over_their_best_gaussians(streams, gaussians):
    rng = np.random.default_rng(0)
    shape, codebook = (4, streams, gaussians, 5), rng.integers(4, size=50)
    means, variances = np.float32([rng.normal(size=shape), rng.uniform(0.2, 2, shape)])
    weights = rng.dirichlet(np.ones(gaussians), (codebook.size, streams))
    features = rng.normal(size=(300, streams, 5)).astype(np.float32)
    found = Mixtures.build(means, variances, weights, codebook).score(features.reshape(300, -1))

    densities = norm.logpdf(features[:, None, :, None], means, np.sqrt(variances)).sum(axis=-1)
    densities[densities < np.sort(densities)[..., -min(TOP, gaussians), None]] = -np.inf
    expected = logsumexp(densities[:, codebook] + np.log(weights), axis=-1).sum(axis=-1)
    # Where two Gaussians tie for the last place to within rounding, either may count.
    assert np.quantile(np.abs(found - expected), 0.999) < 2e-3


def test_a_text_mdef_and_its_fallbacks(folder):
    (folder / "mdef").write_text(
        "0.3\n2 n_base\n2 n_tri\n12 n_tied_state\n# phone left right position\n"
        "A - - - n/a 0 0 1 2 N\nSIL - - - filler 1 3 4 5 N\n"
        "A SIL A b n/a 0 6 7 8 N\nA SIL SIL s n/a 0 9 10 11 N\n"
    )
    cases = [
        ((1, 0, 0), Position.BEGIN, 6),  # as listed
        ((-1, 0, 0), Position.BEGIN, 6),  # the utterance's edge counts as silence
        ((1, 0, 0), Position.INTERNAL, 6),  # another position
        ((0, 0, 0), Position.SINGLE, 9),  # silence at the word's edges
        ((0, 0, 0), Position.INTERNAL, 0),  # the base phone
    ]
    windows, positions, expected = map(np.array, zip(*cases, strict=True))
    _, pdfs = SphinxHmms.read(folder).look_up(windows, np.tile(positions[:, None], 3))
    assert pdfs[:, 0].tolist() == expected.tolist()


@pytest.mark.parametrize("name", ["mdef", "means", "variances", "sendump", "transition_matrices"])
def test_a_cut_model_file_is_named(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:-101])
    with pytest.raises(TofroError, match=f"{name}: the file is damaged"):
        load_model(folder)


def test_an_unknown_front_end_is_refused(folder):
    (folder / "feat.params").write_text("-nfilt 25\n-feat s2_4x\n")
    with pytest.raises(TofroError, match=r"feat\.params:2: .*s2_4x"):
        load_model(folder)


def test_muted_stretches_keep_their_frames_and_leave_the_others_scores_alone(model):
    samples, rate = read_audio(DEMO_AUDIO)
    plain = model.score(Audio(samples, rate))
    gap = np.zeros(50 * 160, np.float32)
    muted = model.score(Audio(np.concatenate((gap, samples[:16000], gap, samples[16000:])), rate))
    np.testing.assert_array_equal(np.vstack((muted[50:150], muted[200:])), plain)
    assert (model.hmms.phone_of_pdf()[muted[150:200].argmax(axis=1)] == model.hmms.silence).all()
