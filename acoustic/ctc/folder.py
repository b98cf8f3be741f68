"""A CTC model's folder in the Hugging Face layout, on disk or on the hub.

Its JSON files give the tokens and the frames, so with given scores no network need be loaded.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...base.errors import file_error
from . import tokenizer
from .libraries import first_line, need
from .token_files import read_json, read_vocabulary
from .tokens import Tokens

VOCABULARIES = ("vocab.json", "tokenizer.json")
SETTINGS_FILES = (
    "config.json",
    "preprocessor_config.json",
    "processor_config.json",
    "tokenizer_config.json",
    "special_tokens_map.json",
    "added_tokens.json",
    "vocab.json",
    *tokenizer.FILES,
)
"""All that belongs to a model beside its weights."""


class ModelFolder(NamedTuple):
    path: Path
    tokens: Tokens
    extractor: dict[str, Any] | None  # the feature extractor's settings, if they are there
    rate: int
    hop: int  # samples from one frame of scores to the next

    @classmethod
    def read(cls, path: Path) -> "ModelFolder":
        config, extractor = read_json(path / "config.json"), _extractor(path)
        tokens = read_vocabulary(_vocabulary(path) or path / VOCABULARIES[0])
        try:
            rate = int((extractor or {}).get("sampling_rate", 16000))
            hop = _hop(config, extractor or {}, rate)
        except (TypeError, ValueError, KeyError, OverflowError, AttributeError):
            rate = hop = 0
        if not 0 < hop <= rate:
            raise file_error(path, "its JSON files give no sampling rate and frames of a CTC model")
        return cls(path, tokens, extractor, rate, hop)


def _vocabulary(path: Path) -> Path | None:
    return next((path / name for name in VOCABULARIES if (path / name).is_file()), None)


def _extractor(path: Path) -> dict[str, Any] | None:
    """Since transformers 5, a processor keeps its extractor's settings within its own."""
    nested = read_json(path / "processor_config.json", optional=True).get("feature_extractor")
    if isinstance(nested, dict):
        return nested
    own = path / "preprocessor_config.json"
    return read_json(own) if own.is_file() else None


def _hop(config: dict[str, Any], extractor: dict[str, Any], rate: int) -> int:
    strides = config.get("conv_stride", [rate / 50])
    if "hop_length" in extractor and "encoder_config" in config:
        strides = [extractor["hop_length"], config["encoder_config"].get("subsampling_factor", 1)]
    if config.get("add_adapter"):
        strides = [*strides, config["adapter_stride"] ** config["num_adapter_layers"]]
    return round(math.prod(map(float, strides)))


def locate(
    kind: str, name: str, extra: str, weights: Sequence[str], is_whole: Callable[[Path], Any]
) -> Path:
    """Return a folder, or the hub's copy of a name. A warm start needs no network."""
    if Path(name).is_dir():
        return Path(name)
    if name.startswith((".", "/", "~")) or name.count("/") > 1:
        raise file_error(f"{kind}:{name}", "no such folder; check the path")
    need(extra, "huggingface_hub")
    from huggingface_hub import snapshot_download

    wanted = [*SETTINGS_FILES, *weights]
    for offline in (True, False):
        try:
            folder = Path(snapshot_download(name, allow_patterns=wanted, local_files_only=offline))
        except Exception as error:  # the hub has many kinds, and so has its HTTP library
            cause = first_line(error)
            continue
        if not offline or (_vocabulary(folder) and is_whole(folder)):
            return folder
    problem = f"no such folder, and the hub gave none ({cause}); check the name"
    raise file_error(f"{kind}:{name}", problem)
