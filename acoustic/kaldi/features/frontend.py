"""Kaldi's MFCC, filterbank and PLP features."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ....base.arrays import Array
from ....base.errors import TofroError, file_error
from ....base.text import read_utf8
from ..config import options_in, read_options
from . import plp
from .pitch import Pitch

_FULL_SCALE = np.float32(32768)
_TINY = np.finfo(np.float32).eps
_FRAMES_AT_ONCE = 128  # which stay in the processor's cache
_DITHERED_FRAMES = 16 * _FRAMES_AT_ONCE  # after so many, the noise repeats
_IRRELEVANT = (
    *("allow_downsample", "allow_upsample", "debug_mel", "max_feature_vectors", "min_duration"),
    *("output_format", "utt2spk", "vtln_high", "vtln_low", "write_utt2dur"),
)
_FIXED = {**dict.fromkeys(_IRRELEVANT), "vtln_warp": 1.0, "vtln_map": ""}
_OWN_OPTIONS = {
    "plp": {"lpc_order", "compress_factor", "cepstral_scale"},
    "fbank": {"use_log_fbank", "use_power"},
    "mfcc": set(),
}


@dataclass(frozen=True)
class FrontEnd:
    """The options of ``compute-mfcc-feats`` and its kin, with Kaldi's defaults."""

    kind: str = "mfcc"
    pitch: Pitch | None = None  # whose values follow the others
    channel: int = -1
    sample_frequency: float = 16000.0
    frame_length: float = 25.0  # ms
    frame_shift: float = 10.0
    dither: float = 1.0
    preemphasis_coefficient: float = 0.97
    remove_dc_offset: bool = True
    window_type: str = "povey"
    blackman_coeff: float = 0.42
    round_to_power_of_two: bool = True
    snip_edges: bool = True
    num_mel_bins: int = 23
    low_freq: float = 20.0
    high_freq: float = 0.0  # from 0 down, it counts from half the sample rate
    use_energy: bool = True
    energy_floor: float = 0.0
    raw_energy: bool = True
    htk_compat: bool = False
    subtract_mean: bool = False
    num_ceps: int = 13
    cepstral_lifter: float = 22.0
    use_log_fbank: bool = True
    use_power: bool = True
    lpc_order: int = 12
    compress_factor: float = 0.33333
    cepstral_scale: float = 1.0

    @classmethod
    def read(cls, path: Path) -> "FrontEnd":
        """The file's name tells the kind of features, or else its options do."""
        read_utf8(path)  # it must exist
        name, given = path.name.lower(), {option.name for option in options_in(path)}
        if "spectrogram" in name or "return_raw_fft" in given:
            problem = "tofro computes no spectrogram features"
            raise file_error(path, f"{problem}; give Kaldi's own feats.scp, or --scores")
        kinds = [kind for kind in _OWN_OPTIONS if kind in name]
        kind = [*kinds, *(kind for kind, own in _OWN_OPTIONS.items() if own & given), "mfcc"][0]
        usual = asdict(cls(use_energy=kind != "fbank"))
        del usual["kind"], usual["pitch"]
        made = cls(kind, **read_options(path, usual, fixed=_FIXED))
        most_ceps = {"mfcc": made.num_mel_bins, "plp": made.lpc_order + 1}.get(kind, made.num_ceps)
        if not (
            0 < made.sample_frequency <= 1e6
            and 1 <= made.frame_shift <= made.frame_length * 10 <= 10_000
            and 1 < min(made._size, made._shift) <= made._size <= 1 << 14
            and 0 <= made.low_freq < made._top <= made.sample_frequency / 2
            and 3 <= made.num_mel_bins <= 1000
            and 0 < made.num_ceps <= most_ceps <= 1000
            and made.window_type in made._windows
        ):
            raise file_error(path, "its frames, frequencies or window are impossible; correct them")
        return made

    def with_pitch(self, path: Path) -> "FrontEnd":
        return replace(self, pitch=Pitch.read(path))

    @property
    def dimension(self) -> int:
        own = self.num_mel_bins + self.use_energy if self.kind == "fbank" else self.num_ceps
        return own + (self.pitch.dimension if self.pitch else 0)

    @property
    def _size(self) -> int:
        return int(self.sample_frequency * 0.001 * self.frame_length)

    @property
    def _shift(self) -> int:
        return int(self.sample_frequency * 0.001 * self.frame_shift)

    @property
    def _top(self) -> float:
        return self.high_freq + (self.sample_frequency / 2 if self.high_freq <= 0 else 0)

    @property
    def _fft_size(self) -> int:
        return 1 << (self._size - 1).bit_length() if self.round_to_power_of_two else self._size

    @cached_property
    def _windows(self) -> dict[str, Array]:
        angle, a = np.linspace(0, 2 * np.pi, self._size), self.blackman_coeff
        shapes = {
            "hanning": np.hanning(self._size),
            "povey": np.hanning(self._size) ** 0.85,
            "hamming": np.hamming(self._size),
            "sine": np.sin(angle / 2),
            "rectangular": np.ones(self._size),
            "blackman": a - np.cos(angle) / 2 + (0.5 - a) * np.cos(2 * angle),
        }
        return {name: shape.astype(np.float32) for name, shape in shapes.items()}

    @cached_property
    def _mel_edges(self) -> Array:
        """Each filter's centre, and the two ends, in log(1 + Hz / 700)."""
        low, high = np.log1p(np.array([self.low_freq, self._top]) / 700)
        return np.linspace(low, high, self.num_mel_bins + 2)

    @cached_property
    def _mel_filters(self) -> Array:
        """Triangles on the mel scale, of shape (bins, filters)."""
        hertz, edges = np.fft.rfftfreq(self._fft_size, 1 / self.sample_frequency), self._mel_edges
        distance = np.abs(np.log1p(hertz / 700)[:, None] - edges[1:-1]) / (edges[1] - edges[0])
        return np.maximum(1 - distance, 0).astype(np.float32)

    @cached_property
    def _lifter(self) -> Array:
        order, lifter = np.arange(self.num_ceps), self.cepstral_lifter
        return 1 + lifter / 2 * np.sin(np.pi * order / (lifter or 1))

    @cached_property
    def _cosines(self) -> Array:
        order, bins = np.arange(self.num_ceps), self.num_mel_bins
        matrix = np.sqrt(2 / bins) * np.cos(np.pi / bins * np.outer(np.arange(bins) + 0.5, order))
        matrix[:, 0] /= 1 if self.htk_compat else np.sqrt(2)
        return (matrix * self._lifter).astype(np.float32)

    @cached_property
    def _noise(self) -> Array:
        shape = _DITHERED_FRAMES, self._size
        return np.float32(self.dither) * np.random.default_rng(0).standard_normal(shape, np.float32)

    def features(self, samples: Array) -> Array:
        """Return float32 of shape (frames, dimension). The dither is the same in every run."""
        size, shift, total = self._size, self._shift, samples.size
        scaled = padded = _FULL_SCALE * samples.astype(np.float32, copy=False)
        count = (total - size) // shift + 1 if self.snip_edges else (total + shift // 2) // shift
        if count < 1:
            raise TofroError(f"the audio is shorter than one frame of {self.frame_length:g} ms")
        if not self.snip_edges:
            padded = np.pad(scaled, size + shift, "symmetric")[
                size + shift + shift // 2 - size // 2 :
            ]
        windows = np.lib.stride_tricks.sliding_window_view(padded, size)[::shift][:count]
        blocks = []
        for first in range(0, count, _FRAMES_AT_ONCE):
            frames = windows[first : first + _FRAMES_AT_ONCE]
            noise = self._noise[first % _DITHERED_FRAMES :][: len(frames)]
            blocks.append(self._of_frames(frames + noise))
        values = np.concatenate(blocks, dtype=np.float32)
        if self.subtract_mean:
            values -= values.mean(axis=0)
        if self.pitch is None:
            return values
        pitch = self.pitch.features(scaled, self.sample_frequency)
        pitch = pitch[np.arange(count).clip(max=len(pitch) - 1)]
        return np.hstack((values, pitch), dtype=np.float32)

    def live(self) -> Callable[[Array], Array]:
        """Return a function from a stream's next samples to the frames that they complete."""
        if self.pitch or self.subtract_mean:
            cause = "pitch" if self.pitch else "--subtract-mean"
            raise TofroError(f"this model's {cause} needs whole utterances; use `transcribe`")
        size, shift, done = self._size, self._shift, 0
        held = np.zeros(0 if self.snip_edges else max(size // 2 - shift // 2, 0), np.float32)

        def features(samples: Array) -> Array:
            nonlocal held, done
            held = np.append(held, _FULL_SCALE * samples)
            starts = np.arange(0, held.size - size + 1, shift)
            noise = self._noise.take(done + np.arange(starts.size), axis=0, mode="wrap")
            frames = held[starts[:, None] + np.arange(size)] + noise
            held, done = held[starts.size * shift :], (done + starts.size) % _DITHERED_FRAMES
            return self._of_frames(frames).astype(np.float32)

        return features

    def _of_frames(self, frames: Array) -> Array:
        from scipy.fft import rfft  # which is several times as fast as numpy's on many rows

        if self.remove_dc_offset:
            frames -= frames.mean(axis=1, keepdims=True)
        padded = np.zeros((len(frames), self._fft_size), np.float32)
        shaped = padded[:, : self._size]
        np.multiply(frames[:, :-1], -self.preemphasis_coefficient, out=shaped[:, 1:])
        shaped[:, 0] = shaped[:, 1]
        shaped += frames
        shaped *= self._windows[self.window_type]
        spectrum = np.abs(rfft(padded))
        values = (spectrum**2 if self.use_power else spectrum) @ self._mel_filters
        if self.kind == "plp":
            centres = 700 * np.expm1(self._mel_edges[1:-1])
            cepstra = plp.cepstra(values, centres, self.compress_factor, self.lpc_order)
            values = cepstra[:, : self.num_ceps] * self._lifter * self.cepstral_scale
        elif self.use_log_fbank:
            values = np.log(np.maximum(values, _TINY))
        if self.kind == "mfcc":
            values = values @ self._cosines
        has_cepstra = self.kind != "fbank"
        if self.use_energy:
            energy = ((frames if self.raw_energy else shaped) ** 2).sum(axis=1)
            energy = np.log(np.maximum(energy, max(self.energy_floor, float(_TINY))))
            values = np.column_stack((energy, values[:, int(has_cepstra) :]))
        moves_first = self.htk_compat and (has_cepstra or self.use_energy)
        return np.roll(values, -1, axis=1) if moves_first else values
