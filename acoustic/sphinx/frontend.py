"""Sphinx's features: mel cepstra with noise removal, mean subtraction and differences."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...base.arrays import Array
from ...base.errors import TofroError, file_error
from ...base.intrinsics import higher, lower
from ...base.jit import bare_kernel, vector_kernel
from ...base.text import read_lines

_FULL_SCALE = 32768.0  # Sphinx's floors are set for 16-bit integers
_LOG_FLOOR = 1e-4
_FRAMES_AT_ONCE = 64
_SWITCH = {"yes": True, "true": True, "no": False, "false": False}
_SUPPORTED = {
    "feat": ("1s_c_d_dd",),
    "transform": ("legacy", "dct", "htk"),
    "cmn": ("batch", "current", "live", "prior", "none"),
    "agc": ("none",),
    "doublebw": ("no", "false"),
    "logspec": ("no", "false"),
    "smoothspec": ("no", "false"),
    "warp_params": (),
}


@dataclass(frozen=True)
class FrontEnd:
    """The settings of ``feat.params``, under Sphinx's names and with its defaults."""

    samprate: int = 16000
    frate: int = 100
    wlen: float = 0.025625
    nfft: int = 0  # 0: the next power of two
    alpha: float = 0.97
    lowerf: float = 133.33334
    upperf: float = 6855.4976
    nfilt: int = 40
    round_filters: bool = True
    unit_area: bool = True
    remove_dc: bool = False
    remove_noise: bool = False
    transform: str = "legacy"
    ncep: int = 13
    lifter: int = 0
    cmn: str = "batch"  # the whole utterance is at hand, so its mean serves for "live" too
    cmninit: str = "40,3,-1"
    varnorm: bool = False
    svspec: str = ""

    @classmethod
    def read(cls, path: Path) -> "FrontEnd":
        """Read ``feat.params``. Settings that do not bear on the features are passed over."""
        kinds = {field.name: field.type for field in fields(cls)}
        settings: dict[str, Any] = {}
        for number, line in read_lines(path):
            words = line.partition("#")[0].split()
            if len(words) % 2:
                raise file_error(path, "expected pairs such as `-nfilt 25`", number)
            for flag, value in zip(words[::2], words[1::2], strict=True):
                name = flag.lstrip("-")
                if value not in _SUPPORTED.get(name, (value,)):
                    problem = f"tofro has no front end for `{flag} {value}`; use another model"
                    raise file_error(path, problem, number)
                try:
                    if (kind := kinds.get(name)) is bool:
                        settings[name] = _SWITCH[value.lower()]
                    elif kind is int or kind is float:
                        settings[name] = kind(float(value))
                    elif kind is str:
                        settings[name] = value
                except (KeyError, ValueError, OverflowError):
                    raise file_error(path, f"{value!r} is no value for {flag}", number) from None
        return cls(**settings)

    @property
    def shift(self) -> int:
        """The samples from one frame to the next."""
        return round(self.samprate / self.frate)

    @property
    def size(self) -> int:
        """The samples of a frame."""
        return self._window.size

    @property
    def prior_mean(self) -> Array:
        """The cepstral mean with which a stream begins."""
        try:
            given = np.array(self.cmninit.split(","), float)[: self.ncep]
        except ValueError:
            raise TofroError("-cmninit in feat.params must be numbers with commas") from None
        return np.pad(given, (0, self.ncep - given.size))

    def stream_columns(self) -> list[int]:
        """Return the feature columns in the order in which the streams take them."""
        spans = [part.split("-") for part in self.svspec.replace("/", ",").split(",") if part]
        return [i for span in spans for i in range(int(span[0]), int(span[-1]) + 1)]

    def features(self, samples: Array) -> Array:
        """Return float32 of shape (frames, 3 × ncep): cepstra and two orders of differences."""
        cepstra = self.cepstra(samples)
        if self.cmn != "none":
            audible = cepstra[cepstra[:, 0] >= 0]
            cepstra -= (audible if len(audible) else cepstra).mean(axis=0)
            if self.varnorm:
                cepstra /= np.maximum(np.sqrt((cepstra**2).mean(axis=0)), 1e-6)
        return with_differences(cepstra)

    def cepstra(self, samples: Array) -> Array:
        """Return the cepstra of samples at ``samprate``, before mean subtraction."""
        size, shift = self.size, self.shift
        if samples.size < size:
            raise TofroError(f"the audio is shorter than one frame of {1000 * self.wlen:.0f} ms")
        # What the last whole frame leaves over makes one more frame, padded with zeros.
        signal = self.emphasized(samples, 0.0)
        return self.cepstra_of(
            np.pad(signal, (0, shift - (samples.size - size) % shift)), self.new_noise()
        )

    def emphasized(self, samples: Array, before: float) -> Array:
        signal = (_FULL_SCALE * np.append(np.float32(before), samples)).astype(float)
        return signal[1:] - self.alpha * signal[:-1]

    def new_noise(self) -> Array:
        """Return what noise removal remembers, as it is before the first frame."""
        return np.zeros((5, self.nfilt))

    def cepstra_of(self, signal: Array, noise: Array) -> Array:
        """Return those of the whole frames of an emphasized signal, and update ``noise``."""
        energies = self._mel_energies(signal)
        if self.remove_noise:
            if not noise.any():
                noise[:3] = energies[0] / [[1], [_MAX_GAIN], [_MAX_GAIN]]
            _remove_noise(energies, *noise)
        return project(np.log(energies + _LOG_FLOOR), self._cosines)

    @cached_property
    def _window(self) -> Array:
        return np.hamming(round(self.wlen * self.samprate))

    @cached_property
    def _fft_size(self) -> int:
        return self.nfft or 1 << (self._window.size - 1).bit_length()

    def _mel_energies(self, signal: Array) -> Array:
        size, frames = self.size, sliding_window_view(signal, self.size)[:: self.shift]
        count = len(frames)
        energies = np.empty((count, self.nfilt))
        filters = self._mel_filters.repeat(2, axis=1)  # for the real and the imaginary parts
        padded = np.zeros((_FRAMES_AT_ONCE, max(self._fft_size, size)))
        for first in range(0, count, _FRAMES_AT_ONCE):
            block = frames[first : first + _FRAMES_AT_ONCE]
            if self.remove_dc:
                block = block - block.mean(axis=1, keepdims=True)
            np.multiply(block, self._window, out=padded[: len(block), :size])
            parts = np.fft.rfft(padded[: len(block)], self._fft_size).view(float)
            energies[first : first + len(block)] = project(np.square(parts, out=parts), filters)
        return energies

    @cached_property
    def _mel_filters(self) -> Array:
        """Triangles of shape (nfilt, bins), evenly spaced on the mel scale."""
        step = self.samprate / self._fft_size
        corners = np.geomspace(700 + self.lowerf, 700 + self.upperf, self.nfilt + 2) - 700
        if self.round_filters:
            corners = np.floor(corners / step + 0.5) * step
        left, peak, right = (corners[i : i + self.nfilt, None] for i in range(3))
        hertz = step * np.arange(self._fft_size // 2 + 1)
        filters = np.minimum((hertz - left) / (peak - left), (right - hertz) / (right - peak))
        return np.maximum(filters, 0) * (2 / (right - left) if self.unit_area else 1)

    @cached_property
    def _cosines(self) -> Array:
        """The cosine transform and the lifter, as one matrix of shape (ncep, nfilt)."""
        order = np.arange(self.ncep)[:, None]
        matrix = np.cos(np.pi / self.nfilt * order * (np.arange(self.nfilt) + 0.5))
        if self.transform == "legacy":
            matrix /= self.nfilt
            matrix[:, 0] /= 2
        else:
            matrix *= np.sqrt(2 / self.nfilt)
            matrix[0] /= np.sqrt(2) if self.transform == "dct" else 1
        if self.lifter:
            matrix *= 1 + self.lifter // 2 * np.sin(np.pi * order / self.lifter)
        return matrix


def with_differences(cepstra: Array) -> Array:
    """Add two orders of differences, which reach three frames to each side."""
    padded = cepstra.take(np.arange(-3, len(cepstra) + 3), axis=0, mode="clip")
    delta = padded[4:] - padded[:-4]  # c[t + 2] - c[t - 2], with one frame to spare each side
    return np.hstack((cepstra, delta[1:-1], delta[2:] - delta[:-2]), dtype=np.float32)


def project(rows: Array, basis: Array) -> Array:
    """Return ``rows @ basis.T``. BLAS would start threads that spin beside the decoder's."""
    result, is_used = np.empty((len(rows), len(basis))), basis != 0
    spans = is_used.argmax(axis=1), basis.shape[1] - is_used[:, ::-1].argmax(axis=1)
    _project(rows.astype(float, copy=False), basis.astype(float, copy=False), *spans, result)
    return result.astype(rows.dtype, copy=False)


@vector_kernel
def _project(rows: Array, basis: Array, firsts: Array, ends: Array, result: Array) -> None:
    """A mel filter is zero outside a short span."""
    for row in range(len(rows)):
        for axis in range(len(basis)):
            total = 0.0
            for i in range(np.uint64(firsts[axis]), np.uint64(ends[axis])):
                total += rows[row, i] * basis[axis, i]
            result[row, axis] = total


_MAX_GAIN = 20.0
_POWER_MEMORY = 0.7
_PEAK_DECAY = 0.85
_MASKED_SHARE = 0.2
_GAIN_NEIGHBOURS = 4


@bare_kernel
def _follow_minimum(envelope: float, value: float) -> float:
    """Move an envelope toward a value: slowly up, and quickly down."""
    memory = 0.995 if value >= envelope else 0.5
    return memory * envelope + (1 - memory) * value


@bare_kernel
def _remove_noise(
    energies: Array, power: Array, noise: Array, floor: Array, peak: Array, gain: Array
) -> None:
    """Scale each mel energy, in place, by an estimate of the share of it that is speech.

    This is the asymmetric noise suppression with temporal masking of Kim and Stern's
    power-normalized cepstral coefficients, with the constants that Sphinx models are trained on.
    The other arrays are its state, by band.
    """
    bands = energies.shape[1]
    for frame in energies:
        for band in range(bands):
            power[band] = _POWER_MEMORY * power[band] + (1 - _POWER_MEMORY) * frame[band]
            noise[band] = _follow_minimum(noise[band], power[band])
            speech = higher(power[band] - noise[band], 1.0)
            floor[band] = _follow_minimum(floor[band], speech)
            echo = _PEAK_DECAY * peak[band]
            peak[band] = higher(echo, speech)
            if speech < _PEAK_DECAY * echo:
                speech = _MASKED_SHARE * echo
            share = higher(speech, floor[band]) / power[band]
            gain[band] = lower(higher(share, 1 / _MAX_GAIN), _MAX_GAIN)
        for band in range(bands):
            low, high = (
                higher(band - _GAIN_NEIGHBOURS, 0),
                lower(band + _GAIN_NEIGHBOURS + 1, bands),
            )
            total = 0.0
            for neighbour in range(low, high):
                total += gain[neighbour]
            frame[band] *= total / (high - low)
