"""While a command runs, no file that it reads may be written over.

Files are told apart by what the system knows of them, so it does not matter how a path is spelled.
Outside `protecting_inputs` nothing is refused: a program may well read a file and then replace it.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager

from .errors import FilePath, file_error

Identity = tuple[int, int, int, int]

_STDOUT = 1

_inputs: dict[Identity, FilePath | None] | None = None  # None stands for the command's own files


def identity(file: FilePath | int) -> Identity | None:
    """Tell a regular file from all others, and from itself before a change."""
    try:
        found = os.stat(file)  # noqa: PTH116 (may be a descriptor)
    except (OSError, ValueError):
        return None
    own = found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns
    return own if stat.S_ISREG(found.st_mode) else None


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within the block, `check_output` refuses what has been given to `note_input`."""
    global _inputs
    before, _inputs = _inputs, {}
    try:
        yield
    finally:
        _inputs = before


def note_input(path: FilePath, descriptor: int | None = None) -> None:
    """Protect a file that is being read, or that will be."""
    if _inputs is not None and (own := identity(path if descriptor is None else descriptor)):
        if own == identity(_STDOUT):
            raise file_error(path, "this input also gets the standard output; send that elsewhere")
        _inputs.setdefault(own, path)


def allow_rewriting(path: FilePath) -> None:
    """Exempt one of the command's own files, which it may read and then bring up to date."""
    if _inputs is not None and (own := identity(path)):
        _inputs[own] = None


def check_output(path: FilePath, descriptor: int | None = None) -> None:
    """Refuse to write over an input."""
    own = identity(os.path.realpath(path) if descriptor is None else descriptor)
    if _inputs and own and (read := _inputs.get(own)) is not None:
        which = "an input" if os.fspath(read) == os.fspath(path) else f"the input {read}"
        raise file_error(path, f"this output is also {which}; choose another place for it")
