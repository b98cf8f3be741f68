"""``tofro stream``."""

import json
import shutil
import sys
from contextlib import suppress
from io import BufferedIOBase
from typing import TYPE_CHECKING, Annotated, cast

import typer

from ..base.errors import TofroError, warn
from ..base.interrupts import uninterrupted
from . import flags, startup
from .console import ProgressDisplay, printable
from .help import INPUT, OUTPUT

if TYPE_CHECKING:
    from ..recipes.stream.job import Partial
    from ..transcript.result import Transcript

_USUAL_RATE = 16000
_ERASE_LINE = "\r\x1b[K"


@flags.also(
    *(
        name
        for name in flags.ALL
        if name not in ("scores", "frame_shift", "allow_pipes", "jobs", "first")
    )
)
def stream(
    context: typer.Context,
    rate: Annotated[
        int | None,
        typer.Option(
            help=f"That of raw samples, in Hz.  [default: {_USUAL_RATE}]", rich_help_panel=INPUT
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON on a terminal too.", rich_help_panel=OUTPUT)
    ] = False,
) -> None:
    """Transcribe the standard input while it is being spoken.

    It takes raw 16-bit mono samples, or WAV. Each result is a line of JSON, with `partial` for the
    words so far, or with `text` and `words` for a phrase that has ended.
    """
    if sys.stdin.isatty():
        raise TofroError(
            "pipe audio in, as in: arecord -q -f S16_LE -r 16000 -t raw | tofro stream"
        )
    startup.load_numba_without_blas()
    from ..recipes.stream.job import Stream
    from ..recipes.stream.wav import PipedAudio

    with ProgressDisplay() as progress:
        transcriber = flags.transcriber(context, progress, is_live=True)
    pipeline, options = transcriber.pipeline, transcriber.settings.search
    pipeline.warm_up(options)
    audio, show = PipedAudio(cast(BufferedIOBase, sys.stdin.buffer)), _print_json
    if audio.rate and rate not in (None, audio.rate):
        warn(f"the WAV header says {audio.rate} Hz, so --rate is not used")
    if sys.stdout.isatty() and not as_json:
        show = _print_in_place
    live = Stream(
        pipeline,
        options,
        audio.rate or (_USUAL_RATE if rate is None else rate),
        transcriber.channel,
    )
    with suppress(KeyboardInterrupt):
        for chunk in audio:
            with uninterrupted():
                for result in live.feed(chunk):
                    show(result)
    for result in live.finish():
        show(result)


def _print_json(result: "Partial | Transcript") -> None:
    from ..transcript.records import record_of
    from ..transcript.result import Transcript

    record = (
        record_of(result)
        if isinstance(result, Transcript)
        else {"partial": result.text, "end": result.end}
    )
    print(json.dumps(record), flush=True)


def _print_in_place(result: "Partial | Transcript") -> None:
    """A partial result shows its end, within one line. Some scripts' letters are two cells wide."""
    text = printable(result.text)
    if hasattr(result, "words"):
        print(_ERASE_LINE + text, flush=True)
    else:
        room = (shutil.get_terminal_size().columns - 1) // (1 if text.isascii() else 2)
        print(_ERASE_LINE + text[-room:], end="", flush=True)
