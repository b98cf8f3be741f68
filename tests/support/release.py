"""Describe the installed tofro, through its public names only, so that releases can be compared.

To pin a release, run this with that release installed: ``python release.py FOLDER MANUAL``, where
MANUAL is its docs/python.md. It writes a file of each stored format, and what is expected of them.
"""

import inspect
import itertools
import json
import re
import shutil
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stdout, suppress
from dataclasses import replace
from enum import EnumType
from functools import partial
from io import StringIO
from pathlib import Path
from typing import get_args

import typer.main

import tofro
import tofro.lattice
import tofro.posterior
import tofro.tagging
from tofro.cli.main import app, main

AUDIO = Path(__file__).parents[2] / "egs" / "demo" / "river.flac"
TEXT = "we walked down to the river"
MODULES = (tofro, tofro.lattice, tofro.posterior, tofro.tagging)
LEXICON = "we W IY\nwalked W AO K T\ndown D AW N\nto T UW\ntwo T UW\nthe DH AH\nriver R IH V ER\n"
TAGS = "PRP VBD RP TO DT NN"
JOURNALS = {
    "journal-of-a-graph": {"graph": "graph"},
    "journal-of-the-default-network": {"lexicon": "lexicon", "lm": "lm.arpa"},
    "journal-of-a-boost": {"lexicon": "lexicon", "lm": "lm.arpa", "boost": "we walked:1"},
}
KEYED_BY_DATA = ("failed", "speakers", "alignments", "unknown_words", "curves", "curves.*")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def public_names():
    """Return each name's parameters, or None if it is not called."""
    found = {}
    for module in MODULES:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_class = inspect.isclass(value)
            found[path] = None if is_class and issubclass(value, Exception) else signature(value)
            members = {*dir(value), *getattr(value, "__annotations__", ())} if is_class else ()
            for member in members:
                own = getattr(value, member, None)
                is_ours = inspect.isfunction(own) or inspect.ismethod(own)
                if member[0] != "_" or (is_ours and member in ("__call__", "__getitem__")):
                    found[f"{path}.{member}"] = signature(own) if is_ours else None
    return found


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return sorted(annotation)
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def commands(command=None, path="tofro"):
    """Return each command's flags and arguments."""
    command = command or typer.main.get_command(app)
    arguments = itertools.count()
    found = {path: {}}
    for own in command.params:
        names = [*own.opts, *own.secondary_opts]
        for name in names if own.param_type_name == "option" else [f"#{next(arguments)}"]:
            found[path][name] = {
                "required": own.required,
                "is_flag": getattr(own, "is_flag", False),
                "repeats": own.multiple or own.nargs == -1,
                "choices": _choices(command.callback.__annotations__[own.name]),
                "default": str(own.default),
            }
    for name, own in getattr(command, "commands", {}).items():
        found |= commands(own, f"{path} {name}")
    return found


