"""Hold the length that a header promises against the file. The decoders would just believe it."""

import re
import struct
from enum import Enum, auto

from ...base.errors import TofroError
from .parts import Part, tag_size

ADVICE = "copy or export it again"

_UNKNOWN_LENGTH = 0x7E000000  # what is written to a pipe claims about 2 or 4 GiB, or nothing
_TAGS = (b"LIST", b"id3 ", b"ID3", b"TAG", b"APETAGEX")
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_WMA_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf11")
_HEAD = 1 << 13  # bytes in which a header is looked for
_STRAY_BYTES = 128  # after the sound, which are too few to matter


class Length(Enum):
    """What a header says of the length."""

    TRUE = auto()
    UNKNOWN = auto()
    TOO_SHORT = auto()


def check_length(part: Part) -> Length:
    """Refuse a file that is cut short."""
    head = part.bytes_at(0, 32)
    if head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE":
        is_long = head[12:16] == b"ds64"
        return _chunks(part, b"data", "<", _number(part, 28, "<Q") if is_long else None)
    if head[:4] == b"FORM" and head[8:11] == b"AIF":
        is_open = not _number(part, 4, ">I")  # which libsndfile reads to the end
        return Length.TRUE if is_open else _chunks(part, b"SSND", ">", None)
    if head[:4] == b".snd":
        _check_size(
            present := part.size - _number(part, 4, ">I"), declared := _number(part, 8, ">I")
        )
        return Length.TOO_SHORT if present > declared + _STRAY_BYTES else Length.TRUE
    if head[:5] == b"riff.":  # Wave64
        _check_size(part.size, _number(part, 16, "<Q"))
    elif head[:4] == b"caff" and (at := part.bytes_at(0, _HEAD).find(b"data\0\0\0")) > 0:
        _check_size(part.size - at - 12, _number(part, at + 4, ">Q"))
    elif head[:4] == b"0&\xb2u" and (at := part.bytes_at(0, _HEAD).find(_WMA_PROPERTIES)) > 0:
        _check_size(part.size, _number(part, at + 40, "<Q"))
    elif head[:4] == b"OggS":
        _ogg(part)
    elif head[4:8] == b"ftyp":
        _mp4(part)
    elif head[:4] == b"\x1aE\xdf\xa3":
        _matroska(part)
    elif not (start := part.bytes_at(tag_size(part), 4)).startswith(b"fLaC") and (
        tag_size(part) or start.startswith(b"\xff")
    ):
        return _mp3(part)
    return Length.TRUE


def _truncated(how: str) -> TofroError:
    return TofroError(f"the audio is truncated: {how}; {ADVICE}")


def _number(part: Part, offset: int, layout: str) -> int:
    try:
        return int(struct.unpack(layout, part.bytes_at(offset, struct.calcsize(layout)))[0])
    except struct.error:
        raise _truncated("it ends within its header") from None


def _check_size(present: int, declared: int) -> None:
    if present < declared < _UNKNOWN_LENGTH:
        raise _truncated(f"it holds {max(present, 0)} of its {declared} bytes")


def unbounded(part: Part) -> Part:
    """Return the file with a header that holds no decoder back. Only AIFF needs a change."""
    if part.bytes_at(0, 4) != b"FORM":
        return part
    offset, _ = _find_chunk(part, b"SSND", ">")
    return Part(part, 0, part.size, (offset - 4, struct.pack(">I", _UNKNOWN_LENGTH)))


def _find_chunk(part: Part, name: bytes, order: str) -> tuple[int, int]:
    """WAV and AIFF are rows of chunks with names and sizes. Return one's offset and its size."""
    offset = 12
    while True:
        size, offset = _number(part, offset + 4, f"{order}I"), offset + 8
        if part.bytes_at(offset - 8, 4) == name:
            return offset, size
        offset += size + size % 2


def _chunks(part: Part, name: bytes, order: str, long_size: int | None) -> Length:
    offset, declared = _find_chunk(part, name, order)
    declared = declared if long_size is None else long_size
    _check_size(part.size - offset, declared)
    end = offset + declared
    if part.size - end <= _STRAY_BYTES and declared:
        return Length.TRUE
    if any(_is_trailer(part, at, order) for at in (end, end + declared % 2)):
        return Length.TRUE
    return Length.TOO_SHORT if 0 < declared < _UNKNOWN_LENGTH else Length.UNKNOWN


def _is_trailer(part: Part, offset: int, order: str) -> bool:
    """Whether what follows is nothing, padding, a tag or a chunk, and so no sound."""
    head = part.bytes_at(offset, 8)
    if not any(head):
        rest = range(offset, part.size, 1 << 16)
        return not any(part.bytes_at(at, 1 << 16).strip(b"\0") for at in rest)
    if len(head) < 8 or head.startswith(_TAGS):
        return True
    fits = offset + 8 + _number(part, offset + 4, f"{order}I") <= part.size + 1
    return fits and bool(_CHUNK_NAME.match(head))


def _mp3(part: Part) -> Length:
    """Only a first frame of the Xing kind has a length. It may count the frames, and the bytes."""
    start = tag_size(part)
    found = re.search(rb"(?:Xing|Info)\0\0\0[\3\7\x0b\x0f]", part.bytes_at(start, 64))
    if not found or not (declared := _number(part, start + found.end() + 4, ">I")):
        return Length.UNKNOWN
    _check_size(part.size, declared)  # some encoders count the tags too
    return Length.TRUE if part.size - start <= declared + _STRAY_BYTES else Length.UNKNOWN


def _ogg(part: Part) -> None:
    """A page has 27 bytes of header, whose last counts the segment lengths that follow."""
    tail = part.bytes_at(-(1 << 16), 1 << 16)
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
        raise _truncated("its last page is cut short")


def _mp4(part: Part) -> None:
    """It is a row of boxes, each with a size and a name. The one named moov is the index."""
    offset, names = 0, set()
    while offset + 8 <= part.size and _CHUNK_NAME.match(name := part.bytes_at(offset + 4, 4)):
        size = _number(part, offset, ">I")
        size = _number(part, offset + 8, ">Q") if size == 1 else size or part.size - offset
        if name in (b"mdat", b"moov", b"moof") and offset + size > part.size:
            raise _truncated(f"it holds {part.size} of its {offset + size} bytes or more")
        offset += max(size, 8)
        names.add(name)
    if b"mdat" in names and b"moov" not in names:
        raise _truncated("it has no index, as when a recorder is stopped by force")


def _matroska(part: Part) -> None:
    """It is two elements, each with a name and a size. A size's leading zeros tell its width."""
    offset = 0
    for _ in range(2):
        width = 9 - _number(part, offset + 4, "B").bit_length()
        most = (1 << 7 * width) - 1  # which stands for an unknown size
        if (size := int.from_bytes(part.bytes_at(offset + 4, width)) & most) == most:
            return
        offset += 4 + width + size
    if offset > part.size:
        raise _truncated(f"it holds {part.size} of its {offset} bytes")
