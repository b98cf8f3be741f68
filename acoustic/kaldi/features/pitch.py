"""Kaldi's pitch features, as ``compute-and-process-kaldi-pitch-feats`` gives them for whole audio.

Ghahremani et al., "A pitch extraction algorithm tuned for automatic speech recognition". Each frame
is correlated with itself at every lag, and a Viterbi search finds a smooth track through the lags.
"""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....base.arrays import Array
from ....base.errors import TofroError, file_error
from ....base.jit import kernel
from ..config import read_options

_FOR_STREAMS = (
    *("frames_per_chunk", "max_frames_latency", "nccf_ballast_online", "recompute_frame"),
    *("sample_frequency", "simulate_first_pass_online", "srand"),
)
_FRAMES_AT_ONCE = 1024


@dataclass(frozen=True)
class Pitch:
    """The options of the tracker and of what is made of its track, with Kaldi's defaults."""

    frame_length: float = 25.0  # ms
    frame_shift: float = 10.0
    snip_edges: bool = True
    preemphasis_coefficient: float = 0.0
    min_f0: float = 50.0
    max_f0: float = 400.0
    soft_min_f0: float = 10.0
    penalty_factor: float = 0.1
    lowpass_cutoff: float = 1000.0
    resample_frequency: float = 4000.0
    delta_pitch: float = 0.005
    nccf_ballast: float = 7000.0
    lowpass_filter_width: int = 1
    upsample_filter_width: int = 5
    pitch_scale: float = 2.0
    pov_scale: float = 2.0
    pov_offset: float = 0.0
    delta_pitch_scale: float = 10.0
    delta_pitch_noise_stddev: float = 0.005
    normalization_left_context: int = 75
    normalization_right_context: int = 75
    delta_window: int = 2
    add_pov_feature: bool = True
    add_normalized_log_pitch: bool = True
    add_delta_pitch: bool = True
    add_raw_log_pitch: bool = False

    @classmethod
    def read(cls, path: Path) -> "Pitch":
        """The options of ``process-kaldi-pitch-feats`` may stand in a file of their own."""
        fixed, options = {**dict.fromkeys(_FOR_STREAMS), "delay": 0}, asdict(cls())
        for own in (path, path.with_name(f"{path.stem}_process.conf")):
            options = read_options(own, options, fixed=fixed)
        made = cls(**options)
        counts = (made.lowpass_filter_width, made.upsample_filter_width, made.delta_window)
        contexts = (made.normalization_left_context, made.normalization_right_context)
        if not (
            100 <= 2 * made.lowpass_cutoff <= made.resample_frequency <= 20_000
            and 10 <= made.min_f0 < made.max_f0 <= made.resample_frequency / 4
            and 1e-3 <= made.delta_pitch <= 1
            and made.penalty_factor > 0
            and 10 <= min(made.frame_shift, made.frame_length) <= made.frame_length <= 1000
            and all(0 < count <= 100 for count in counts)
            and min(*contexts, made.nccf_ballast, made.dimension - 1) >= 0
        ):
            raise file_error(
                path, "its frames, frequencies or filters are impossible; correct them"
            )
        return made

    @property
    def _chosen(self) -> list[bool]:
        flags = self.add_pov_feature, self.add_normalized_log_pitch, self.add_delta_pitch
        return [*flags, self.add_raw_log_pitch]

    @property
    def dimension(self) -> int:
        return sum(self._chosen)

    @cached_property
    def _lags(self) -> Array:
        """The periods that the track may take, in seconds."""
        count = int(math.log(self.max_f0 / self.min_f0) / math.log1p(self.delta_pitch)) + 1
        return (1 + self.delta_pitch) ** np.arange(count) / self.max_f0

    @cached_property
    def _measured(self) -> Array:
        """The lags in whole samples, from which those periods are interpolated."""
        rate, margin = self.resample_frequency, self.upsample_filter_width / 2
        first, last = math.ceil(rate / self.max_f0 - margin), int(rate / self.min_f0 + margin)
        return np.arange(max(first, 0), last + 1)

    def features(self, samples: Array, rate: float) -> Array:
        correlation, pitch = self.track(samples, rate)
        log_pitch, frames, n = np.log(pitch), np.arange(pitch.size), np.abs(correlation).clip(max=1)
        odds = 5.4 * np.exp(7.5 * (n - 1)) + 4.8 * n - 2 * np.exp(-10 * n) - 5.2
        voicing = 1 / (1 + np.exp(-odds - 4.2 * np.exp(20 * (n - 1))))
        sums = np.pad(np.cumsum([voicing, voicing * log_pitch], axis=1), ((0, 0), (1, 0)))
        first = (frames - min(self.normalization_left_context, frames.size)).clip(min=0)
        end = (frames + min(self.normalization_right_context, frames.size) + 1).clip(
            max=frames.size
        )
        weight, total = sums[:, end] - sums[:, first]
        slope = np.arange(-self.delta_window, self.delta_window + 1)
        delta = np.correlate(np.pad(log_pitch, self.delta_window, "edge"), slope / (slope @ slope))
        noise = self.delta_pitch_noise_stddev * np.random.default_rng(0).normal(size=pitch.size)
        columns = (
            self.pov_scale * ((1.0001 - correlation.clip(-1, 1)) ** 0.15 - 1) + self.pov_offset,
            self.pitch_scale * (log_pitch - total / weight),
            self.delta_pitch_scale * (delta + noise),
            log_pitch,
        )
        return np.column_stack(columns)[:, self._chosen]

    def track(self, samples: Array, rate: float) -> tuple[Array, Array]:
        """Return each frame's normalized correlation at its pitch, and that pitch in Hz."""
        low, lags, measured = self.resample_frequency, self._lags, self._measured
        signal = self._downsampled(samples, rate)
        size, shift = int(low * self.frame_length / 1000), int(low * self.frame_shift / 1000)
        span = size + int(measured[-1])
        count, first = (signal.size - size) // shift + 1, 0
        if not self.snip_edges:
            count, first = int(signal.size / shift + 0.5), shift // 2 - span // 2
        if count < 1:
            raise TofroError(f"the audio is shorter than one frame of {self.frame_length:g} ms")
        windows = sliding_window_view(np.pad(signal, span + shift), span)[
            span + shift + first :: shift
        ]
        blocks = np.array_split(windows[:count], count // _FRAMES_AT_ONCE + 1)
        inner, energies = np.concatenate([self._products(own, size) for own in blocks], axis=1)

        weights = _filter(lags - measured[:, None] / low, low / 2, self.upsample_filter_width) / low
        ballast = self.nccf_ballast * (signal.var() * size) ** 2
        damped, plain = (inner / np.sqrt(energies + own).clip(min=1e-30) for own in (ballast, 0))
        costs = 1 - damped @ weights * (1 - self.soft_min_f0 * lags)
        path = _best_track(costs, self.penalty_factor * math.log1p(self.delta_pitch) ** 2)
        return (plain * weights.T[path]).sum(axis=1), 1 / lags[path]

    def _products(self, windows: Array, size: int) -> Array:
        """Return, by frame and lag, the inner product and the product of the two energies."""
        windows = windows - self.preemphasis_coefficient * np.hstack(
            (windows[:, :1], windows[:, :-1])
        )
        windows -= windows[:, :size].mean(axis=1, keepdims=True)
        own, later = (
            windows[:, :size],
            sliding_window_view(windows, size, 1)[:, self._measured[0] :],
        )
        energies = np.einsum("tln,tln->tl", later, later) * (own**2).sum(axis=1, keepdims=True)
        return np.array([np.einsum("tn,tln->tl", own, later), energies])

    def _downsampled(self, samples: Array, rate: float) -> Array:
        low, cutoff, zeros = self.resample_frequency, self.lowpass_cutoff, self.lowpass_filter_width
        places = np.arange(math.ceil(samples.size * low / rate)) * (rate / low)
        reach, nearest = math.ceil(rate * zeros / (2 * cutoff)) + 1, places.astype(int)
        phases, phase = np.unique((places - nearest).round(6), return_inverse=True)
        padded, signal = np.pad(samples, reach), np.zeros(places.size)
        for tap in range(-reach, reach + 1):
            weights = _filter((tap - phases) / rate, cutoff, zeros) / rate
            signal += weights[phase] * padded[nearest + (reach + tap)]
        return signal


def _filter(seconds: Array, cutoff: float, zeros: int) -> Array:
    """A low-pass filter's response: a sinc in a Hann window, which ends at one of its zeros."""
    x = 2 * cutoff * seconds
    return cutoff * np.sinc(x) * (1 + np.cos(np.pi * x / zeros)) * (np.abs(x) < zeros)


@kernel
def _best_track(costs: Array, penalty: float) -> Array:
    """A jump costs its square times the penalty.

    So each lag's best way in lies on the lower envelope of parabolas, as in Felzenszwalb and
    Huttenlocher, "Distance transforms of sampled functions".
    """
    frames, size = costs.shape
    back, before, now = np.empty((frames, size), np.int32), np.zeros(size), np.zeros(size)
    vertices, bounds = np.empty(size, np.int64), np.empty(size)
    for t in range(frames):
        top, vertices[0], bounds[0] = 0, 0, -np.inf
        for j in range(1, size):
            while True:
                k = vertices[top]
                crossing = ((before[j] - before[k]) / (penalty * (j - k)) + j + k) / 2
                if not top or crossing > bounds[top]:
                    break
                top -= 1
            top += 1
            vertices[top], bounds[top] = j, crossing
        for j in range(size - 1, -1, -1):
            while bounds[top] > j:
                top -= 1
            back[t, j] = k = vertices[top]
            now[j] = before[k] + penalty * (j - k) ** 2 + costs[t, j]
        before, now = now, before
    path, lag = np.empty(frames, np.int64), 0
    for j in range(size):
        lag = j if before[j] < before[lag] else lag
    for t in range(frames - 1, -1, -1):
        path[t], lag = lag, back[t, lag]
    return path
