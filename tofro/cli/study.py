"""``tofro analyze`` and ``tune``."""

from pathlib import Path
from typing import Annotated

import typer

from ..base.errors import warn
from . import flags
from .console import ProgressDisplay, say, say_failures

_COLUMNS = ("forward", "backward", "co_occurring", "tracked", "islands")


@flags.also(*(name for name in flags.ALL if name != "confidence"))
def analyze(
    context: typer.Context,
    data_dir: flags.DataDir,
    out_dir: Annotated[Path, typer.Argument(help="Gets report.html and analysis.json.")],
    beams: Annotated[
        str | None, typer.Option(help="More beams to count the errors at.  [default: 11,13]")
    ] = None,
    wide_beam: Annotated[
        float | None, typer.Option(help="That of the search to compare with.  [default: 15]")
    ] = None,
    every: flags.Every = 1,
) -> None:
    """Show what each search loses, in a web page.

    It prints the word errors against a wide search. The page shows the utterances at --beam.
    """
    from ..recipes.analyze import job

    others = None if beams is None else flags.numbers(beams, float, "--beams")
    with ProgressDisplay() as progress:
        transcriber = flags.transcriber(context, progress)
        report = job.analyze(transcriber, data_dir, out_dir, others, wide_beam, every)
    names = [name for name in _COLUMNS if name in report["beams"][0]["word_errors"]]
    print("beam", *(name.replace("_", "-") for name in names), sep="\t")
    for row in report["beams"]:
        print(f"{row['beam']:g}", *(row["word_errors"][name] for name in names), sep="\t")
    say_failures(report["failed"])
    say(f"analyzed {len(report['utterances']):,} utterances; open {out_dir / 'report.html'}")
    raise typer.Exit(1 if report["failed"] else 0)


@flags.also(*flags.GRAPHS, *flags.NETWORKS, "mbr")
def tune(
    context: typer.Context,
    data_dir: Annotated[Path, typer.Argument(help="Holds wav.scp, text, and maybe segments.")],
    out_dir: Annotated[Path, typer.Argument(help="Gets tuning.json and the plots.")],
    rtf: Annotated[
        float | None, typer.Option(help="At most so many processor seconds for a second of audio.")
    ] = None,
    wer: Annotated[float | None, typer.Option(help="At most this word error rate, in %.")] = None,
    search_errors: Annotated[
        float | None,
        typer.Option(
            help="At most this % of utterances with one.  [default: 2, with no other goal]"
        ),
    ] = None,
    every: flags.Every = 1,
) -> None:
    """Sweep the settings, and print the flags for a speed or an accuracy.

    The flags also calibrate the confidences. With the embedded model, this takes about as much
    processor time as the audio lasts.
    """
    from ..recipes.tune import choice, job

    target = choice.Goal(rtf, wer, search_errors)
    with ProgressDisplay() as progress:
        report = job.tune(flags.transcriber(context, progress), data_dir, out_dir, target, every)
    say_failures(report["failed"])
    line = "{rtf:.4f} × real time, WER {wer:.2f}%, search errors in {search_errors:.1f}%".format
    for point in report["fronts"]["wer"]:
        say(f"{line(**point)}: {point['flags']}")
    goal = " and ".join(f"{n.replace('_', '-')} ≤ {top:g}" for n, top in report["goal"].items())
    if not report["met"]:
        warn(f"no setting reaches {goal}; these flags come nearest")
    if fitted := report["confidence"]:
        both = f"{fitted['nce']:.2f}, and was {fitted['default_nce']:.2f}"
        say(f"with --confidence, the confidences' normalized cross entropy is {both}")
    say(f"wrote {out_dir}; for {goal}: {line(**report['choice'])}")
    print(report["choice"]["flags"])
    raise typer.Exit(1 if report["failed"] else 0)
