"""CTC models of the transformers library, which torch runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...base.arrays import Array
from ...base.errors import file_error
from ...base.threads import default_jobs
from .folder import ModelFolder, locate
from .libraries import first_line, need
from .model import CtcModel
from .windows import Network, windowed_model

_WEIGHTS = ("model*.safetensors", "model.safetensors.index.json")


def has_safetensors(folder: Path) -> bool:
    return any(folder.glob("*.safetensors"))


def find_huggingface(name: str) -> ModelFolder:
    return ModelFolder.read(locate("hf", name, "neural", _WEIGHTS, has_safetensors))


def load_huggingface(name: str, jobs: int | None) -> CtcModel:
    folder = find_huggingface(name)
    return windowed_model(folder, lambda: torch_network(*load_parts(folder.path), jobs))


def load_parts(folder: Path) -> tuple[Any, Any]:
    """Return the extractor and the module. Only safetensors are read, and no code is run."""
    need("neural", "torch", "transformers")
    if not has_safetensors(folder):
        problem = "no model.safetensors here, and tofro unpickles no weights"
        raise file_error(folder, f"{problem}; save the model with safetensors")
    from transformers import AutoFeatureExtractor, AutoModelForCTC

    try:
        with quiet():
            safely = {"trust_remote_code": False}
            extractor = AutoFeatureExtractor.from_pretrained(folder, **safely)
            module = AutoModelForCTC.from_pretrained(folder, use_safetensors=True, **safely)
    except Exception as error:  # transformers and safetensors have many kinds
        raise file_error(folder, f"cannot load the model: {first_line(error)}") from None
    return extractor, module.float().eval()


def torch_network(extractor: Any, module: Any, jobs: int | None) -> Network:
    import torch

    def run(samples: Array) -> Array:
        before = torch.get_num_threads()
        torch.set_num_threads(jobs or default_jobs())
        try:
            with torch.inference_mode():
                rate = extractor.sampling_rate
                inputs = extractor(samples, sampling_rate=rate, return_tensors="pt")
                return module(**inputs).logits[0].numpy()
        finally:
            torch.set_num_threads(before)

    return run


@contextmanager
def quiet() -> Iterator[None]:
    """Keep transformers' notes and bars out of the user's terminal."""
    from transformers.utils import logging

    level, had_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(level)
        if had_bars:
            logging.enable_progress_bar()
