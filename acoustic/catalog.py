"""Find an acoustic model by its name or folder."""

from pathlib import Path

from ..base.embedded import EMBEDDED, embedded_files
from ..base.errors import FilePath, TofroError, file_error
from .model import AcousticModel, ModelOptions

_KINDS = f"{EMBEDDED}, a Sphinx folder, a Kaldi folder with final.mdl, hf:NAME or ctc:TOKENS_FILE"


def load_model(name: FilePath = EMBEDDED, options: ModelOptions | None = None) -> AcousticModel:
    """Each kind's code is imported only if it is needed."""
    options = options or ModelOptions()
    path = embedded_files().model if name == EMBEDDED else Path(name)
    kind, _, rest = str(name).partition(":")
    if (path / "final.mdl").is_file() or (path.suffix in (".mdl", ".alimdl") and path.is_file()):
        from .kaldi.model import KaldiModel

        return KaldiModel(path if path.is_file() else path / "final.mdl", options)
    for option in ("feature_config", "transition_scale", "self_loop_scale"):
        if getattr(options, option) is not None:
            raise TofroError(f"{option.replace('_', '-')} is for Kaldi models; leave it out")
    if (path / "mdef").is_file():
        from .sphinx.model import SphinxModel

        return SphinxModel(path)
    if kind == "ctc" and rest:
        from .ctc.model import CtcModel
        from .ctc.tokens import read_tokens

        return CtcModel(read_tokens(rest))
    if (kind == "hf" and rest) or (path / "vocab.json").is_file():
        from .ctc.huggingface import load_huggingface

        return load_huggingface(rest if kind == "hf" else str(path), options.jobs)
    raise file_error(name, f"no model here; give {_KINDS}")
