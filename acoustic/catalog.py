"""Find an acoustic model by its name or folder."""

from pathlib import Path

from ..base.embedded import EMBEDDED, embedded_files
from ..base.errors import FilePath, TofroError, file_error
from .kaldi.folder import find_folder
from .model import AcousticModel, ModelOptions

_KINDS = f"{EMBEDDED}, a Sphinx, Kaldi or Vosk folder, hf:NAME, onnx:NAME or ctc:TOKENS_FILE"


def load_model(name: FilePath = EMBEDDED, options: ModelOptions | None = None) -> AcousticModel:
    """Each kind's code is imported only if it is needed."""
    options = options or ModelOptions()
    path = embedded_files().model if name == EMBEDDED else Path(name)
    kind, _, rest = str(name).partition(":")
    if folder := find_folder(path, options):
        from .kaldi.loading import load_kaldi_model

        return load_kaldi_model(folder)
    for option in ("feature_config", "ivector_extractor", "transition_scale", "self_loop_scale"):
        if getattr(options, option) is not None:
            raise TofroError(f"{option.replace('_', '-')} is for Kaldi models; leave it out")
    if (path / "mdef").is_file():
        from .sphinx.model import SphinxModel

        return SphinxModel(path)
    if kind == "ctc" and rest:
        from .ctc.model import CtcModel
        from .ctc.token_files import read_tokens

        return CtcModel(read_tokens(rest))
    if kind not in ("hf", "onnx") or not rest:
        kind, rest = _kind_of_folder(path), str(path)
    if kind == "hf":
        from .ctc.huggingface import load_huggingface

        return load_huggingface(rest, options.jobs)
    if kind == "onnx":
        from .ctc.onnx_runtime import load_onnx

        return load_onnx(rest, options.jobs)
    if path.suffix == ".zip" and path.is_file():
        raise file_error(name, "this is an archive; unzip it, and give the folder")
    raise file_error(name, f"no model here; give {_KINDS}")


def _kind_of_folder(path: Path) -> str:
    """A CTC model's folder needs no prefix. With both kinds of weights, it is run by torch."""
    from .ctc.folder import VOCABULARIES
    from .ctc.huggingface import has_safetensors
    from .ctc.onnx_runtime import find_network

    if not any((path / name).is_file() for name in VOCABULARIES):
        return ""
    return "onnx" if find_network(path) and not has_safetensors(path) else "hf"
