import json

import numpy as np
import pytest
import soundfile

from tofro import TofroError
from tofro.acoustic.audio import Audio
from tofro.acoustic.catalog import load_model
from tofro.acoustic.ctc.features import extractor_of
from tofro.acoustic.ctc.folder import ModelFolder
from tofro.recipes.export import job

from places import DEMO_AUDIO


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="needs the extra `neural`")


@pytest.fixture
def network(torch, tmp_path):
    """A tiny random wav2vec2 with no attention, so that a frame's logits depend on little audio."""
    transformers = pytest.importorskip("transformers", reason="needs the extra `neural`")
    torch.manual_seed(0)
    sizes = {"hidden_size": 16, "num_hidden_layers": 0, "conv_dim": [8] * 7, "vocab_size": 4}
    config = transformers.Wav2Vec2Config(**sizes, feat_extract_norm="layer", pad_token_id=3)
    network = transformers.Wav2Vec2ForCTC(config).eval()
    network.save_pretrained(tmp_path)
    transformers.Wav2Vec2FeatureExtractor(do_normalize=False).save_pretrained(tmp_path)
    (tmp_path / "vocab.json").write_text(json.dumps({"a": 0, "l": 1, "|": 2, "[PAD]": 3}))
    return network


@pytest.mark.parametrize("seconds", [1, 50])
def test_windows_give_the_logits_of_the_whole(torch, network, tmp_path, seconds):
    samples = np.random.default_rng(0).normal(size=16000 * seconds + 77).astype(np.float32)
    model = load_model(f"hf:{tmp_path}")
    expected = network(torch.tensor(samples[None])).logits[0].detach().numpy()
    np.testing.assert_allclose(model.score(Audio(samples, 16000)), expected, atol=1e-4)
    assert (model.frame_shift, model.hmms.tokens.blank) == (0.02, 3)


def test_pickled_weights_are_not_opened(torch, network, tmp_path):
    (tmp_path / "model.safetensors").unlink()
    torch.save(network.state_dict(), tmp_path / "pytorch_model.bin")
    with pytest.raises(TofroError, match="unpickles no weights"):
        load_model(f"hf:{tmp_path}").score(Audio(np.arange(9999, dtype=np.float32), 16000))


@pytest.mark.parametrize("size", [16000, 16177])
@pytest.mark.parametrize("kind", ["Wav2Vec2", "SeamlessM4T", "Parakeet"])
def test_the_features_are_those_of_transformers(torch, tmp_path, kind, size):
    transformers = pytest.importorskip("transformers", reason="needs the extra `neural`")
    theirs = getattr(transformers, f"{kind}FeatureExtractor")(return_attention_mask=True)
    samples = soundfile.read(DEMO_AUDIO, size, dtype="float32")[0]
    inputs = dict(theirs(samples, sampling_rate=16000, return_tensors="np"))
    values, mask = extractor_of(ModelFolder(tmp_path, None, theirs.to_dict(), 16000, 320))(samples)
    np.testing.assert_array_equal(mask, inputs.pop("attention_mask")[0])
    np.testing.assert_allclose(values, inputs.popitem()[1][0], atol=2e-3)


@pytest.fixture
def export(run, network, tmp_path):
    pytest.importorskip("onnx", reason="needs the extra `export`")
    pytest.importorskip("onnxruntime", reason="needs the extra `export`")
    return lambda *more: run("export", f"hf:{tmp_path}", tmp_path / "new" / "out", *more)


@pytest.mark.parametrize(("flags", "tolerance"), [((), 1e-4), (("--int8",), 1e-2)])
def test_an_export_gives_the_logits_of_the_original(export, tmp_path, flags, tolerance):
    assert export(DEMO_AUDIO, *flags).status == 0
    audio = Audio(np.random.default_rng(0).normal(size=9999).astype(np.float32), 16000)
    found, expected = (load_model(own).score(audio) for own in (tmp_path / "new/out", tmp_path))
    np.testing.assert_allclose(found, expected, atol=tolerance)
    assert (b"MatMulInteger" in (tmp_path / "new/out/model.onnx").read_bytes()) == bool(flags)
    assert "exists already" in export(DEMO_AUDIO).err


@pytest.mark.parametrize(
    ("factor", "message"), [(-1, "errors in the"), (9, "probabilities differ")]
)
def test_an_export_that_went_wrong_is_not_kept(export, tmp_path, monkeypatch, factor, message):
    def spoiled(extractor, module, *rest, convert=job.convert, **options):
        module.lm_head.weight.data *= factor
        convert(extractor, module, *rest, **options)

    monkeypatch.setattr(job, "convert", spoiled)
    status, _, err = export(DEMO_AUDIO)
    assert status == 1 and message in err and not any((tmp_path / "new").iterdir())


def test_an_export_is_not_compared_on_too_little_speech(export, tmp_path):
    soundfile.write(tmp_path / "short.wav", *soundfile.read(DEMO_AUDIO, 1600))
    status, _, err = export(tmp_path / "short.wav")
    assert status == 1 and "give a sentence or more" in err
