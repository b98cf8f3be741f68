"""NIST SPHERE audio: a text header, and PCM, mu-law or A-law samples, perhaps in shorten."""

import io
from typing import BinaryIO

import numpy as np
import soundfile

from ...base.errors import TofroError
from ...base.interrupts import uninterrupted

MAGIC = b"NIST_1A"

_MOST_SAMPLES_PER_BYTE = 2048  # shorten gives a block of zeros in 5 bits
_PADDING = 1024  # bytes that may follow the samples


def sphere_as_wav(data: bytes) -> tuple[BinaryIO, bool]:
    """Return the same samples as a WAV file in memory, and whether the header promised fewer."""
    try:
        size = int(data.split(maxsplit=2)[1])
        lines = data[:size].decode("latin-1").partition("end_head")[0].splitlines()
        fields = {row[0]: row[2].strip() for line in lines if len(row := line.split(None, 2)) == 3}
        channels, width = int(fields.get("channel_count", 1)), int(fields.get("sample_n_bytes", 2))
        count, rate = int(fields.get("sample_count", 0)), int(float(fields["sample_rate"]))
        if not (0 < channels < 256 and 0 < rate < 1 << 24 and count >= 0 and size > 0):
            raise ValueError
    except (ValueError, LookupError, OverflowError):
        raise TofroError("its SPHERE header is damaged; copy it again") from None

    coding, _, packing = fields.get("sample_coding", "pcm").partition(",")
    subtype = {
        ("pcm", 2): "PCM_16",
        ("ulaw", 1): "ULAW",
        ("mu-law", 1): "ULAW",
        ("alaw", 1): "ALAW",
    }.get((coding, width))
    order = fields.get("sample_byte_format", "01")
    if packing and not count:
        raise TofroError("its SPHERE header is damaged; copy it again")
    if subtype is None or (packing and "shorten" not in packing) or "shortpack" in order:
        found = f"{width}-byte {fields.get('sample_coding', 'pcm')}"
        raise TofroError(f"tofro cannot read SPHERE's {found} samples; convert it with sph2pipe")
    body, endian = data[size:], "BIG" if order == "10" else "LITTLE"
    promised = count
    if not packing and (len(body) - count * channels * width > _PADDING or not count):
        count = len(body) // (channels * width)
    if packing and count * channels <= _MOST_SAMPLES_PER_BYTE * len(body):
        from .shorten import unshorten

        values, is_mu_law = unshorten(body, channels, count)
        body = values.astype(np.uint8 if is_mu_law else "<i2").tobytes()
        subtype, width, endian = ("ULAW", 1, "LITTLE") if is_mu_law else ("PCM_16", 2, "LITTLE")
    if len(body) < count * channels * width:
        raise TofroError("the audio is truncated or damaged; copy it again")

    layout = {"samplerate": rate, "channels": channels, "subtype": subtype, "endian": endian}
    raw = io.BytesIO(body[: count * channels * width])
    with uninterrupted():
        samples, _ = soundfile.read(raw, dtype="int16", format="RAW", **layout)
        soundfile.write(wav := io.BytesIO(), samples, rate, "PCM_16", format="WAV")
    return wav, 0 < promised < count
