"""Things that are slow to make, kept on disk and found by the content of their inputs."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar

from .errors import TofroError, warn
from .files import make_folder, try_lock


class _Saves(Protocol):
    def save(self, path: Path, /) -> None: ...


Entry = TypeVar("Entry", bound=_Saves)


def cache_folder() -> Path:
    """Return ``$TOFRO_CACHE``, or else ``tofro`` in the user's cache folder."""
    if chosen := os.environ.get("TOFRO_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tofro"


def cached(
    kind: str, identity: Any, load: Callable[[Path], Entry], make: Callable[[], Entry]
) -> Entry:
    """Load what has this identity, which is JSON. Make and save it if it is absent or damaged."""
    key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    path = cache_folder() / kind / key[:24]
    with suppress(TofroError):
        return load(path)
    with ExitStack() as stack:
        with suppress(TofroError, OSError):  # whoever is making it already goes first
            try_lock(
                stack.enter_context((make_folder(path.parent) / f"{path.name}.lock").open("ab")),
                wait=True,
            )
            return load(path)
        entry = make()
        try:
            entry.save(path)
            return load(path)  # mapped, as in every later run, which then needs no other kernels
        except TofroError:
            warn(
                f"cannot write the cache in {cache_folder()}; set TOFRO_CACHE to a writable folder"
            )
        return entry
