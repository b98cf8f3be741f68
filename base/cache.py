"""Things that are slow to make, kept on disk and found by the content of their inputs.

An entry is a file or a folder, ``KIND/KEY``. The time of ``KEY.lock`` is that of its last use.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from .errors import TofroError, file_error, warn
from .files import make_folder, try_lock
from .protection import allow_rewriting

_USUAL_LIMIT = "5G"
_KEY_SIZE = 24
_PART = re.compile(rf"\.?([0-9a-f]{{{_KEY_SIZE}}})(?:\.lock|\.\w+\.partial)?")

_used: set[Path] = set()  # by this program, which may need them again
_trims_later = False


class _Saves(Protocol):
    def save(self, path: Path, /) -> None: ...


Entry = TypeVar("Entry", bound=_Saves)


def cache_folder() -> Path:
    """Return ``$TOFRO_CACHE``, or else ``tofro`` in the user's cache folder."""
    if chosen := os.environ.get("TOFRO_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tofro"


def size_limit() -> int:
    """Return ``$TOFRO_CACHE_SIZE`` in bytes."""
    text = os.environ.get("TOFRO_CACHE_SIZE") or _USUAL_LIMIT
    if not (found := re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([KMGT])(I)?)?B?", text.upper())):
        raise TofroError(f"TOFRO_CACHE_SIZE is {text!r}; set it to a size such as 500M or 20G")
    return round(float(found[1]) * (1024 if found[3] else 1000) ** " KMGT".index(found[2] or " "))


def cached(
    kind: str, identity: Any, load: Callable[[Path], Entry], make: Callable[[], Entry]
) -> Entry:
    """Load what has this identity, which is JSON. Make and save it if it is absent or damaged."""
    key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    path, limit = cache_folder() / kind / key[:_KEY_SIZE], size_limit()
    _used.add(path)
    with suppress(TofroError, OSError):
        (make_folder(path.parent) / _lock_of(path).name).touch()
    with suppress(TofroError):
        return load(path)
    with ExitStack() as stack:
        with suppress(TofroError, OSError):  # whoever is making it already goes first
            try_lock(stack.enter_context(_lock_of(path).open("ab")), wait=True)
            return load(path)
        entry = make()
        try:
            for damaged in _files_of(path):
                allow_rewriting(damaged)
            entry.save(path)
            entry = load(path)  # mapped, as in every later run, which then needs no other kernels
        except TofroError:
            warn(
                f"cannot write the cache in {cache_folder()}; set TOFRO_CACHE to a writable "
                "folder, and NUMBA_CACHE_DIR too if each run compiles anew"
            )
        if not _trims_later:
            _trim(limit)
        return entry


class Stored(NamedTuple):
    """An entry as it lies on the disk."""

    path: Path
    last_use: float
    parts: list[Path]  # itself, and what a killed run left half-written
    sizes: dict[tuple[int, int], int]  # by device and inode, so that hard links count once


def stored_entries() -> list[Stored]:
    """Return them, the least lately used first. Other files in the folder are not ours."""
    parts: dict[Path, list[Path]] = {}
    for path in cache_folder().glob("*/*"):
        if found := _PART.fullmatch(path.name):
            parts.setdefault(path.with_name(found[1]), []).append(path)
    entries = []
    for path, own in parts.items():
        with suppress(OSError):  # another run has just removed it
            own = [part for part in own if part != _lock_of(path)]
            files = [file.lstat() for part in own for file in _files_of(part)]
            if files:
                marks = [_lock_of(path).stat()] if _lock_of(path).exists() else files
                sizes = {(file.st_dev, file.st_ino): file.st_size for file in files}
                entries.append(Stored(path, max(mark.st_mtime for mark in marks), own, sizes))
    return sorted(entries, key=lambda entry: entry.last_use)


def total_size(entries: Iterable[Stored]) -> int:
    return sum({file: size for own in entries for file, size in own.sizes.items()}.values())


def evict(entry: Stored) -> bool:
    """Remove an entry, unless a run is making it. One that has it mapped keeps what it has."""
    try:
        with _lock_of(entry.path).open("ab") as lock:
            if not try_lock(lock):
                return False
            for part in (*entry.parts, _lock_of(entry.path)):
                if part.is_dir() and not part.is_symlink():
                    shutil.rmtree(part)
                else:
                    part.unlink(missing_ok=True)
    except OSError as error:
        raise file_error(entry.path, f"cannot remove it: {error.strerror or error}") from None
    return True


@contextmanager
def trimming_last() -> Iterator[None]:
    """Evict only when a command ends, since only then is it known what the command needs."""
    global _trims_later, _used
    before, _trims_later, _used = _used, True, set()
    try:
        yield
    finally:
        if _used:
            _trim(size_limit())
        _trims_later, _used = False, before | _used


def _trim(limit: int) -> None:
    entries = stored_entries()
    for entry in [own for own in entries if own.path not in _used]:
        if total_size(entries) <= limit:
            break
        with suppress(TofroError):
            if evict(entry):
                entries.remove(entry)


def _lock_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.lock")


def _files_of(path: Path) -> list[Path]:
    return [file for file in (path, *path.rglob("*")) if os.path.isfile(file)]  # noqa: PTH113
