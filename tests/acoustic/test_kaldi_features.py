"""PLP, pitch, options and fMLLR, against Kaldi's programs and against their definitions."""

import kaldiio
import numpy as np
import pytest
import soundfile
from scipy.linalg import solve_toeplitz

from tofro import TofroError, TofroWarning
from tofro.acoustic.catalog import load_model
from tofro.acoustic.kaldi.features import plp
from tofro.acoustic.kaldi.features.cmvn import OnlineCmvn, cmvn_statistics
from tofro.acoustic.kaldi.features.frontend import FrontEnd
from tofro.acoustic.kaldi.features.pitch import Pitch
from tofro.acoustic.kaldi.gmm.fmllr import Occupancy, estimate_fmllr, fmllr_statistics

from audio_reader import read_audio
from kaldi_programs import kaldi
from kaldi_writer import DIMENSION, System
from places import DEMO_AUDIO

SAMPLES = read_audio(DEMO_AUDIO).samples


def computed(program, config, folder):
    soundfile.write(folder / "a.wav", SAMPLES, 16000)
    kaldi(f"{program} --config={config.name} 'scp:echo a a.wav|' ark:a.ark", folder)
    return dict(kaldiio.load_ark(str(folder / "a.ark")))["a"]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("plp", ""),
        ("plp", "--use-energy=F --htk-compat --lpc-order=14 --cepstral-scale=10 --num-ceps=9"),
        ("mfcc", "--Subtract_Mean=T --vtln-warp=1.0 --vtln-map= --num_ceps=+9 --low-freq=1e2"),
        (
            "fbank",
            "--print-args=false --write-utt2dur= --channel=0 --frame-shift=12.5 --snip-edges=0",
        ),
    ],
)
def test_features_equal_those_of_kaldis_programs(tmp_path, kind, options):
    (path := tmp_path / f"{kind}.conf").write_text("\n".join(["--dither=0", *options.split()]))
    expected = computed(f"compute-{kind}-feats", path, tmp_path)
    np.testing.assert_allclose(FrontEnd.read(path).features(SAMPLES), expected, atol=5e-3)


@pytest.mark.parametrize("options", ["", "--snip-edges=false --min-f0=60 --add-raw-log-pitch=true"])
def test_pitch_equals_kaldis(tmp_path, options):
    (path := tmp_path / "pitch.conf").write_text(
        "\n".join(["--delta-pitch-noise-stddev=0", *options.split()])
    )
    expected = computed("compute-and-process-kaldi-pitch-feats", path, tmp_path)
    np.testing.assert_allclose(
        Pitch.read(path).features(32768 * SAMPLES, 16000), expected, atol=0.02
    )


def test_the_pitch_of_a_rising_tone_is_its_frequency():
    hertz = np.linspace(100, 200, 16000)
    correlation, pitch = Pitch().track(1000 * np.sin(2 * np.pi * hertz.cumsum() / 16000), 16000)
    assert pitch[:-3] == pytest.approx(hertz[250::160][: pitch.size - 3], rel=0.02)
    assert correlation[:-3].min() > 0.98


def test_plp_cepstra_are_those_of_the_all_pole_fit():
    energies, centres = np.random.default_rng(0).uniform(1, 99, (1, 23)), np.full(23, 1e9)
    correlation = np.fft.irfft(np.pad(energies[0] ** 0.5, 1, "edge"))[:7]
    predictor = np.append(1, -solve_toeplitz(correlation[:-1], correlation[1:]))
    spectrum = predictor @ correlation / np.abs(np.fft.rfft(predictor, 512)) ** 2
    assert plp.cepstra(energies, centres, 0.5, 6)[0] == pytest.approx(
        np.fft.irfft(np.log(spectrum))[:7]
    )


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("mfcc.conf", "--vtln-warp=0.9", ":1: tofro cannot compute --vtln-warp=0.9"),
        ("mfcc.conf", "--vtln-map=ark:spk2warp", ":1: tofro cannot compute --vtln-map"),
        ("mfcc.conf", "\n--num-cep=13", ":2: Kaldi has no --num-cep"),
        ("mfcc.conf", "--low-freq=nan", ":1: 'nan' is no value"),
        ("spectrogram.conf", "", "no spectrogram"),
    ],
)
def test_what_cannot_be_computed_is_refused_by_name(tmp_path, name, text, said):
    (tmp_path / name).write_text(text)
    with pytest.raises(TofroError, match=said):
        FrontEnd.read(tmp_path / name)


