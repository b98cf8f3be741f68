import contextlib

import kaldi_native_fbank as peer
import kaldiio
import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from tofro import TofroError
from tofro.acoustic.catalog import load_model
from tofro.acoustic.kaldi.features.cmvn import Cmvn, cmvn_statistics
from tofro.acoustic.kaldi.features.frontend import FrontEnd
from tofro.acoustic.kaldi.features.transforms import Transform
from tofro.acoustic.kaldi.tree import read_tree
from tofro.acoustic.score_files import open_matrices

from audio_reader import read_audio
from kaldi_writer import DIMENSION, System
from places import DEMO_AUDIO, shared

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"use_energy": False, "snip_edges": False, "high_freq": -400, "num_mel_bins": 40},
        {"use_energy": True, "htk_compat": True, "window_type": "hamming", "raw_energy": False},
        {"use_energy": False, "htk_compat": True, "remove_dc_offset": False, "low_freq": 100},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["Mfcc", "Fbank"])
def test_features_equal_kaldi_native_fbanks(tmp_path, kind, options):
    lines = (
        f"--{name.replace('_', '-')}={str(value).lower()} # note\n"
        for name, value in options.items()
    )
    (path := tmp_path / f"{kind}.conf").write_text("--dither=0\n" + "".join(lines))
    theirs, samples = getattr(peer, f"{kind}Options")(), read_audio(DEMO_AUDIO).samples[:20000]
    for name, value in {"dither": 0, **options}.items():
        name = name.replace("num_mel", "num")
        setattr(
            next(o for o in (theirs, theirs.frame_opts, theirs.mel_opts) if hasattr(o, name)),
            name,
            value,
        )
    online = getattr(peer, f"Online{kind}")(theirs)
    online.accept_waveform(16000, (32768 * samples).tolist())
    online.input_finished()
    expected = [online.get_frame(i) for i in range(online.num_frames_ready)]
    np.testing.assert_allclose(FrontEnd.read(path).features(samples), expected, atol=2e-3)


def test_features_and_their_normalization_equal_kaldis_own():
    folder, front_end = (
        shared("kaldi/kalpy"),
        FrontEnd(dither=0, use_energy=False, snip_edges=False, high_freq=7800),
    )
    raw, sums, centred = (
        next(iter(open_matrices(folder / f"{name}.ark").values()))()
        for name in ("mfccs", "cmvn", "mfccs_cmvn")
    )
    ours = front_end.features(read_audio(folder / "acoustic_corpus.wav").samples)
    np.testing.assert_allclose(ours, raw, atol=5e-3)
    np.testing.assert_allclose(cmvn_statistics(raw), sums, rtol=1e-5)
    np.testing.assert_allclose(Cmvn.read(folder / "cmvn_opts")(raw, sums), centred, atol=1e-4)
    assert load_model(folder / "mono").takes(13)
    tree = read_tree(folder / "sat" / "tree")
    assert (tree.pdfs(RNG.integers(20, 100, (1000, 3)), np.zeros(1000)) >= 0).all()


@pytest.mark.parametrize(
    "form", [{}, {"text": True}, *({"compression_method": method} for method in (2, 3, 5))], ids=str
)
def test_archives_read_as_with_kaldiio(tmp_path, form):
    matrices = {
        name: RNG.normal(size=(rows, 7)).astype("f4") for name, rows in (("a", 40), ("é", 9))
    }
    kaldiio.save_ark(str(path := tmp_path / "a.ark"), matrices, **form)
    ours = open_matrices(path)
    for name, expected in kaldiio.load_ark(str(path)):
        np.testing.assert_allclose(ours[name](), expected, atol=1e-5)
    path.with_name("cut").write_bytes(path.read_bytes()[:-5])
    with pytest.raises(TofroError, match=r"cut: .*ends early"):
        open_matrices(path.with_name("cut"))


def test_deltas_and_lda_follow_their_definitions(tmp_path):
    raw = RNG.normal(size=(30, 2))
    x = (raw - raw.mean(axis=0)) / raw.std(axis=0)
    (tmp_path / "cmvn_opts").write_text("--norm-means=true --norm-vars=true\n")
    normalized = Cmvn.read(tmp_path / "cmvn_opts")(raw, None)

    def slope(f):
        return lambda t: sum(k * f(t + k) for k in range(-2, 3)) / 10

    def at(t):
        return x[np.clip(t, 0, 29)]

    expected = [np.concatenate((at(t), slope(at)(t), slope(slope(at))(t))) for t in range(30)]
    np.testing.assert_allclose(Transform.of_folder(tmp_path)(normalized), expected, atol=1e-9)

    kaldiio.save_mat(str(tmp_path / "final.mat"), lda := RNG.normal(size=(3, 9)))
    (tmp_path / "splice_opts").write_text("--left-context=2 --right-context=1")
    expected = [lda @ np.concatenate([*map(at, range(t - 2, t + 2)), [1]]) for t in range(30)]
    np.testing.assert_allclose(Transform.of_folder(tmp_path)(normalized), expected, atol=1e-9)


@pytest.mark.parametrize("binary", [False, True])
def test_mixtures_score_by_their_definition(tmp_path, binary):
    system, x = System(3, 1), RNG.normal(size=(5, DIMENSION))
    system.write(tmp_path, binary=binary)
    logs = norm.logpdf(x[:, None, None], system.means, np.sqrt(system.variances)).sum(axis=-1)
    expected = logsumexp(logs + np.log(system.weights), axis=-1)
    np.testing.assert_allclose(load_model(tmp_path).gmms.score(x), expected, atol=1e-4)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("name", ["final.mdl", "tree"])
def test_damaged_files_give_an_error_or_a_model(tmp_path, name, binary):
    System(3, 1).write(tmp_path, binary=binary)
    data, rng = (tmp_path / name).read_bytes(), np.random.default_rng(0)
    for at in rng.integers(min(len(data), 2000), size=60):
        (tmp_path / name).write_bytes(data[:at] + rng.bytes(1) + data[at + 1 :])
        with contextlib.suppress(TofroError):
            hmms = load_model(tmp_path).hmms
            assert hmms.look_up(np.ones((1, 3), int), np.ones((1, 3), int))[1].max() < hmms.num_pdfs
    (tmp_path / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(TofroError, match=f"{name}: .*damaged"):
        load_model(tmp_path).hmms.context  # noqa: B018
