"""``tofro lattice``: look into lattices, prune, rescore and convert them."""

import math
from collections.abc import Iterable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import lattice as lattices
from ..base.errors import TofroError, examples, file_error, warn
from ..base.files import write_text
from .console import ProgressDisplay, say
from .help import App

app = App(help="Look into lattices; prune, rescore and convert them.")


class Format(StrEnum):
    tofro = "tofro"
    kaldi = "kaldi"
    kaldi_text = "kaldi-text"
    slf = "slf"
    openfst = "openfst"
    openfst_text = "openfst-text"


class Encoding(StrEnum):
    failure = "failure"
    lexicographic = "lexicographic"
    epsilon = "epsilon"


Source = Annotated[
    Path,
    typer.Argument(metavar="LATTICES", help="A tofro, Kaldi, SLF or OpenFst file, or a folder."),
]
Out = Annotated[
    Path,
    typer.Argument(metavar="OUT", help="Its name tells the format: .ark .txt .slf .fst .fst.txt"),
]
OutFormat = Annotated[Format | None, typer.Option(help="[default: by the name, or else tofro]")]
Words = Annotated[Path | None, typer.Option(help="A symbol table, such as Kaldi's words.txt.")]
Scale = Annotated[
    float | None,
    typer.Option(help="Weight of the acoustic costs.  [default: the file's own, or else 1]"),
]
FrameShift = Annotated[float, typer.Option(help="Seconds for each label of a Kaldi alignment.")]
Tagged = Annotated[
    bool, typer.Option("--tagged", help="A transducer of numbers has words and tags.")
]


def read_source(context: typer.Context, **others: Any) -> Iterator["lattices.Lattice"]:
    """Read LATTICES with the flags that the command has for it."""
    flags = ("words", "acoustic_scale", "frame_shift", "tagged")
    options = {name: context.params[name] for name in flags if name in context.params}
    return lattices.read_lattices(context.params["source"], **options, **others)


def each_lattice(
    context: typer.Context, failures: list[TofroError]
) -> Iterator["lattices.Lattice"]:
    """Report a bad lattice, and go on to the next."""

    def report(error: TofroError) -> None:
        say(f"error: {error}")
        failures.append(error)

    return read_source(context, on_error=report)


def write_out(
    context: typer.Context, results: Iterable["lattices.Lattice"], **options: Any
) -> None:
    from ..lattice.formats.writing import format_of

    out, format, words = (context.params[name] for name in ("out", "format", "words"))
    scales = set()

    def noted(lattice: "lattices.Lattice") -> "lattices.Lattice":
        scales.add(lattice.acoustic_scale)
        return lattice

    count = lattices.write_lattices(map(noted, results), out, format, words=words, **options)
    advice = ""
    if (format or format_of(out)).startswith("kaldi") and scales - {1}:
        advice = f"; they are unscaled, so read them with --acoustic-scale {min(scales):g}"
    say(f"wrote {count} lattice{'s' * (count != 1)} to {out}{advice}")


@app.command()
def best(
    context: typer.Context,
    source: Source,
    ctm: Annotated[bool, typer.Option("--ctm", help="Print word times and posteriors.")] = False,
    words: Words = None,
    acoustic_scale: Scale = None,
    frame_shift: FrameShift = 0.01,
) -> None:
    """Print each lattice's id and best words."""
    from ..transcript.ctm import format_ctm

    failures: list[TofroError] = []
    for lattice in each_lattice(context, failures):
        if ctm:
            print(format_ctm(lattice.id, lattices.timed_words(lattice)), end="")
        else:
            print(lattice.id, lattices.best_path(lattice).text, sep="\t")
    raise typer.Exit(1 if failures else 0)


