"""The ``tofro`` command: its subcommands, and what becomes of errors and warnings."""

import io
import sys
from typing import Annotated

import typer

from ..base.cache import trimming_last
from ..base.errors import TofroError
from ..base.protection import protecting_inputs
from ..base.version import __version__
from . import (
    cache,
    console,
    corpus,
    export,
    lattice,
    lm,
    posterior,
    score,
    speech,
    startup,
    stream,
    study,
    tagging,
)
from .help import App

app = App(
    help="A speech decoder that searches to and fro. Start with: tofro transcribe AUDIO",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (speech.transcribe, stream.stream, speech.decode, score.score, speech.graph):
    app.command()(command)
for command in (corpus.align, corpus.prepare, study.analyze, study.tune, export.export):
    app.command()(command)
app.add_typer(lattice.app, name="lattice")
app.add_typer(posterior.index, name="index")
app.add_typer(tagging.tagger, name="tagger")
app.add_typer(lm.app, name="lm")
app.add_typer(cache.app, name="cache")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tofro {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit: with 1 after bad input, and with 2 after bad usage."""
    startup.tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):  # results are UTF-8, as our files are
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    with console.plain_warnings():
        try:
            with protecting_inputs(), trimming_last():
                app(arguments, prog_name="tofro")
        except TofroError as error:
            console.say(f"error: {error}")
        except MemoryError:
            console.say("error: memory ran out; use smaller input, or a machine with more")
        except OSError as error:
            console.say(f"error: {error.filename or 'cannot go on'}: {error.strerror or error}")
    sys.exit(1)
