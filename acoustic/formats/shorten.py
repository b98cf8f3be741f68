"""The shorten codec, as NIST SPHERE files embed it.

Robinson, "SHORTEN: Simple lossless and near-lossless waveform compression". The stream is a row of
commands. Most give one channel's next block, as Rice-coded errors of a predictor.
"""

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError
from ...base.jit import kernel

MAGIC = b"ajkg"

_DIFF0, _DIFF1, _DIFF2, _DIFF3, _QUIT, _BLOCK_SIZE, _BIT_SHIFT, _LPC, _ZERO, _VERBATIM = range(10)
_OLD_MU_LAW, _MU_LAW, _SIGNED_16_BITS = 0, 8, (3, 5)
_LPC_BITS = 5
_MOST = 1 << 16  # for a block's size, a predictor's order and the number of means
_LONGEST_SHIFT = 32


def unshorten(data: bytes, channels: int, count: int) -> tuple[Array, bool]:
    """Return up to ``count`` samples by channel, and whether they are mu-law codes and not PCM."""
    version = data[len(MAGIC) : len(MAGIC) + 1]
    if not data.startswith(MAGIC) or version not in (b"\1", b"\2"):
        raise TofroError("its samples are not in shorten version 1 or 2; convert it with sph2pipe")
    stream = np.frombuffer(data, np.uint8)[len(MAGIC) + 1 :]
    kind, values, shifts = _decode(stream, version == b"\2", channels, count)
    if kind in _SIGNED_16_BITS or not values.size:
        return values << np.minimum(shifts, 15), False
    if kind not in (_OLD_MU_LAW, _MU_LAW):
        raise TofroError(
            f"tofro cannot read shorten's sample type {kind}; convert it with sph2pipe"
        )
    return _mu_law_codes(values, shifts, has_minus_zero=kind == _MU_LAW), True


def _mu_law_codes(values: Array, shifts: Array, *, has_minus_zero: bool) -> Array:
    """A value is a rank among the magnitudes that the multiples of 2 ** shift fall into."""
    segment, step = np.divmod(np.arange(128), 16)
    floors, codes = ((16 + step) << segment) - 16, np.empty_like(values)
    ranks = np.where(values < 0, -values - has_minus_zero, values) % 128
    for shift in np.unique(shifts).tolist():
        multiples = np.arange(0, 1 << 12, 1 << shift)
        magnitudes = np.unique(np.searchsorted(floors, multiples, side="right") - 1)
        codes[shifts == shift] = magnitudes.take(ranks[shifts == shift], mode="clip")
    return np.where(values < 0, 127, 255) - codes


@kernel
def _rice(stream: Array, place: Array, bits: int) -> int:
    """Read a high part in unary, and then so many low bits. Past the end, all bits are ones."""
    value, at, left = 0, place[0], -1
    while left:
        bit = stream[at >> 3] >> (7 - (at & 7)) & 1 if at >> 3 < stream.size else 1
        at += 1
        if left > 0:
            value, left = value << 1 | bit, left - 1
        elif bit:
            left = min(bits, 40)
        else:
            value += 1
    place[0] = at
    return value


@kernel
def _signed(stream: Array, place: Array, bits: int) -> int:
    value = _rice(stream, place, bits + 1)
    return ~(value >> 1) if value & 1 else value >> 1


@kernel
def _number(stream: Array, place: Array) -> int:
    return _rice(stream, place, _rice(stream, place, 2))


@kernel
def _mean(total: int, count: int, rounds: bool) -> int:
    """Divide as C does, toward zero."""
    total += count // 2 if rounds else 0
    return total // count if total >= 0 else -(-total // count)


@kernel
def _decode(stream: Array, is_new: bool, channels: int, count: int) -> tuple[int, Array, Array]:
    """Return the sample type, the values and their shifts. Damage ends them early."""
    place = np.zeros(1, np.int64)
    kind, stated, size, order, num_means, skipped = [_number(stream, place) for _ in range(6)]
    if stated != channels or max(order, num_means, skipped) > _MOST:
        count = order = num_means = skipped = 0
    for _ in range(skipped):
        _rice(stream, place, 7)
    lead = max(order, 3)
    values, shifts = (
        np.zeros((lead + count, channels), np.int32),
        np.zeros((count, channels), np.int8),
    )
    means, weights = np.zeros((channels, num_means), np.int64), np.zeros(lead, np.int64)
    done = channel = shift = blocks = 0
    while done < count and 0 < size <= _MOST and 0 <= shift <= _LONGEST_SHIFT:
        command = _rice(stream, place, 2)
        if command == _QUIT or command > _VERBATIM or place[0] > 8 * stream.size:
            break
        if command == _BLOCK_SIZE:
            size = _number(stream, place)
        elif command == _BIT_SHIFT:
            shift = _rice(stream, place, 2)
        elif command == _VERBATIM:
            for _ in range(min(_rice(stream, place, 5), stream.size)):
                _rice(stream, place, 8)
        else:
            bits = 0 if command == _ZERO else _rice(stream, place, 3)
            offset = _mean(means[channel].sum(), num_means, is_new) if num_means else 0
            offset = offset >> shift if is_new else offset
            taps = _rice(stream, place, 2) if command == _LPC else 0
            if taps > lead:
                break
            for tap in range(taps):
                weights[tap] = _signed(stream, place, _LPC_BITS)
            x, total = values[:, channel], 0
            for t in range(lead + done, lead + done + size):
                error = 0 if command == _ZERO else _signed(stream, place, bits)
                if t < x.size:
                    x[t] = error + _predicted(command, x, t, offset, weights[:taps], is_new)
                    total, shifts[t - lead, channel] = total + x[t], shift
            if num_means:
                means[channel, blocks % num_means] = _mean(total, size, is_new) << shift * is_new
            channel = (channel + 1) % channels
            if not channel and place[0] <= 8 * stream.size:
                done, blocks = min(done + size, count), blocks + 1
    return kind, values[lead : lead + done], shifts[:done]


@kernel
def _predicted(command: int, x: Array, t: int, offset: int, weights: Array, is_new: bool) -> int:
    if command == _DIFF1:
        return x[t - 1]
    if command == _DIFF2:
        return 2 * x[t - 1] - x[t - 2]
    if command == _DIFF3:
        return 3 * (x[t - 1] - x[t - 2]) + x[t - 3]
    if command == _LPC:
        total = is_new << _LPC_BITS
        for tap in range(weights.size):
            total += weights[tap] * (x[t - 1 - tap] - offset)
        return offset + (total >> _LPC_BITS)
    return offset if command == _DIFF0 else 0
