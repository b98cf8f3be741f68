"""The one exception and the one warning through which tofro speaks to its users."""

import warnings
from collections.abc import Sequence
from os import PathLike

FilePath = str | PathLike[str]


class TofroError(Exception):
    """Bad input or an impossible request. The message is one line: where, why, what to do."""


class TooLarge(TofroError):
    """One lattice or result would pass a size limit. A caller may prune it, or go on without it."""


class TofroWarning(UserWarning):
    """Input that tofro could use, but that its owner should know about."""


def file_error(path: FilePath, problem: str, line: int | None = None) -> TofroError:
    """Return the error for a problem with a file, or with one of its lines.

    A reader that does not know its file's name gives an empty one, and its caller adds the name.
    """
    if not path:
        return TofroError(problem)
    return TofroError(f"{path}: {problem}" if line is None else f"{path}:{line}: {problem}")


def check_positive(**settings: float | None) -> None:
    """Refuse a setting that is given, and is no finite number above zero."""
    for name, value in settings.items():
        if value is not None and not 0 < value < float("inf"):
            raise TofroError(f"{name.replace('_', '-')} must be a number above 0, not {value}")


def warn(message: str) -> None:
    """Issue a `TofroWarning`."""
    warnings.warn(message, TofroWarning, stacklevel=2)


def examples(names: Sequence[str], limit: int = 5) -> str:
    """Return the first few names, for a message."""
    return ", ".join(names[:limit]) + (", ..." if len(names) > limit else "")
