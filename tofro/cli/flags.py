"""The flags that several commands share."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import fields
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, cast

import typer

from ..base.embedded import EMBEDDED
from ..base.progress import Progress
from ..decoder.search.options import SearchOptions, with_defaults
from ..graph.phrases import WEIGHT, phrases_of, read_phrases
from ..recipes.settings import CostSettings, ModelSettings, NetworkSettings, Settings
from .help import INPUT, MODEL, OUTPUT, SEARCH

if TYPE_CHECKING:
    from ..recipes.transcribe.job import Transcriber


class Search(StrEnum):
    forward = "forward"
    backward = "backward"
    tracked = "tracked"
    islands = "islands"
    symmetric = "symmetric"


class Network(StrEnum):
    static = "static"
    dynamic = "dynamic"


class Direction(StrEnum):
    forward = "forward"
    backward = "backward"


Command = Callable[..., None]
Record = TypeVar("Record")


def flag(group: str, kind: Any, text: str, *names: str, metavar: str | None = None) -> Any:
    """Return the annotation of a flag that the help lists in this group."""
    return Annotated[kind, typer.Option(*names, help=text, metavar=metavar, rich_help_panel=group)]


def _tuned(name: str, kind: Any, text: str) -> dict[str, Any]:
    """Declare a search flag whose help shows its default and those that differ from it."""
    default = getattr(with_defaults(SearchOptions(), is_dynamic=True), name)
    single = getattr(with_defaults(SearchOptions(search="forward"), is_dynamic=True), name)
    static = getattr(with_defaults(SearchOptions()), name)
    text += f"  [default: {default}"
    text += f"; static {static}" * (static != default)
    text += f"; one pass {single}" * (single not in (default, static))
    return {name: flag(SEARCH, kind | None, f"{text}]")}


DataDir = Annotated[Path, typer.Argument(help="Holds wav.scp, and maybe segments and text.")]
Every = Annotated[
    int, typer.Option(metavar="N", help="Take only every Nth utterance.", rich_help_panel=INPUT)
]

# Within each group of the help, the flags stand in this order: the common ones first.
_FLAGS: dict[str, Any] = {
    "scores": flag(
        INPUT, Path | None, "Decode these scores in place of audio: a Kaldi archive or NumPy files."
    ),
    "frame_shift": flag(
        INPUT,
        float | None,
        "The time between the rows of --scores.  [default: the model's]",
        metavar="SECONDS",
    ),
    "allow_pipes": flag(INPUT, bool, "Run the commands in .scp files.", "--allow-pipes"),
    "channel": flag(
        INPUT, int | None, "Hear only this channel: 0 is the first, or left.  [default: mix them]"
    ),
    "model": flag(
        MODEL,
        str,
        "The acoustic model: en-us, a Sphinx, Kaldi or Vosk folder, hf:NAME_OR_FOLDER, "
        "onnx:NAME_OR_FOLDER, or ctc:TOKENS_FILE.",
        metavar="MODEL",
    ),
    "lm": flag(
        MODEL,
        Path | None,
        "The language model (LM): an ARPA file, a Sphinx trie or G.fst.  [default: en-us]",
    ),
    "lexicon": flag(
        MODEL,
        Path | None,
        "Lines of a word and its phones, or a Kaldi lang folder.  [default: the embedded one]",
    ),
    "graph": flag(
        MODEL,
        Path | None,
        "A folder from `tofro graph`, or with Kaldi's HCLG.fst, in place of --lm and --lexicon.",
    ),
    "grammar": flag(
        MODEL,
        Path | None,
        "In place of an LM: JSGF, a phrase on each line, or an OpenFst text acceptor.",
    ),
    "reject": flag(
        MODEL, float, "How readily speech outside the grammar becomes <unk>; 0 is never."
    ),
    "boost": flag(
        MODEL,
        list[str] | None,
        f"Favour this phrase; the flag may be repeated.  [default weight: {WEIGHT:g}]",
        metavar="PHRASE[:WEIGHT]",
    ),
    "boost_file": flag(MODEL, Path | None, "A file with a PHRASE[:WEIGHT] on each line."),
    "extra_lexicon": flag(MODEL, Path | None, "Phones for words that the lexicon lacks."),
    "acoustic_scale": flag(
        MODEL, float | None, "The weight of the acoustic scores.  [default: the model's own]"
    ),
    "word_penalty": flag(MODEL, float, "A cost that is added to each word of the lattice."),
    "rescore": flag(
        MODEL,
        str | None,
        "Rescore the lattices with this LM.  [default: the whole LM, if the graph has it pruned]",
        metavar="LM|none",
    ),
    "feature_config": flag(
        MODEL, Path | None, "Kaldi's mfcc.conf or the like.  [default: the one in conf/ that fits]"
    ),
    "ivector_extractor": flag(
        MODEL,
        Path | None,
        "The folder of Kaldi's final.ie.  [default: the one with the model's id]",
    ),
    **_tuned("beam", float, "Drop tokens that cost this much more than the best."),
    "search": flag(
        SEARCH,
        Search | None,
        "One pass; or two, which widen where they disagree.  [default: tracked; for CTC forward]",
    ),
    "jobs": flag(SEARCH, int | None, "Threads.  [default: one for each core]", "--jobs", "-j"),
    "network": flag(
        SEARCH,
        Network | None,
        "Search a graph of a pruned LM, or compose the whole LM during the search.  "
        "[default: dynamic; static with --graph or --rescore]",
    ),
    **_tuned("look_ahead", float, "The weight of the acoustic look-ahead in pruning; 0 is off."),
    **_tuned("max_active", int, "Narrow the beam where more tokens would go on."),
    **_tuned("min_active", int, "Widen the beam where fewer tokens would go on."),
    **_tuned("max_beam", float, "A second pass widens its beam up to this."),
    **_tuned("extra_beam", float, "It keeps tokens this far behind the worst tracked one."),
    **_tuned("track_beam", float, "It tracks the first pass's paths within this of the best."),
    **_tuned("beam_step", float, "Each round of islands widens the beam by this."),
    **_tuned("first", Direction, "The direction of tracked search's first pass."),
    "mbr": flag(OUTPUT, bool, "Choose the words by minimum Bayes risk decoding.", "--mbr"),
    "confidence": flag(
        OUTPUT,
        str | None,
        "How posteriors become confidences, as `tofro tune` fits it.  [default: the model's own]",
        metavar="SCALE,LEAST,MOST",
    ),
    "lattice_beam": flag(
        OUTPUT,
        float | None,
        "The lattice keeps the paths within this of the best.  "
        f"[default: {with_defaults(SearchOptions()).lattice_beam}]",
    ),
}
_DEFAULTS = {
    "model": EMBEDDED,
    "allow_pipes": False,
    "word_penalty": 0.0,
    "mbr": False,
    "reject": 1.0,
}

SCORING = (
    "model",
    "lexicon",
    "channel",
    "scores",
    "frame_shift",
    "feature_config",
    "ivector_extractor",
    "allow_pipes",
    "jobs",
)
GRAPHS = (*SCORING, "lm", "graph", "acoustic_scale")
NETWORKS = ("network", "rescore", "grammar", "reject", "boost", "boost_file", "extra_lexicon")
ALL = tuple(_FLAGS)


def numbers(text: str, kind: Callable[[str], Any], flag: str) -> list[Any]:
    """Read a flag's list."""
    try:
        return [kind(number) for number in text.replace(",", " ").split()]
    except ValueError:
        raise typer.BadParameter("give numbers with commas between them", param_hint=flag) from None


