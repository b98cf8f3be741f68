"""CTC models in ONNX, which onnxruntime runs. Such a file holds no code."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import file_error
from ...base.threads import default_jobs
from .features import MASK, extractor_of
from .folder import ModelFolder, locate
from .libraries import first_line, need
from .model import CtcModel
from .windows import Network, windowed_model

FILE_NAME = "model.onnx"
_PLACES = (FILE_NAME, f"onnx/{FILE_NAME}")
_WEIGHTS = [f"{place}*" for place in _PLACES]  # a large model has its weights in model.onnx_data
_TYPES = {"float": np.float32, "float16": np.float16, "double": np.float64, "bool": np.bool_}
_TYPES |= {"int32": np.int32, "int64": np.int64}
_ONLY_FATAL = 4  # onnxruntime would print each error as well as raise it


def find_network(folder: Path) -> Path | None:
    """Return ``model.onnx``, or else the only such file, as Optimum's quantizer leaves one."""
    usual = [folder / place for place in _PLACES if (folder / place).is_file()]
    others = [*folder.glob("*.onnx"), *folder.glob("onnx/*.onnx")]
    return usual[0] if usual else others[0] if len(others) == 1 else None


def load_onnx(name: str, jobs: int | None) -> CtcModel:
    """The name may also be that of one among a folder's ONNX files."""
    file: Path | None
    if (file := Path(name)).is_file():
        is_below = (
            file.absolute().parent.name == "onnx" and not file.with_name("config.json").exists()
        )
        path = file.absolute().parents[1] if is_below else file.parent
    else:
        file = find_network(path := locate("onnx", name, "onnx", _WEIGHTS, find_network))
    if file is None:
        problem = f"it has no {' or '.join(_PLACES)}"
        raise file_error(f"onnx:{name}", f"{problem}; `tofro export` makes one from an hf: model")
    folder = ModelFolder.read(path)
    return windowed_model(folder, lambda: onnx_network(folder, file, jobs))


def onnx_network(folder: ModelFolder, file: Path, jobs: int | None) -> Network:
    extract, session = extractor_of(folder), _session(file, jobs or default_jobs())
    types = {own.name: _TYPES.get(own.type[len("tensor(") : -1]) for own in session.get_inputs()}
    outputs = [own.name for own in session.get_outputs()]
    output = "logits" if "logits" in outputs else outputs[0]
    if len(types.keys() - {MASK}) != 1:
        problem = f"the network takes {', '.join(types)}, and tofro gives only audio and {MASK}"
        raise file_error(file, f"{problem}; export it with Optimum or `tofro export`")

    def run(samples: Array) -> Array:
        values, mask = extract(samples)
        inputs = {n: np.asarray(mask if n == MASK else values, t)[None] for n, t in types.items()}
        try:
            return session.run([output], inputs)[0][0].astype(np.float32)
        except Exception as error:  # onnxruntime's kinds have no common base
            raise file_error(file, f"cannot run the network: {first_line(error)}") from None

    return run


def _session(file: Path, threads: int) -> Any:
    need("onnx", "onnxruntime")
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, _ONLY_FATAL
    options.add_session_config_entry("session.force_spinning_stop", "1")  # the search needs them
    try:
        return onnxruntime.InferenceSession(str(file), options, ["CPUExecutionProvider"])
    except Exception as error:
        cause = first_line(error).rpartition(" failed:")[2]
        raise file_error(file, f"cannot load the network ({cause}); copy it again") from None