@pytest.mark.parametrize("kind", ["mfcc", "plp"])
def test_of_two_configs_that_fit_a_gmm_takes_the_one_that_it_was_trained_on(tmp_path, kind):
    system = System(1, 0)
    for name in ("mfcc", "plp"):
        (tmp_path / f"{name}.conf").write_text(f"--num-ceps={DIMENSION}\n--use-energy=false")
    raw = FrontEnd.read(tmp_path / f"{kind}.conf").features(SAMPLES)
    system.means, system.variances = (
        system.means * raw.std(axis=0),
        system.variances * raw.var(axis=0),
    )
    system.write(tmp_path, binary=True)
    (tmp_path / "delta_opts").write_text("--delta-order=0")
    with pytest.warns(TofroWarning, match=f"took .*{kind}.conf"):
        assert load_model(tmp_path).front_end.kind == kind


def test_pitch_is_added_where_the_model_needs_three_more_values(tmp_path):
    System(1, 0).write(tmp_path, binary=True)
    for name, text in {
        "delta_opts": "--delta-order=0",
        "mfcc.conf": "--num-ceps=3",
        "pitch.conf": "",
    }.items():
        (tmp_path / name).write_text(text)
    found = load_model(tmp_path).features(read_audio(DEMO_AUDIO))
    np.testing.assert_allclose(found[:, 3:], Pitch().features(32768 * SAMPLES, 16000), atol=1e-4)


def test_online_normalization_equals_kaldis(tmp_path):
    rng = np.random.default_rng(0)
    raw = {name: rng.normal(3, 2, (size, 4)).astype("f4") for name, size in (("a", 30), ("b", 90))}
    kaldiio.save_ark(str(tmp_path / "raw.ark"), raw)
    kaldiio.save_mat(str(tmp_path / "prior"), cmvn_statistics(rng.normal(size=(50, 4))))
    options = (
        "--norm-vars=true --cmn-window=60 --speaker-frames=40 --global-frames=20 --skip-dims=1"
    )
    (tmp_path / "conf").write_text(options.replace(" ", "\n"))
    kaldi(
        "apply-cmvn-online --config=conf --spk2utt='ark:echo s a b|' prior ark:raw.ark ark:out.ark",
        tmp_path,
    )
    cmvn, expected = (
        OnlineCmvn.read(tmp_path / "conf", tmp_path / "prior"),
        dict(kaldiio.load_ark(str(tmp_path / "out.ark"))),
    )
    np.testing.assert_allclose(cmvn(raw["a"], None), expected["a"], atol=1e-4)
    np.testing.assert_allclose(cmvn(raw["b"], cmvn_statistics(raw["a"])), expected["b"], atol=1e-4)


@pytest.fixture
def speaker(tmp_path):
    """Frames of known transition ids, as a distortion leaves them; and the transform found."""
    system, rng = System(1, 0), np.random.default_rng(0)
    system.write(tmp_path, binary=True)
    model = load_model(tmp_path)
    ids = rng.integers(1, model.hmms.model.owner.size + 1, 20_000)
    pdfs = model.hmms.model.tuples[model.hmms.model.owner[ids - 1], 2]
    chosen = pdfs, (rng.random(ids.size) > system.weights[pdfs, 0]).astype(int)
    clean = rng.normal(system.means[chosen], np.sqrt(system.variances[chosen]))
    heard = clean @ (np.eye(DIMENSION) + rng.normal(scale=0.05, size=(DIMENSION,) * 2)) + 0.2

    def estimate(frames, features=heard):
        occupancy = Occupancy(np.arange(frames), pdfs[:frames], np.ones(frames))
        return estimate_fmllr(
            fmllr_statistics(features[:frames], occupancy, model.gmms, model.gmms)
        )

    return ids, clean, heard, estimate


def test_fmllr_undoes_a_distortion_but_not_from_too_little_speech(speaker):
    ids, clean, heard, estimate = speaker
    transform = estimate(ids.size)
    assert (
        np.abs(heard @ transform[:, :-1].T + transform[:, -1] - clean).mean()
        < 0.2 * np.abs(heard - clean).mean()
    )
    assert estimate(500) is None and estimate(501) is not None
    assert estimate(ids.size, 0 * heard) is None


def test_fmllr_equals_kaldis(speaker, tmp_path):
    ids, _, heard, estimate = speaker
    kaldiio.save_ark(str(tmp_path / "feats.ark"), {"a": heard[:900].astype("f4")})
    (tmp_path / "ali").write_text(f"a {' '.join(map(str, ids[:900]))}\n")
    kaldi(
        "ali-to-post ark:ali ark:- | gmm-est-fmllr final.mdl ark:feats.ark ark:- ark:out.ark",
        tmp_path,
    )
    np.testing.assert_allclose(
        estimate(900), dict(kaldiio.load_ark(str(tmp_path / "out.ark")))["a"], atol=1e-3
    )
