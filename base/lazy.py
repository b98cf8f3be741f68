"""Public names that are imported on first use, so that a command loads only what it needs."""

from __future__ import annotations

from importlib import import_module

TYPE_CHECKING = False  # `typing` would delay the moment from which Ctrl-C is quiet
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any


def lazy_names(
    package: str, names_by_module: Mapping[str, tuple[str, ...]]
) -> Callable[[str], Any]:
    """Return a module's ``__getattr__``, given the names that each relative module provides."""

    def find(name: str) -> Any:
        for module, names in names_by_module.items():
            if name in names:
                return getattr(import_module(module, package), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