def also(*names: str) -> Callable[[Command], Command]:
    """Give a command these shared flags. It finds their values through its context."""
    flags = {name: (kind, _DEFAULTS.get(name)) for name, kind in _FLAGS.items() if name in names}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**values: Any) -> None:
            command(**{name: value for name, value in values.items() if name not in flags})

        parameters = list(inspect.signature(command).parameters.values())
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=value)
            for name, (kind, value) in flags.items()
        ]
        cast(Any, with_flags).__signature__ = inspect.Signature(parameters)
        with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_flags

    return decorate


def values(context: typer.Context, names: Iterable[str]) -> dict[str, Any]:
    """Return a command's values for those of these flags that it has."""
    return {name: context.params[name] for name in names if name in context.params}


def settings(context: typer.Context) -> Settings:
    """Return the settings that a command's flags describe."""
    given = dict(context.params)
    if "data_dir" in given and not given["scores"]:
        from ..corpus.data_dir import read_data_dir

        read_data_dir(given["data_dir"])  # a mistake there should not wait for the graphs
    listed = read_phrases(given["boost_file"]) if given.get("boost_file") else {}
    texts = [f"{text}:{weight}" for text, weight in listed.items()]
    given["phrases"] = phrases_of([*texts, *(given.get("boost") or ())])
    if given.get("confidence") is not None:
        given["confidence"] = numbers(given["confidence"], float, "--confidence")

    def record(kind: type[Record]) -> Record:
        names = (field.name for field in fields(cast(Any, kind)))
        return kind(**{name: _plain(given[name]) for name in names if name in given})

    return Settings(
        record(ModelSettings),
        record(NetworkSettings),
        record(CostSettings),
        record(SearchOptions),
        given.get("keep_reference", False),
    )


def _plain(value: Any) -> Any:
    return value.value if isinstance(value, StrEnum) else value


def transcriber(
    context: typer.Context, progress: Progress, *, is_live: bool = False
) -> "Transcriber":
    """Load what a command's flags name."""
    checked = settings(context)
    from ..recipes.transcribe.job import Transcriber

    return Transcriber(checked, context.params.get("jobs"), progress, is_live=is_live)