def fields(value, path=""):
    """Yield the path of each field of some JSON."""
    if isinstance(value, list):
        for item in value:
            yield from fields(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            own = f"{path}.{'*' if path.endswith(KEYED_BY_DATA) else key}"
            yield own
            yield from fields(item, own)


def _run(*arguments):
    with redirect_stdout(printed := StringIO()), suppress(SystemExit):
        main(list(map(str, arguments)))
    return printed.getvalue()


def write_data(folder):
    folder.mkdir()
    shutil.copy(AUDIO, folder)
    (folder / "wav.scp").write_text(f"r {AUDIO.name}\n")
    (folder / "segments").write_text("a r 0 1.4\nb r 0.05 1.4\n")
    (folder / "text").write_text(f"a {TEXT}\nb {TEXT}\n")
    (folder / "utt2spk").write_text("a s\nb s\n")


def outputs(stored):
    """Run the commands in the current folder, and return each output file's JSON fields."""
    write_data(Path("data"))
    graph, sources = ("--graph", stored / "graph"), ("--lexicon", stored / "lexicon")
    _run("graph", "out/graph", *sources, "--lm", stored / "lm.arpa", "--max-ngrams", 2)
    _run("decode", "data", "out/decode", *graph, "--search", "islands")
    _run("align", "data", "out/align", *sources)
    _run("analyze", "data", "out/analyze", *graph)
    _run("tune", "data", "out/tune", *graph, "--every", 2)
    for name, arguments in {
        "transcribe": ("transcribe", AUDIO, "gone.wav", *graph, "--format", "json"),
        "score": ("score", "data", "out/decode", "--json", "--alignments"),
    }.items():
        Path(f"out/{name}.jsonl").write_text(_run(*arguments))
    found = {}
    for path in sorted(filter(Path.is_file, Path("out").rglob("*"))):
        texts = [path.read_text()] if path.suffix == ".json" else []
        texts += path.read_text().splitlines() if path.suffix == ".jsonl" else []
        found[path.as_posix()] = sorted({f for text in texts for f in fields(json.loads(text))})
    return found


def _best(lattice):
    return [[own.tagged_text, own.cost] for own in tofro.lattice.nbest(lattice, 2)]


def from_graph(stored):
    """The graph holds a pruned LM, so its lattices are rescored with the stored whole one."""
    found = {}
    for rescore, search in itertools.product((None, "none"), ("forward", "backward")):
        options = tofro.SearchOptions(search=search, beam=40, lattice_beam=10)
        recognizer = tofro.Recognizer(graph=stored / "graph", rescore=rescore, options=options)
        result = recognizer.transcribe(AUDIO)
        times = [[word.start, word.end] for word in result.words]
        found[f"{rescore} {search}"] = [result.cost, times, _best(result.lattice)]
    return found


def from_lattices(stored):
    return {
        own.id: [own.arcs.size, own.times[-1], _best(own), _best(rescore(own))]
        for rescore in [tofro.lattice.Rescorer(stored / "lm.arpa", encoding="lexicographic")]
        for name in ("lattices.tofro", "tagged.tofro")
        for own in tofro.lattice.read_lattices(stored / name)
    }


def from_index(stored):
    index = tofro.posterior.Index(stored / "index.tofro")
    return {
        phrase: [[m.id, m.posterior, m.count, m.hits] for m in index.search(phrase)]
        + [list(index.frequencies(phrase))]
        for phrase in ("river", "down to", "two")
    }


def from_tagger(stored):
    tagger = tofro.tagging.Tagger.load(stored / "tagger.tofro")
    lattice = next(iter(tofro.lattice.read_lattices(stored / "lattices.tofro")))
    return [tagger.order, tagger.tag(["we", "talked", "to"]), _best(tagger(lattice))]


def _set_up(stored):
    write_data(Path("data"))
    shutil.copytree(stored / "graph", "graph")
    for name in ("lexicon", "lm.arpa"):
        shutil.copy(stored / name, name)


def from_journal(name, stored):
    """Finish the interrupted run in the current folder. Return where it went on, and its end."""
    _set_up(stored)
    journal = (stored / f"{name}.tofro").read_bytes()
    Path("out").mkdir()
    where = json.dumps(str(Path("data").resolve())).encode()
    Path("out/unfinished.tofro").write_bytes(journal.replace(b'"DATA_DIR"', where))
    steps = []
    recognizer = tofro.Recognizer(**JOURNALS[name], progress=lambda *step: steps.append(step))
    summary = recognizer.decode("data", "out")
    steps = [done for task, done, _ in steps if task == "decoding"]
    records = map(json.loads, Path("out/results.jsonl").read_text().splitlines())
    lattices = map(_best, tofro.lattice.read_lattices("out"))
    return [steps[0], summary["wer"], [[r["text"], r["cost"]] for r in records], list(lattices)]


FORMATS = {
    "graph and whole LM": from_graph,
    "lattices": from_lattices,
    "index": from_index,
    "tagger": from_tagger,
    **{name: partial(from_journal, name) for name in JOURNALS},
}


def _store(stored):
    def interrupt(task, done, total):
        if done and task == "decoding":
            raise KeyboardInterrupt

    (stored / "lexicon").write_text(LEXICON)
    Path("text").write_text(f"{TEXT}\nwe walked to the river\nwe two walked down\n")
    tofro.write_lm(tofro.train_lm("text", smoothing="witten-bell"), stored / "lm.arpa")
    tofro.build_graph(
        stored / "graph", lexicon=stored / "lexicon", lm=stored / "lm.arpa", max_ngrams=2
    )
    _set_up(stored)
    tofro.Recognizer(graph="graph").decode("data", "whole")
    where = json.dumps(str(Path("data").resolve())).encode()
    for name, settings in JOURNALS.items():
        with suppress(KeyboardInterrupt):
            tofro.Recognizer(**settings, progress=interrupt).decode("data", name, jobs=1)
        journal = Path(name, "unfinished.tofro").read_bytes()
        (stored / f"{name}.tofro").write_bytes(journal.replace(where, b'"DATA_DIR"'))

    lattices = list(tofro.lattice.read_lattices(shutil.copy("whole/lattices.tofro", stored)))
    tofro.posterior.build_index(lattices, stored / "index.tofro", documents={"a": "d", "b": "d"})
    tagger = tofro.tagging.Tagger.train([list(zip(TEXT.split(), TAGS.split(), strict=True))])
    tagger.save(stored / "tagger.tofro")
    tagged = replace(tagger(lattices[0]), id="tagged")
    tofro.lattice.write_lattices([tagged], stored / "tagged.tofro")


def _in_new_folder(work, stored):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return work(stored)


def pin(stored, manual):
    warnings.simplefilter("ignore", tofro.TofroWarning)
    stored.mkdir(parents=True)
    _in_new_folder(_store, stored)
    documented = {*re.findall(r"\w+", manual.read_text()), "__call__", "__getitem__"}
    made_by_users = re.findall(r"`(\w+)\(", manual.read_text())
    names = {
        path: parameters if name[0].islower() or name[0] == "_" or name in made_by_users else None
        for path, parameters in sorted(public_names().items())
        if (name := path.rpartition(".")[2]) in documented
    }
    expected = {
        "results": {name: _in_new_folder(read, stored) for name, read in FORMATS.items()},
        "names": names,
        "commands": commands(),
        "outputs": _in_new_folder(outputs, stored),
    }
    for part, content in expected.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (stored / f"{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    pin(*(Path(argument).resolve() for argument in sys.argv[1:]))
