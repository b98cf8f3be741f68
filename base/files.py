"""Reading files, and writing them atomically."""

import errno
import gzip
import hashlib
import io
import json
import os
import re
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .errors import FilePath, TofroError, file_error
from .protection import allow_rewriting, check_output, note_input

_MOST_LINKS = 40


@contextmanager
def open_input(path: FilePath) -> Iterator[BinaryIO]:
    """Open a file to read; whatever the system objects to becomes a `TofroError`."""
    try:
        with Path(path).open("rb") as file:
            note_input(path, file.fileno())
            yield file
    except FileNotFoundError:
        raise file_error(path, "no such file; check the path") from None
    except UnicodeEncodeError:
        raise file_error(path, "this locale cannot spell the path; set LANG=C.UTF-8") from None
    except IsADirectoryError:
        raise file_error(path, "this is a folder; name a file") from None
    except OSError as error:
        raise file_error(path, f"cannot read it: {error.strerror or error}") from None


def check_exists(path: FilePath) -> None:
    """Refuse a path that leads nowhere, without opening it."""
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise file_error(path, "no such file or folder; check the path")


def walk_files(folder: FilePath) -> Iterator[Path]:
    """Yield the absolute path of every file below a folder, in order. Hidden ones are left out."""
    check_exists(folder)
    seen = set()
    for parent, children, names in os.walk(Path(folder).absolute(), followlinks=True):
        is_new = (real := os.path.realpath(parent)) not in seen
        seen.add(real)
        children[:] = sorted(children) if is_new else []
        yield from (Path(parent, name) for name in sorted(names) if is_new and name[0] != ".")


def read_bytes(path: FilePath) -> bytes:
    """Return a file's content."""
    with open_input(path) as file:
        data = file.read()
    if data.startswith(b"version https://git-lfs"):
        raise file_error(path, "this is a Git LFS pointer, not the file itself; run `git lfs pull`")
    return data


def digest(path: FilePath, limit: int | None = None) -> str:
    """Return the SHA-256 of a file's content, or of its first ``limit`` bytes."""
    with open_input(path) as file:
        if not file.seekable():
            raise file_error(path, "this is a pipe, which cannot be read twice; save it as a file")
        if limit is not None:
            return hashlib.sha256(file.read(limit)).hexdigest()
        content = hashlib.sha256()
        while block := file.read(1 << 20):
            content.update(block)
        return content.hexdigest()


def _cannot_write(path: FilePath, error: OSError) -> TofroError:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "make room, and run this again" if is_full else "choose another place"
    return file_error(path, f"cannot write here: {error.strerror or error}; {remedy}")


def make_folder(path: FilePath) -> Path:
    """Create a folder and its parents, if need be."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return Path(path)


def check_writable(path: FilePath) -> Path:
    """Create a folder and try it, so that a long job does not fail at its end."""
    folder = make_folder(path)
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _cannot_write(path, error) from None
    return folder


def _descriptor(path: Path) -> int | None:
    """The shell may have opened a file for a name like ``/dev/stdout``, perhaps to append to it."""
    folders = ("/dev/fd", os.path.realpath("/proc/self/fd"))
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if str(path.parent) in folders and re.fullmatch("[0-9]{1,6}", path.name):
            return int(path.name)
        if not os.path.islink(path):  # noqa: PTH114 (never raises)
            break
        path = path.parent / path.readlink()
    return None


def is_stream(path: Path) -> bool:
    """Whether this names a pipe, a device or the like, beside which no other file belongs."""
    return _descriptor(path) is not None or (
        path.exists() and not (path.is_file() or path.is_dir())
    )


class _Stream(io.BufferedWriter):
    """Tells how much it has been given, which a pipe cannot."""

    _size = 0

    def write(self, data: Any) -> int:
        self._size += (size := super().write(data))
        return size

    def tell(self) -> int:
        return self._size


@contextmanager
def atomic_output(path: FilePath) -> Iterator[BinaryIO]:
    """Open a file to write that appears whole or not at all; an older one survives a failure.

    A device or a pipe, such as ``/dev/stdout``, cannot be replaced and is written directly.
    """
    target = Path(path)
    try:
        check_output(path, number := _descriptor(target))
        if is_stream(target):
            with _Stream(io.FileIO(target if number is None else os.dup(number), "w")) as stream:
                yield stream
            return
        target = Path(os.path.realpath(target))
        partial = make_folder(target.parent) / f".{target.name}.{secrets.token_hex(4)}.partial"
        try:
            with partial.open("wb") as file:
                with suppress(OSError):  # a private file stays private
                    partial.chmod(target.stat().st_mode & 0o777)
                yield file
            check_output(path)  # it may have been read in the meantime
            partial.replace(target)
            allow_rewriting(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None


def try_lock(file: BinaryIO, *, wait: bool = False) -> bool:
    """Lock a file until it is closed. Where the system has no locks, nobody holds one."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass
    return True


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_output(path) as file:
        file.write(text.encode())


def write_compressible(path: FilePath, pieces: Iterable[bytes]) -> None:
    """Write atomically, and with gzip if the name ends in ``.gz``."""
    with atomic_output(path) as file:
        if Path(path).suffix.lower() != ".gz":
            file.writelines(pieces)
            return
        with gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0) as compressed:
            compressed.writelines(pieces)


def file_name(name: str) -> str:
    """Return an id as the name of a file, with what no such name may hold escaped as in a URL."""
    return re.sub(r'^\.|[\x00-\x1f%/\\:*?"<>|]', lambda found: f"%{ord(found[0]):02X}", name)


def to_json(value: Any, indent: int | None = None) -> str:
    """Return JSON and a line end. NumPy's numbers and arrays count as Python's."""
    text = json.dumps(value, ensure_ascii=False, indent=indent, default=lambda n: n.tolist())
    return text + "\n"
