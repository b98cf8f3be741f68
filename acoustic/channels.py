"""Choose one of a recording's channels, or mix them so that nobody's speech is lost."""

from numbers import Integral

import numpy as np

from ..base.arrays import Array
from ..base.errors import TofroError, warn

_FRAME = 0.05  # seconds
_LEAST_FRAMES = 4  # in which a channel must be heard alone

# In decibels:
_ABOVE_FLOOR = 15.0  # where a channel has sound, and not just its noise
_RANGE = 25.0  # of speech, below its loud frames
_LEAD = 12.0  # over another channel, after their loud frames are made equal
_FAINTEST = 40.0  # below the loudest channel


def check_channel(channel: int | None) -> None:
    if channel is not None and not (isinstance(channel, Integral) and channel >= 0):
        raise TofroError(f"channel must be 0 for the first, 1 for the second, not {channel!r}")


def one_channel(data: Array, channel: int) -> Array:
    """Return shape (samples, 1). Channels count from 0, as in Kaldi."""
    check_channel(channel)
    if channel >= (count := data.shape[1] if data.ndim == 2 else 1):
        own = "only channel 0" if count == 1 else f"channels 0 to {count - 1}"
        raise TofroError(f"the audio has no channel {channel}; it has {own}")
    return data.reshape(len(data), count)[:, channel : channel + 1]


def check_finite(data: Array) -> Array:
    if not np.isfinite(data).all():
        raise TofroError("the audio holds NaN or infinite samples; copy or export it again")
    return data


def mix_down(data: Array, rate: int, name: str = "") -> Array:
    """Average the channels. Of one sound, take the loudest channel if the mean loses most of it."""
    if check_finite(data).ndim == 1 or data.shape[1] == 1:
        return data.reshape(-1)
    mean, power = data.mean(axis=1), data.var(axis=0)
    if _differ(data, rate):
        warn(
            f"{name}{': ' * bool(name)}the channels differ, as in a call, and are mixed; "
            "decode each by itself, with --channel 0 and --channel 1"
        )
        return mean
    return mean if mean.var() > power.max() / 2 else data[:, power.argmax()].copy()


def _differ(data: Array, rate: int) -> bool:
    """Whether the loudest channel and another one each have sound at times when the other has not.

    Two microphones on one speaker rise and fall together, whatever their gains and delays.
    """
    size = max(round(_FRAME * rate), 2)
    if (count := len(data) // size) < 2 * _LEAST_FRAMES:
        return False
    power = np.array([own[: count * size].reshape(count, size).var(axis=1) for own in data.T])
    level = 10 * np.log10(power + 1e-9 * power.max() + 1e-30)
    ranked = np.sort(level)
    floor, loud = ranked[:, [count // 20]], ranked[:, [-_LEAST_FRAMES]]
    has_sound = level > np.maximum(floor + _ABOVE_FLOOR, loud - _RANGE)
    lead = (level - loud) - (level - loud)[main := loud.argmax()]
    alone = (has_sound & (lead > _LEAD)).sum(axis=1)
    absent = (has_sound[main] & (lead < -_LEAD)).sum(axis=1)
    is_audible = loud[:, 0] > loud.max() - _FAINTEST
    return bool((is_audible & (np.minimum(alone, absent) >= _LEAST_FRAMES)).any())
