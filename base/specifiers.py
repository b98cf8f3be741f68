"""File names as Kaldi's users type them, such as ``ark:-``. No command in one is ever run."""

import glob
import os
import re
from pathlib import Path
from typing import NamedTuple

from .errors import FilePath, file_error

STDIN, STDOUT = Path("/dev/stdin"), Path("/dev/stdout")

_PREFIXED = re.compile(r"((?:[a-z]{1,3},)*(?:ark|scp)(?:,[a-z]{1,3})*):(.*)", re.DOTALL)
_UNPACKING = re.compile(r"(?:cat|zcat|gunzip -c|gzip -(?:cd|dc|c -d|d -c)) ([^|;&<>$`]+)\|")
_PACKING = re.compile(r"\| *gzip(?: -c)? *> *([^|;&<>$`\s]+\.gz)")


class Specifier(NamedTuple):
    """What stands before the colon, such as ``ark`` and ``t``, and what follows it."""

    options: frozenset[str]
    name: str

    @classmethod
    def of(cls, text: FilePath) -> "Specifier":
        """A file that has the whole text as its name is meant as it is."""
        found = _PREFIXED.fullmatch(text := os.fspath(text))
        if not found or os.path.exists(text):  # noqa: PTH110 (never raises)
            return cls(frozenset(["scp"] * text.endswith(".scp")), text)
        return cls(frozenset(found[1].split(",")), found[2].strip())

    def inputs(self) -> list[Path]:
        """A command that only unpacks files stands for those files."""
        if not (self.name.endswith("|") and self.options):
            return [STDIN if self.name == "-" else Path(self.name)]
        if not (found := _UNPACKING.fullmatch(self.name)) or re.search("['\"\\\\]", self.name):
            raise file_error(self.name, "tofro runs no command here; pipe its output into `-`")
        names = ((own, glob.glob(own)) for own in found[1].split())  # noqa: PTH207 (may be absolute)
        return [Path(name) for own, all in names for name in sorted(all, key=by_numbers) or [own]]

    def outputs(self) -> list[Path]:
        """Return the archive, and after it the script that ``ark,scp:`` asks for."""
        if found := _PACKING.fullmatch(self.name):
            return [Path(found[1])]
        if self.options and self.name.startswith("|"):
            raise file_error(
                self.name, "tofro runs no command here; write to `ark:-`, and pipe that"
            )
        names = self.name.split(",", 1) if {"ark", "scp"} <= self.options else [self.name]
        if "scp" in self.options and len(names) < 2:
            raise file_error(self.name, "a script needs its archive; write ark,scp:lat.ark,lat.scp")
        return [STDOUT if name == "-" else Path(name) for name in names]


def by_numbers(name: str) -> str:
    """Sorts ``lat.2.gz`` before ``lat.10.gz``."""
    return re.sub(r"\d+", lambda found: found[0].zfill(20), name)


def locate(name: str, table: Path) -> str:
    """Try a path in a table from the table's folder, from here, and from the folders above.

    Kaldi's recipes run in the folder that holds ``data/``.
    """
    if len(name) > 2 and name[0] == name[-1] and name[0] in "'\"":
        name = name[1:-1]
    folder = table.parent
    places = [str(folder / name), os.path.expanduser(name)]  # noqa: PTH111 (never raises)
    places += [str(above / name) for above in folder.absolute().parents[:3]]
    return next(filter(os.path.exists, places), places[0])
