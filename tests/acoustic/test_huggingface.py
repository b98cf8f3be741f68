import json

import numpy as np
import pytest

from tofro import TofroError
from tofro.acoustic.audio import Audio
from tofro.acoustic.catalog import load_model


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
