"""How tofro compiles its loops."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

from .linking import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_RELATIVE_IMPORT = re.compile(r"^from (\.[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Function, **options: Any) -> Function:
    """Compile with numba: cached on disk where a cache is writable, and free of the GIL.

    numba would keep cached code until the kernel's own file changes, although that code includes
    callees and constants of other files. Here it is kept until any file that it imports changes.
    """
    usual = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = Kernel(function, targetoptions=usual | options)
    with suppress(RuntimeError):  # no writable cache folder
        compiled.enable_caching()
        compiled._cache._cache_file._source_stamp = _sources_digest(function.__module__)
    return cast(Function, compiled)


def awaits_compiling(function: Any) -> bool:
    """Whether a kernel is neither compiled nor cached, and another process could cache it."""
    index = getattr(function._cache, "_cache_file", None)
    return not function.signatures and index is not None and not index._load_index()


@cache
def _sources_digest(module: str) -> str:
    """Return a digest of a module, and of all that it imports from its package, at any depth."""
    names = [module]
    for name in names:  # which grows
        names += [other for other in _read_module(name)[1] if other not in names]
    return hashlib.sha256(b"".join(_read_module(name)[0] for name in names)).hexdigest()


@cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    """Return a loaded module's digest, and the modules that it imports by relative names."""
    module = sys.modules[name]
    source, imported = Path(inspect.getfile(module)).read_bytes(), []
    for relative, members in _RELATIVE_IMPORT.findall(source.decode()):
        parent = resolve_name(relative, module.__package__)
        imported += [parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    files = [own for own in imported if own in sys.modules and not _is_package(own)]
    return hashlib.sha256(source).digest(), files


def _is_package(name: str) -> bool:
    return hasattr(sys.modules[name], "__path__")


def vector_kernel(function: Function) -> Function:
    """A `kernel` for finite numbers only, whose arithmetic may be reordered to vectorize."""
    return kernel(function, fastmath=True)


def bare_kernel(function: Function) -> Function:
    """A `kernel` that makes no arrays, and so need not count references to those it is given."""
    return kernel(function, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """A `bare_kernel` whose arguments are too many to pass, so it is copied into its callers."""
    return kernel(function, _nrt=False, forceinline=True)