@app.command()
def nbest(
    context: typer.Context,
    source: Source,
    n: Annotated[int, typer.Option("--n", "-n", help="How many word sequences.")] = 10,
    tagged: Tagged = False,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Print the id, rank, cost and words of the best distinct word sequences, with any tags."""
    failures: list[TofroError] = []
    for lattice in each_lattice(context, failures):
        for rank, found in enumerate(lattices.nbest(lattice, n), start=1):
            print(lattice.id, rank, f"{found.cost:.4f}", found.tagged_text, sep="\t")
    raise typer.Exit(1 if failures else 0)


@app.command()
def confusion(
    context: typer.Context, source: Source, words: Words = None, acoustic_scale: Scale = None
) -> None:
    """Print confusion networks: id, slot, word and posterior."""
    failures: list[TofroError] = []
    for lattice in each_lattice(context, failures):
        for number, slot in enumerate(lattices.confusion_network(lattice), start=1):
            for word, posterior in slot.items():
                print(lattice.id, number, word or "<eps>", f"{posterior:.6f}", sep="\t")
    raise typer.Exit(1 if failures else 0)


@app.command()
def oracle(
    context: typer.Context,
    source: Source,
    ref: Annotated[Path, typer.Argument(help="Lines of an id and its true words, or a folder.")],
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Print the error rates of the closest and the best paths, and the density."""
    from ..base.normalizing import without_noise
    from ..corpus.scoring import count_errors, read_text

    failures: list[TofroError] = []
    references = {name: without_noise(" ".join(own)) for name, own in read_text(ref).items()}
    closest, cheapest, extra, arcs = {}, {}, [], 0.0
    for lattice in each_lattice(context, failures):
        if (spoken := references.get(lattice.id)) is None:
            extra.append(lattice.id)
            continue
        closest[lattice.id] = lattices.oracle_path(lattice, spoken).text.split()
        cheapest[lattice.id] = lattices.best_path(lattice).text.split()
        arcs += lattices.density(lattice, spoken) * max(len(spoken), 1)
    if not (total := sum(len(references[name]) for name in closest)):
        raise file_error(ref, f"it has words for none of the lattices ({examples(extra)})")
    if extra:
        warn(f"{source}: left out {len(extra)} with no reference: {examples(extra)}")
    if missing := [name for name in references if name not in closest]:
        warn(f"{source}: {len(missing)} missing, counted as deleted: {examples(missing)}")
    print(f"oracle {count_errors(references, closest)}")
    print(f"best path {count_errors(references, cheapest)}")
    print(f"density {arcs / total:.2f} word arcs for each reference word")
    raise typer.Exit(1 if failures else 0)


@app.command()
def draw(
    context: typer.Context,
    source: Source,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A .svg or .dot file.")],
    id: Annotated[str | None, typer.Option(help="The utterance.  [default: the first]")] = None,
    max_arcs: Annotated[int, typer.Option(help="Draw only so many of the best arcs.")] = 60,
    tagged: Tagged = False,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Draw one lattice, with its times and posteriors."""
    if out.suffix.lower() not in (".svg", ".dot", ".gv"):
        raise file_error(out, "tofro draws SVG and dot; end the name in .svg or .dot")
    render, others = lattices.to_svg if out.suffix.lower() == ".svg" else lattices.to_dot, []
    for lattice in read_source(context):
        if id in (None, lattice.id):
            write_text(out, render(lattice, max_arcs=max_arcs))
            return say(f"drew {lattice.id} in {out}")
        others.append(lattice.id)
    raise file_error(source, f"it has no lattice {id or 'at all'}; it holds: {examples(others)}")


@app.command()
def prune(
    context: typer.Context,
    source: Source,
    out: Out,
    beam: Annotated[
        float, typer.Option("--beam", "--lattice-beam", help="Keep paths within this of the best.")
    ] = 3.0,
    format: OutFormat = None,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Keep only the arcs of good paths."""
    write_out(context, (lattices.prune(lattice, beam) for lattice in read_source(context)))


@app.command()
def rescore(
    context: typer.Context,
    source: Source,
    out: Out,
    lm: Annotated[Path, typer.Option("--lm", "--rescore", help="The new language model.")] = Path(
        "en-us"
    ),
    old_lm: Annotated[
        str | None,
        typer.Option(
            metavar="LM|none",
            help="For other tools' lattices: the LM to subtract, or none to drop all graph costs.",
        ),
    ] = None,
    encoding: Annotated[
        Encoding, typer.Option(help="How to back off; epsilon is approximate.")
    ] = Encoding.failure,
    format: OutFormat = None,
    words: Words = None,
    acoustic_scale: Scale = None,
) -> None:
    """Replace the language model's costs by another's."""
    with ProgressDisplay() as progress:
        rescorer = lattices.Rescorer(lm, old_lm=old_lm, encoding=encoding.value, progress=progress)
    write_out(context, map(rescorer, read_source(context)))


@app.command()
def convert(
    context: typer.Context,
    source: Source,
    out: Out,
    format: OutFormat = None,
    compact: Annotated[bool, typer.Option(help="Kaldi: an arc a word, or an arc a frame.")] = True,
    symbols: Annotated[bool, typer.Option(help="OpenFst: words, or only their numbers.")] = True,
    words_on_nodes: Annotated[bool, typer.Option(help="SLF: on nodes, or on links.")] = False,
    log_base: Annotated[float, typer.Option(help="SLF: the base of its scores.")] = math.e,
    tagged: Tagged = False,
    words: Words = None,
    acoustic_scale: Scale = None,
    frame_shift: FrameShift = 0.01,
) -> None:
    """Write lattices in another format."""
    options = {"compact": compact, "symbols": symbols, "words_on_nodes": words_on_nodes}
    write_out(context, read_source(context), log_base=log_base, **options)
