"""Turn a JSGF grammar, with those that it imports, into an acceptor."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...base.errors import FilePath, TofroError, file_error
from ...base.files import read_bytes
from ...base.text import clean_text, decompress
from .acceptor import END, START, Grammar
from .jsgf_syntax import Expansion, Parser, Source

_ENCODING = re.compile(rb"\s*#JSGF\s+\S+\s+([\w-]+)")
_SUFFIXES = (".gram", ".jsgf", ".grm")


def read_grammar_text(path: FilePath) -> str:
    """A JSGF header may name an encoding. That counts only where the file is not Unicode."""
    data = decompress(read_bytes(path), path)
    try:
        return clean_text(data, path).decode()
    except TofroError:
        if found := _ENCODING.match(data):
            with suppress(LookupError, UnicodeError):
                return clean_text(data.decode(found[1].decode()).encode(), path).decode()
        raise


class _Module(NamedTuple):
    path: Path
    source: Source


_Open = dict[tuple[Path, str], tuple[int, int]]
"""The rules that are being expanded, with the states between which each lies."""


class _Builder:
    def __init__(self, text: str, path: Path) -> None:
        self.main, self.grammar = _Module(path, Parser(text, path).source()), Grammar()
        self._modules = {self.main.source.name: self.main}
        waiting = [self.main]
        for module in waiting:  # which grows
            for token in module.source.imports:
                name, _, rule = token.text.rpartition(".")
                if name not in self._modules:
                    waiting.append(self._load(name, module, token.line))
                if rule != "*" and not self._exports(self._modules[name], rule):
                    problem = f"{name} has no public rule <{rule}>; correct the import"
                    raise file_error(module.path, problem, token.line)
        for module in waiting:
            for own in module.source.rules.values():
                self._check_names(module, own.expansion)

    def _load(self, name: str, by: _Module, line: int) -> _Module:
        """A grammar ``a.b`` lies beside the importing file, as ``a/b``, ``a.b`` or ``b``."""
        stems = (
            (name.replace(".", "/"), name, name.rpartition(".")[2])
            if re.fullmatch(r"[\w-]+(\.[\w-]+)*", name)
            else ()
        )
        places = (
            folder / (stem + end)
            for folder in (by.path.parent, self.main.path.parent)
            for stem in stems
            for end in _SUFFIXES
        )
        if not (path := next(filter(Path.is_file, places), None)):
            problem = f"found no grammar {name!r} to import; put its .gram file beside this one"
            raise file_error(by.path, problem, line)
        self._modules[name] = _Module(path, Parser(read_grammar_text(path), path).source())
        return self._modules[name]

    @staticmethod
    def _exports(module: _Module, rule: str) -> bool:
        return rule in module.source.rules and module.source.rules[rule].is_public

    def _check_names(self, module: _Module, expansion: Expansion) -> None:
        if expansion.kind == "rule" and expansion.value not in ("NULL", "VOID"):
            self._resolve(module, expansion)
        for part in expansion.parts:
            self._check_names(module, part)

    def _resolve(self, module: _Module, reference: Expansion) -> tuple[_Module, str]:
        """A file's own rules come first. A name may have its grammar's before it."""
        qualifier, _, rule = reference.value.rpartition(".")

        def fits(name: str) -> bool:
            return qualifier in ("", name, name.rpartition(".")[2])

        if rule in module.source.rules and fits(module.source.name):
            return module, rule
        imported = (token.text.rpartition(".") for token in module.source.imports)
        names = {name for name, _, own in imported if own in ("*", rule) and fits(name)}
        if not names and qualifier:  # a full name needs no import
            names = {qualifier}
            if qualifier not in self._modules:
                self._load(qualifier, module, reference.line)
        found = sorted(name for name in names if self._exports(self._modules[name], rule))
        if len(found) == 1:
            return self._modules[found[0]], rule
        problem = f"<{reference.value}> is not defined; define it, or import it"
        if found:
            problem = f"<{rule}> is in {' and '.join(found)}; write one, as in <{found[0]}.{rule}>"
        raise file_error(module.path, problem, reference.line)

    def add_rule(
        self, module: _Module, name: str, source: int, target: int, line: int, active: _Open
    ) -> None:
        """A rule that refers to itself at its very end only goes back to its own beginning."""
        entry, end = active.get((module.path, name), (None, target))
        if end != target:
            problem = f"<{name}> refers to itself before its end, which JSGF does not allow"
            raise file_error(module.path, f"{problem}; use * or +", line)
        if entry is None:
            entry = self.grammar.new_state()
            inner = active | {(module.path, name): (entry, target)}
            self._add(module, module.source.rules[name].expansion, entry, target, inner)
        self.grammar.add(source, entry)

    def _add(
        self, module: _Module, own: Expansion, source: int, target: int, active: _Open
    ) -> None:
        """Add no arc into ``source`` and none out of ``target``, since others share them."""
        grammar = self.grammar
        if own.kind == "words" and own.value:
            grammar.add_words(source, target, own.value, f"{module.path}:{own.line}")
        elif own.kind == "words" or (own.kind, own.value) == ("rule", "NULL"):
            grammar.add(source, target)
        elif own.kind == "rule" and own.value != "VOID":
            self.add_rule(*self._resolve(module, own), source, target, own.line, active)
        elif own.kind == "sequence":
            states = [source, *(grammar.new_state() for _ in own.parts[1:]), target]
            for i, part in enumerate(own.parts):
                self._add(module, part, states[i], states[i + 1], active)
        elif own.kind == "either":
            for part, cost in zip(own.parts, own.value, strict=True):
                if cost < math.inf:
                    first = grammar.new_state() if cost else source
                    self._add(module, part, first, target, active)
                    if cost:
                        grammar.add(source, first, cost)
        elif own.kind == "optional":
            grammar.add(source, target)
            self._add(module, own.parts[0], source, target, active)
        elif own.kind != "rule":
            first, last = grammar.new_state(), grammar.new_state()
            grammar.add(source, first)
            self._add(module, own.parts[0], first, last, active)
            grammar.add(last, target, tag=own.value if own.kind == "tag" else None)
            if own.kind != "tag":
                grammar.add(last, first)
            if own.kind == "*":
                grammar.add(source, target)


def parse_jsgf(text: str, path: FilePath) -> Grammar:
    """Its sentences are those of all its public rules."""
    try:
        builder = _Builder(text, Path(path))
        public = [name for name, own in builder.main.source.rules.items() if own.is_public]
        for name in public:
            builder.add_rule(builder.main, name, START, END, 0, {})
    except RecursionError:
        raise file_error(path, "its rules are nested too deeply; flatten them") from None
    if not public:
        raise file_error(path, "it has no public rule; write `public` before the one to be spoken")
    return builder.grammar
