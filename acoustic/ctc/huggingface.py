"""CTC models of the transformers library, from a folder or from the Hugging Face hub.

The tokens come from the model's JSON files, so that with given scores torch need not be there.
"""

import json
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError, file_error
from ...base.text import read_utf8
from ...base.threads import default_jobs, other_threads_time
from .model import CtcModel
from .tokens import Tokens

_WINDOW, _OVERLAP = 20.0, 2.0  # seconds that one run scores, and that it hears beyond each side
_FILES = ["*.json", "*.safetensors"]


def load_huggingface(name: str, jobs: int | None) -> CtcModel:
    folder = Path(name) if Path(name).is_dir() else _download(name)
    config, vocabulary = (_read_json(folder / file) for file in ("config.json", "vocab.json"))
    settings = folder / "preprocessor_config.json"
    try:
        rate = int(_read_json(settings).get("sampling_rate", 16000)) if settings.exists() else 16000
        listed = {int(column): token for token, column in vocabulary.items()}
        names = [
            listed.get(i, "") for i in range(min(config.get("vocab_size") or len(listed), 10**6))
        ]
        strides = config.get("conv_stride", [rate / 50])
        if config.get("add_adapter"):
            strides = [*strides, config["adapter_stride"] ** config["num_adapter_layers"]]
        hop, tokens = round(math.prod(strides)), Tokens.of(names, config.get("pad_token_id"))
    except (TypeError, ValueError, KeyError):
        raise file_error(
            folder, "vocab.json and config.json are not those of one CTC model"
        ) from None
    return CtcModel(tokens, hop / rate, rate, _Network(folder, rate, hop, jobs or default_jobs()))


def _need(*modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise TofroError(
            "this model needs torch and transformers; install tofro with its extra, as in "
            "`pip install '.[neural]'` in a clone"
        )


def _download(name: str) -> Path:
    """Take the hub's cached copy if it is whole, so that a warm start needs no network."""
    _need("huggingface_hub")
    from huggingface_hub import snapshot_download

    for offline in (True, False):
        try:
            folder = Path(snapshot_download(name, allow_patterns=_FILES, local_files_only=offline))
        except Exception as error:  # the hub has many kinds, and so has its HTTP library
            cause = _first_line(error)
            continue
        if not offline or ((folder / "vocab.json").exists() and any(folder.glob(_FILES[1]))):
            return folder
    raise file_error(
        f"hf:{name}", f"no such folder, and the hub gave none ({cause}); check the name"
    )


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_utf8(path)))
    except (ValueError, TypeError, RecursionError):
        raise file_error(path, "this is no JSON object; copy the model again") from None


class _Network:
    """Runs one stretch of audio at a time, on all its threads, while others wait or search."""

    def __init__(self, folder: Path, rate: int, hop: int, threads: int) -> None:
        self.folder, self.rate, self.hop, self.threads = folder, rate, hop, threads
        self._lock = threading.Lock()

    @cached_property
    def _parts(self) -> tuple[Any, Any]:
        """Only safetensors are read, and no code of the model's own is run."""
        _need("torch", "transformers")
        if not any(self.folder.glob(_FILES[1])):
            problem = "no model.safetensors here, and tofro unpickles no weights"
            raise file_error(self.folder, f"{problem}; save the model with safetensors")
        from transformers import AutoFeatureExtractor, AutoModelForCTC

        try:
            with _quiet():
                safely = {"trust_remote_code": False}
                extractor = AutoFeatureExtractor.from_pretrained(self.folder, **safely)
                model = AutoModelForCTC.from_pretrained(self.folder, use_safetensors=True, **safely)
        except Exception as error:  # transformers and safetensors have many kinds
            raise file_error(self.folder, f"cannot load the model: {_first_line(error)}") from None
        return extractor, model.float().eval()

    def __call__(self, samples: Array) -> Array:
        """Return the logits. Long audio goes in windows that overlap, as attention is quadratic."""
        if samples.size < 2 * self.hop:
            raise TofroError(f"the audio is shorter than {2000 * self.hop / self.rate:.0f} ms")
        frames, overlap = samples.size // self.hop, round(_OVERLAP * self.rate / self.hop)
        count = max(math.ceil((samples.size / self.rate - 2 * _OVERLAP) / _WINDOW), 1)
        edges, parts = np.linspace(0, frames, count + 1).astype(int).tolist(), []
        for first, end in pairwise(edges):
            begin = max(first - overlap, 0)
            logits = self._run(samples[begin * self.hop : (end + overlap) * self.hop])
            parts.append(logits[first - begin : end - begin])
        return np.concatenate(parts)

    def _run(self, samples: Array) -> Array:
        with self._lock:
            extractor, model = self._parts
            import torch

            before = torch.get_num_threads()
            torch.set_num_threads(self.threads)
            try:
                with other_threads_time(), torch.inference_mode():
                    inputs = extractor(samples, sampling_rate=self.rate, return_tensors="pt")
                    return model(**inputs).logits[0].numpy()
            finally:
                torch.set_num_threads(before)


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep transformers' notes and bars on loading out of the user's terminal."""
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
