"""Kaldi's files of options, such as ``mfcc.conf`` and ``splice_opts``."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...base.errors import file_error
from ...base.text import read_lines

_SWITCH = {"": True, "true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_STANDARD = ("config", "help", "print_args", "verbose")  # every program has these


class Option(NamedTuple):
    """An option as it is written. As in Kaldi, its name may have any case, and ``_`` or ``-``."""

    name: str  # in lower case, with ``_``
    value: str
    line: int


def options_in(path: Path | None) -> Iterator[Option]:
    """Yield the options of a file, if there is one."""
    for line, text in read_lines(path) if path and path.exists() else ():
        assert path
        for word in filter(None, re.split(r"\s+(?=--)", text.partition("#")[0].strip())):
            if not word.startswith("--"):
                raise file_error(path, f"expected options like --name=value, found {word!r}", line)
            name, _, value = word[2:].partition("=")
            yield Option(name.strip().lower().replace("-", "_"), value.strip().strip("'\""), line)


def read_options(
    path: Path | None,
    defaults: Mapping[str, Any],
    *,
    fixed: Mapping[str, Any] | None = None,
    is_open: bool = False,
) -> dict[str, Any]:
    """Return the defaults as a file changes them.

    The ``fixed`` options may have only the given values, or any where that is None. Other options
    are refused, unless the file ``is_open``.
    """
    options, fixed = dict(defaults), {**dict.fromkeys(_STANDARD), **(fixed or {})}
    for name, text, line in options_in(path):
        assert path
        flag, usual = f"--{name.replace('_', '-')}", defaults.get(name, fixed.get(name))
        if usual is None:
            if name in fixed or is_open:
                continue
            raise file_error(path, f"Kaldi has no {flag} here; correct it, or remove it", line)
        try:
            value = _SWITCH[text.lower()] if isinstance(usual, bool) else type(usual)(text)
            if not isinstance(value, str) and not math.isfinite(value):
                raise ValueError
        except (KeyError, ValueError, OverflowError):
            raise file_error(path, f"{text!r} is no value for {flag}", line) from None
        if name in defaults:
            options[name] = value
        elif value != usual:
            problem = f"tofro cannot compute {flag}={text}"
            raise file_error(path, f"{problem}; give Kaldi's own feats.scp, or --scores", line)
    return options
