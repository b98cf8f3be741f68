"""The libraries that only an extra installs, and their errors."""

from importlib.util import find_spec

from ...base.errors import TofroError


def need(extra: str, *modules: str) -> None:
    """Say what to install, unless these modules are there."""
    if lacking := [module for module in modules if not find_spec(module)]:
        raise TofroError(
            f"this needs {' and '.join(lacking)}; install tofro with its extra, as in "
            f"`pip install '.[{extra}]'` in a clone"
        )


def first_line(error: Exception) -> str:
    """Return as much of a library's message as fits into one of ours."""
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__
