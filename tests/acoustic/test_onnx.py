import json
import subprocess
import sys

import numpy as np
import pytest

from tofro import TofroError
from tofro.acoustic.audio import Audio
from tofro.acoustic.catalog import load_model

onnx = pytest.importorskip("onnx", reason="needs the extra `test`")
pytest.importorskip("onnxruntime", reason="needs the extra `onnx`")

WEIGHTS = np.random.default_rng(0).normal(size=(320, 4)).astype(np.float32)
SAMPLES = np.random.default_rng(1).normal(0.1, 0.2, 50 * 16000).astype(np.float32)


def write_model(folder, place="model.onnx", more="attention_mask", **files):
    """A frame's logits are a matrix times its 320 samples, which the mask multiplies."""
    network = onnx.parser.parse_model(f"""
        <ir_version: 8, opset_import: ["" : 17]>
        toy (float[1, n] input_values, int64[1, n] {more}) => (float[1, t, 4] logits) {{
            shape = Constant<value = int64[3] {{1, -1, 320}}>()
            mask = Cast<to = 1>({more})
            heard = Mul(input_values, mask)
            frames = Reshape(heard, shape)
            logits = MatMul(frames, weights)
        }}""")
    network.graph.initializer.append(onnx.numpy_helper.from_array(WEIGHTS, "weights"))
    (folder / place).parent.mkdir(exist_ok=True)
    onnx.save(network, folder / place)
    usual = {
        "vocab": {"a": 0, "l": 1, "|": 2, "[PAD]": 3},
        "config": {"pad_token_id": 3, "conv_stride": [5, 64]},
        "preprocessor_config": {"do_normalize": False},
    }
    for stem, content in (usual | files).items():
        if content is not None:
            (folder / f"{stem}.json").write_text(json.dumps(content))


def score(name, samples=SAMPLES[:16000]):
    return load_model(name).score(Audio(samples, 16000))


@pytest.mark.parametrize(
    ("place", "name"),
    [
        ("model.onnx", "onnx:{}"),
        ("onnx/model.onnx", "{}"),
        ("model_quantized.onnx", "onnx:{}"),
        ("onnx/other.onnx", "onnx:{}/onnx/other.onnx"),
    ],
)
def test_long_audio_gets_the_logits_of_the_whole(tmp_path, place, name):
    write_model(tmp_path, place)
    found = score(name.format(tmp_path), SAMPLES)
    np.testing.assert_allclose(found, SAMPLES.reshape(-1, 320) @ WEIGHTS, atol=1e-3)


def test_the_settings_of_a_processor_are_followed(tmp_path):
    settings = {"feature_extractor": {"do_normalize": True, "sampling_rate": 8000}}
    write_model(tmp_path, preprocessor_config=None, processor_config=settings)
    model, own = load_model(f"onnx:{tmp_path}"), SAMPLES[:3200]
    expected = ((own - own.mean()) / own.std()).reshape(-1, 320) @ WEIGHTS
    np.testing.assert_allclose(model.score(Audio(own, 8000)), expected, atol=1e-3)
    assert model.frame_shift == 0.04


def test_a_name_is_fetched_without_other_weights_or_code(tmp_path, monkeypatch):
    hub = pytest.importorskip("huggingface_hub", reason="needs the extra `onnx`")
    offered = ["onnx/model.onnx", "onnx/model.onnx_data", "vocab.json"]
    others = ["onnx/model_q4.onnx", "model.safetensors", "pytorch_model.bin", "modeling.py"]
    fetched = []

    def download(name, allow_patterns, local_files_only):
        if not local_files_only:
            own = hub.utils.filter_repo_objects(offered + others, allow_patterns=allow_patterns)
            fetched.append(list(own))
            write_model(tmp_path, offered[0])
        return tmp_path

    monkeypatch.setattr(hub, "snapshot_download", download)
    assert [score("onnx:some/name").shape for _ in range(2)] == [(50, 4)] * 2
    assert fetched == [offered]


def test_neither_torch_nor_transformers_is_imported(tmp_path):
    write_model(tmp_path)
    script = f"""
import sys, numpy, tofro.acoustic.catalog as c, tofro.acoustic.audio as a
c.load_model("onnx:{tmp_path}").score(a.Audio(numpy.arange(640, dtype="f"), 16000))
print(*sys.modules.keys() & {{"torch", "transformers", "onnxruntime"}})"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "onnxruntime\n"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"place": "deep/model.onnx"}, "`tofro export` makes one"),
        ({"more": "length"}, "the network takes input_values, length"),
        ({"preprocessor_config": None}, "no preprocessor_config.json here"),
        ({"preprocessor_config": {"feature_extractor_type": "Own"}}, "and not of Own"),
        ({"preprocessor_config": {"sampling_rate": 0}}, "no sampling rate"),
        ({"config": {"vocab_size": 5}}, r"shape \(50, 4\).* about \(50, 5\)"),
        ({"config": {"conv_stride": [160]}}, r"shape \(50, 4\).* about \(100, 4\)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_folder_that_does_not_fit_is_named(tmp_path, changes, message):
    write_model(tmp_path, **changes)
    with pytest.raises(TofroError, match=message):
        score(f"onnx:{tmp_path}")


def test_a_damaged_network_gets_one_line(tmp_path, capfd):
    write_model(tmp_path)
    (tmp_path / "model.onnx").write_bytes((tmp_path / "model.onnx").read_bytes()[:999])
    with pytest.raises(TofroError, match=r"model\.onnx: cannot load the network"):
        score(f"onnx:{tmp_path}")
    assert capfd.readouterr().err == ""
