"""Kaldi's MFCC and filterbank features."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError, file_error
from ...base.text import read_utf8
from .config import read_options

_FULL_SCALE = 32768.0
_TINY = float(np.finfo(np.float32).eps)
_FRAMES_AT_ONCE = 512
_IRRELEVANT = dict.fromkeys(
    (
        *("allow_downsample", "allow_upsample", "channel", "debug_mel", "max_feature_vectors"),
        *("min_duration", "output_format", "verbose", "vtln_high", "vtln_low"),
    ),
    "",
)


@dataclass(frozen=True)
class FrontEnd:
    """The options of ``compute-mfcc-feats`` or ``compute-fbank-feats``, with Kaldi's defaults."""

    is_mfcc: bool = True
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
    num_ceps: int = 13
    cepstral_lifter: float = 22.0
    use_log_fbank: bool = True
    use_power: bool = True

    @classmethod
    def read(cls, path: Path) -> "FrontEnd":
        """A file is for filterbanks if its name says so."""
        read_utf8(path)  # it must exist
        is_mfcc = "fbank" not in path.name.lower()
        usual = asdict(cls(is_mfcc, use_energy=is_mfcc))
        options = read_options(path, usual | _IRRELEVANT)
        made = cls(**{name: options[name] for name in usual})
        if not (
            0 < made.sample_frequency <= 1e6
            and 1 <= made.frame_shift <= made.frame_length * 10 <= 10_000
            and min(made._size, made._shift) > 1
            and 0 <= made.low_freq < made._top <= made.sample_frequency / 2
            and max(3, made.num_ceps * is_mfcc) <= made.num_mel_bins <= 1000
            and made.window_type in made._windows
        ):
            raise file_error(path, "its frames, frequencies or window are impossible; correct them")
        return made

    @property
    def dimension(self) -> int:
        return self.num_ceps if self.is_mfcc else self.num_mel_bins + self.use_energy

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
        return {
            "hanning": np.hanning(self._size),
            "povey": np.hanning(self._size) ** 0.85,
            "hamming": np.hamming(self._size),
            "sine": np.sin(angle / 2),
            "rectangular": np.ones(self._size),
            "blackman": a - np.cos(angle) / 2 + (0.5 - a) * np.cos(2 * angle),
        }

    @cached_property
    def _mel_filters(self) -> Array:
        """Triangles on the mel scale, of shape (bins, filters)."""
        hertz = np.fft.rfftfreq(self._fft_size, 1 / self.sample_frequency)
        low, high = np.log1p(np.array([self.low_freq, self._top]) / 700)
        place = (np.log1p(hertz / 700) - low) / (high - low) * (self.num_mel_bins + 1)
        return np.maximum(1 - np.abs(place[:, None] - np.arange(1, self.num_mel_bins + 1)), 0)

    @cached_property
    def _cosines(self) -> Array:
        order, bins, lifter = np.arange(self.num_ceps), self.num_mel_bins, self.cepstral_lifter
        matrix = np.sqrt(2 / bins) * np.cos(np.pi / bins * np.outer(np.arange(bins) + 0.5, order))
        matrix[:, 0] /= 1 if self.htk_compat else np.sqrt(2)
        return matrix * (1 + lifter / 2 * np.sin(np.pi * order / lifter) if lifter else 1)

    def features(self, samples: Array) -> Array:
        """Return float32 of shape (frames, dimension). The dither is the same in every run."""
        size, shift, total = self._size, self._shift, samples.size
        if self.snip_edges:
            starts = np.arange(0, total - size + 1, shift)
        else:
            starts = shift * np.arange((total + shift // 2) // shift) + shift // 2 - size // 2
        if not starts.size:
            raise TofroError(f"the audio is shorter than one frame of {self.frame_length:g} ms")
        padded, noise = _FULL_SCALE * np.pad(samples, size, "symmetric"), np.random.default_rng(0)
        windows = np.lib.stride_tricks.sliding_window_view(padded, size)
        blocks = np.array_split(starts + size, starts.size // _FRAMES_AT_ONCE + 1)
        frames = (
            windows[own] + self.dither * noise.normal(size=(own.size, size)) for own in blocks
        )
        return np.concatenate([self._of_frames(block) for block in frames], dtype=np.float32)

    def _of_frames(self, frames: Array) -> Array:
        if self.remove_dc_offset:
            frames -= frames.mean(axis=1, keepdims=True)
        shaped = frames - self.preemphasis_coefficient * np.hstack((frames[:, :1], frames[:, :-1]))
        shaped *= self._windows[self.window_type]
        spectrum = np.abs(np.fft.rfft(shaped, self._fft_size))
        values = (spectrum**2 if self.use_power else spectrum) @ self._mel_filters
        if self.use_log_fbank:
            values = np.log(np.maximum(values, _TINY))
        if self.is_mfcc:
            values = values @ self._cosines
        if self.use_energy:
            energy = ((frames if self.raw_energy else shaped) ** 2).sum(axis=1)
            energy = np.log(np.maximum(energy, max(self.energy_floor, _TINY)))
            values = np.column_stack((energy, values[:, int(self.is_mfcc) :]))
        moves_first = self.htk_compat and (self.is_mfcc or self.use_energy)
        return np.roll(values, -1, axis=1) if moves_first else values
