"""Text as people save it: compressed, with byte-order marks, and with any line ending."""

import bz2
import codecs
import gzip
import lzma
import mmap
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from .errors import FilePath, file_error
from .files import open_input, read_bytes


def _uncompress(data: bytes) -> bytes:
    import ncompress  # few files need it

    return ncompress.decompress(bytes(data))


_COMPRESSIONS: dict[bytes, Callable[[bytes], bytes]] = {
    rb"\x1f\x8b": gzip.decompress,
    rb"\x1f\x9d": _uncompress,
    rb"BZh\d1AY&SY": bz2.decompress,
    rb"\xfd7zXZ\x00": lzma.decompress,
}
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it goes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decompress(data: bytes, path: FilePath) -> bytes:
    """Undo gzip, bzip2, xz or Unix ``compress``, told by the content. Other data is unchanged."""
    for magic, expand in _COMPRESSIONS.items():
        if re.match(magic, data):
            try:
                return expand(data)
            except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError):
                problem = "the compressed file is damaged or ends early; copy it again"
                raise file_error(path, problem) from None
    return data


def mapped(path: FilePath) -> Any:
    """Return a file's content: mapped if it can be, and read if it is a pipe or compressed."""
    with open_input(path) as file:
        try:
            data: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except (ValueError, OSError):
            data = file.read()
    return decompress(data, path)


def clean_text(data: bytes, path: FilePath) -> bytes:
    """Return the text as UTF-8 with LF line endings and no byte-order marks."""
    if b"\0" in data or not data.isascii():
        data = _decode(data, path).replace("\ufeff", "").encode()
    if b"\r" in data:
        data = re.sub(rb"\r+\n", b"\n", data).replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # the end-of-file mark of DOS tools


def _decode(data: bytes, path: FilePath) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"byte 0x{data[error.start]:02x} is not {encoding.upper()} text"
        raise file_error(path, f"{problem}; save the file as UTF-8", line) from None
    if "\0" in text:
        problem = "this is binary data, or UTF-16 with no byte-order mark; save it as UTF-8 text"
        raise file_error(path, problem, text.count("\n", 0, text.index("\0")) + 1)
    return text


def read_utf8(path: FilePath) -> bytes:
    """Return a text file's content as `clean_text` gives it."""
    return clean_text(decompress(read_bytes(path), path), path)


def read_lines(path: FilePath) -> Iterator[tuple[int, str]]:
    """Yield the number and the trimmed text of each line that is not blank."""
    for number, line in enumerate(read_utf8(path).decode().split("\n"), start=1):
        if line := line.strip():
            yield number, line


def composed(word: str) -> str:
    """Return the word in Unicode's composed form, so that equal-looking words are equal."""
    return unicodedata.normalize("NFC", word)
