"""What a line of ``wav.scp`` or ``feats.scp`` points to: a file, or a command's output."""

import io
import re
import shlex
import subprocess
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from ..acoustic.audio import Recording, open_audio, open_stream
from ..base.errors import TofroError
from ..base.specifiers import locate

_NEEDS_SHELL = re.compile(r"[|;&<>$`*?(){}\[\]\n]")
_FLAC_OPTIONS = re.compile(r"-[cdsf]+|--(decode|stdout|silent|totally-silent|force)")


class ScpEntry(NamedTuple):
    """The rest of a line, after its id, and the table that it stands in."""

    text: str
    table: Path
    allow_pipes: bool = False

    @property
    def is_command(self) -> bool:
        return self.text.endswith("|")

    def locate(self, name: str) -> str:
        return locate(name, self.table)

    def output(self) -> bytes:
        """Run the command in a shell, if that is allowed."""
        if not self.allow_pipes:
            raise TofroError(
                f"{self.table} gives the command `{self.text}`; if you trust that file, let it run "
                "with --allow-pipes"
            )
        done = subprocess.run(
            self.text[:-1], shell=True, stdin=subprocess.DEVNULL, capture_output=True
        )
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            problem = f"failed with status {done.returncode} ({said or 'no message'})"
            raise TofroError(f"{self.table}: the command `{self.text}` {problem}; correct it")
        return done.stdout

    def open_audio(self, start: float, end: float | None) -> AbstractContextManager[Recording]:
        """The usual lines of ``sph2pipe`` and ``flac`` only convert, so their file is just read."""
        if not self.is_command:
            return open_audio(self.locate(self.text), start, end)
        if found := _plain_conversion(self.text[:-1]):
            return open_audio(self.locate(found[0]), start, end, found[1])
        return open_stream(io.BytesIO(self.output()), f"`{self.text}`", start, end)


def _plain_conversion(command: str) -> tuple[str, int | None] | None:
    """Return the file and the channel that a command would give, if that is all that it does."""
    try:
        program, *arguments = shlex.split(command)
    except ValueError:
        return None
    if _NEEDS_SHELL.search(command):
        return None
    tool, files, channel, words = Path(program).name, [], None, iter(arguments)
    for word in words:
        if not word.startswith("-"):
            files.append(word)
        elif tool == "sph2pipe" and word == "-c" and (number := next(words, "")) in ("1", "2"):
            channel = int(number) - 1
        elif tool == "sph2pipe" and word == "-f":
            next(words, "")
        elif not (word == "-p" if tool == "sph2pipe" else _FLAC_OPTIONS.fullmatch(word)):
            return None
    return (files[0], channel) if tool in ("sph2pipe", "flac") and len(files) == 1 else None
