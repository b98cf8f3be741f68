"""``tofro transcribe``, ``decode`` and ``graph``."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import tofro

from ..base.errors import TofroError, examples, warn
from ..base.files import check_exists
from ..base.threads import ThreadPool
from . import flags, startup
from .console import ProgressDisplay, say, say_failures
from .help import OUTPUT, SEARCH

_PARTIAL = "the search reached no final state, so this is the best partial path"


class Format(StrEnum):
    text = "text"
    json = "json"
    ctm = "ctm"
    srt = "srt"
    vtt = "vtt"


@flags.also(*flags.ALL)
def transcribe(
    context: typer.Context,
    audio: Annotated[
        list[Path],
        typer.Argument(help="Audio or video files, or - for stdin; with --scores, their ids."),
    ],
    format: Annotated[
        Format, typer.Option(help="All formats but text have word times.", rich_help_panel=OUTPUT)
    ] = Format.text,
) -> None:
    """Print the words of each audio file, of any length.

    The first run builds the network and compiles the search, which takes about half a minute.
    """
    startup.load_numba_without_blas()
    from ..transcript.ctm import format_ctm, recording_ids
    from ..transcript.records import Result, record_of
    from ..transcript.subtitles import format_srt, format_vtt

    if len(audio) > 1 and format in (Format.srt, Format.vtt):
        raise TofroError("subtitles belong to one recording; give one file at a time")
    if len(audio) == 1 and str(audio[0]) != "-" and not context.params["scores"]:
        check_exists(audio[0])  # before a minute goes into the graphs
    with ProgressDisplay() as progress:
        transcriber = flags.transcriber(context, progress)
    failed = False
    for path, name in zip(audio, recording_ids(audio), strict=True):
        result: Result
        try:
            with progress:
                result = transcriber.transcribe_file(
                    path, transcriber.pipeline, transcriber.settings.search
                )
            if not result.final:
                warn(f"{path}: {_PARTIAL}; the audio may stop in a word, or need a wider --beam")
        except TofroError as error:
            say(f"error: {error}")
            result, failed = error, True
        if format == Format.json:
            print(json.dumps({"id": str(path), **record_of(result)}), flush=True)
        elif isinstance(result, TofroError):
            if format == Format.text and len(audio) > 1:
                print(flush=True)  # so that line n still belongs to file n
        elif format == Format.text:
            print(result, flush=True)
        elif format == Format.ctm:
            print(
                format_ctm(name, result.words, str((transcriber.channel or 0) + 1)),
                end="",
                flush=True,
            )
        else:
            print((format_srt if format == Format.srt else format_vtt)(result.words), end="")
    raise typer.Exit(int(failed))


@flags.also(*flags.ALL)
def decode(
    context: typer.Context,
    data_dir: flags.DataDir,
    out_dir: Annotated[Path, typer.Argument(help="Gets the text, times, lattices and a summary.")],
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS|local",
            help="Decode on this Dask scheduler's workers.",
            rich_help_panel=SEARCH,
        ),
    ] = None,
    keep_reference: Annotated[
        bool,
        typer.Option(
            "--keep-reference",
            help="Make each lattice hold the words of `text`, as for discriminative training.",
            rich_help_panel=OUTPUT,
        ),
    ] = False,
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite", help="Replace results of other settings.", rich_help_panel=OUTPUT
        ),
    ] = False,
) -> None:
    """Decode a Kaldi data directory, and print the word error rate.

    An utterance that fails is recorded, the others are written, and the exit status is 1.
    After an interruption, the same command goes on where it stopped.
    """
    settings, threads = flags.settings(context), ThreadPool(context.params["jobs"])
    from ..recipes.decode import job

    with ProgressDisplay() as progress:
        try:
            summary = job.decode(
                settings, data_dir, out_dir, scheduler, threads, overwrite, progress
            )
        except KeyboardInterrupt:
            say("stopped; the same command will go on from here")
            raise
    failed, total = summary["failed"], summary["utterances"]
    say_failures(failed)
    if partial := summary["partial"]:
        warn(f"{len(partial)} of {total} utterances: {_PARTIAL}: {examples(partial)}")
    say(
        f"wrote {total - len(failed)} of {total} utterances to {out_dir}: "
        f"{summary['audio_seconds']:.1f} s of audio, {summary['scoring_seconds']:.1f} s of "
        f"scoring, {summary['search_seconds']:.1f} s of {summary['settings']['search']} search, "
        f"{summary['lattice_seconds']:.1f} s on lattices"
    )
    if islands := summary.get("islands"):
        say(
            f"{islands['islands']} islands in up to {islands['rounds']} rounds re-decoded "
            f"{islands['share_redecoded']:.1%} of the frames; {islands['unresolved']} unresolved"
        )
    if "wer" in summary:
        print(tofro.WordErrors(*(summary[key] for key in ("words", "sub", "del", "ins"))))
    raise typer.Exit(1 if failed else 0)


@flags.also("model", "lexicon", "lm", "extra_lexicon")
def graph(
    context: typer.Context,
    out_dir: Annotated[Path, typer.Argument(help="Gets graph.tofro.")],
    prune: Annotated[
        float | None,
        typer.Option(help="A threshold for the LM, as in `lm prune`; 0 keeps it whole."),
    ] = None,
    max_ngrams: Annotated[
        int | None,
        typer.Option(help="Prune the LM to so many n-grams, beside unigrams.  [default: 300000]"),
    ] = None,
    transition_scale: Annotated[
        float | None, typer.Option(help="As in Kaldi.  [default: 1]")
    ] = None,
    self_loop_scale: Annotated[
        float | None, typer.Option(help="As in Kaldi.  [default: 0.1, and 1 for chain models]")
    ] = None,
    openfst: Annotated[
        bool,
        typer.Option("--openfst", help="Write them for Kaldi and OpenFst too, with words.txt."),
    ] = False,
) -> None:
    """Build the forward and backward decoding graphs."""
    with ProgressDisplay() as progress:
        sizes = tofro.build_graph(**context.params, progress=progress)
    for name in flags.Direction:
        print(f"{name}: {sizes[name]['states']:,} states, {sizes[name]['arcs']:,} arcs")
    say(f"wrote graphs of {sizes['words']:,} words; decode with --graph {out_dir}")
