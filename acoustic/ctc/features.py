"""What transformers' feature extractors make of audio, computed here without that library."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import file_error
from ..kaldi.features.frontend import FrontEnd
from .folder import ModelFolder

MASK = "attention_mask"

Features = tuple[Array, Array]
"""The network's input, and which of its rows are no padding."""


def extractor_of(folder: ModelFolder) -> Callable[[Array], Features]:
    """Return the function from samples to features that the folder's settings describe."""
    if (settings := folder.extractor) is None:
        problem = "no preprocessor_config.json here, to say what the network takes"
        raise file_error(folder.path, f"{problem}; copy it from the original model")
    kind = str(settings.get("feature_extractor_type", "Wav2Vec2FeatureExtractor"))
    if kind not in _KINDS:
        problem = f"tofro computes the features of {', '.join(_KINDS)}, and not of {kind}"
        raise file_error(folder.path, f"{problem}; use the original model with hf:")
    extract = partial(_KINDS[kind], settings, folder.rate)
    try:
        extract(np.random.default_rng(0).normal(size=folder.rate // 4).astype(np.float32))
    except (TypeError, ValueError, ArithmeticError):
        raise file_error(folder.path, f"these are no settings of a {kind}") from None
    return extract


def _waveform(settings: dict[str, Any], rate: int, samples: Array) -> Features:
    """wav2vec2, HuBERT, WavLM and their kin hear the samples themselves."""
    if settings.get("do_normalize", True):
        samples = (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7)
    return samples, np.ones(samples.size, bool)


def _stacked_banks(settings: dict[str, Any], rate: int, samples: Array) -> Features:
    """w2v-BERT hears Kaldi's filter banks, normalized, with some frames side by side in a row."""
    bins, stride = settings.get("num_mel_bins", 80), settings.get("stride", 2)
    front = FrontEnd("fbank", sample_frequency=rate, dither=0, num_mel_bins=bins, use_energy=False)
    banks = front.features(samples)
    banks = (banks - banks.mean(axis=0)) / np.sqrt(banks.var(axis=0, ddof=1) + 1e-7)
    padding = settings.get("padding_value", 0.0)
    padded = np.pad(banks, ((0, len(banks) % 2), (0, 0)), constant_values=padding)
    rows = len(padded) // stride
    return padded[: rows * stride].reshape(rows, -1), np.arange(rows) * stride + 1 < len(banks)


def _log_mels(settings: dict[str, Any], rate: int, samples: Array) -> Features:
    """Parakeet hears NeMo's features: a centred spectrogram in Slaney's mel bands, normalized."""
    size, hop = settings.get("n_fft", 512), settings.get("hop_length", 160)
    length, emphasis = settings.get("win_length", 400), settings.get("preemphasis", 0.97) or 0
    signal = np.pad(samples - emphasis * np.append(0, samples[:-1]), size // 2)
    window = np.pad(np.hanning(length), ((size - length) // 2, (size - length + 1) // 2))
    frames = np.lib.stride_tricks.sliding_window_view(signal, size)[::hop]
    filters = _slaney_filters(settings.get("feature_size", 80), size, rate)
    mels = np.log(np.abs(np.fft.rfft(frames * window)) ** 2 @ filters + 2.0**-24)
    mask = np.arange(len(mels)) < samples.size // hop
    mels = (mels - mels[mask].mean(axis=0)) / (mels[mask].std(axis=0, ddof=1) + 1e-5)
    return mels * mask[:, None], mask


def _slaney_filters(bands: int, size: int, rate: int) -> Array:
    """Return triangles of equal area, on a scale that is linear to 1 kHz, or 15 mel."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(rate / 2000) / step, bands + 2)
    edges = np.where(mels < 15, mels / 15, np.exp((mels - 15) * step)) * 1000
    hertz, low, mid, high = (
        np.fft.rfftfreq(size, 1 / rate)[:, None],
        *(edges[i : i + bands] for i in range(3)),
    )
    slopes = np.minimum((hertz - low) / (mid - low), (high - hertz) / (high - mid))
    return slopes.clip(min=0) * 2 / (high - low)


_KINDS = {
    "Wav2Vec2FeatureExtractor": _waveform,
    "SeamlessM4TFeatureExtractor": _stacked_banks,
    "ParakeetFeatureExtractor": _log_mels,
}
