"""Read a grammar in any of its forms. The content tells which."""

import math
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from ...base.errors import FilePath, file_error
from ...base.text import composed
from ...fst.symbols import read_symbols
from ..phrases import GrammarSource
from .acceptor import END, START, UNKNOWN_WORD, Grammar
from .jsgf import parse_jsgf, read_grammar_text

_JSGF = re.compile(r"^\s*(#JSGF\b|grammar\s+[\w.-]+\s*;|public\s*<[^<>\s]+>\s*=)", re.MULTILINE)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|Infinity"
_FST_LINE = re.compile(rf"(\d+)(?:\s+(\d+)\s+(\S+)(?:\s+(\S+))??)?(?:\s+({_NUMBER}))?")
_EPSILONS = ("<eps>", "<epsilon>", "ε")
_IN_PYTHON = "grammar"


def names_file(source: object) -> bool:
    """A text has several lines, or JSGF's header."""
    if isinstance(source, str):
        return "\n" not in source and not source.lstrip().startswith("#JSGF")
    return isinstance(source, os.PathLike)


def read_grammar(source: GrammarSource) -> Grammar:
    if isinstance(source, str | os.PathLike):
        path = source if names_file(source) else _IN_PYTHON
        text = read_grammar_text(source) if names_file(source) else str(source)
        if _JSGF.search(text):
            return parse_jsgf(text, path)
        lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), start=1)]
        lines = [(n, line) for n, line in lines if line and not re.match(r"#(\s|$|#)", line)]
        if any(re.match(r"\d+\s+\d+\s+\S", line) for _, line in lines[:1]):
            return _parse_acceptor(lines, path)
        return _parse_list(lines, path)
    return _parse_list(list(enumerate(source, start=1)), _IN_PYTHON)


def _parse_list(lines: list[tuple[int, str]], path: FilePath) -> Grammar:
    """Any of the phrases may follow another. Quotes and punctuation around words are dropped."""
    grammar = Grammar(is_list=True)
    for number, line in lines:
        words = [own for word in composed(line).split() if (own := _bare(word))]
        if words and words != [UNKNOWN_WORD]:  # which --reject governs
            grammar.add_words(START, END, words, f"{path}:{number}")
    if not grammar.arcs:
        raise file_error(path, "the grammar has no phrases; write one on each line")
    return grammar


def _bare(word: str) -> str:
    if word in ("[unk]", UNKNOWN_WORD):
        return UNKNOWN_WORD
    word = word.replace("’", "'")
    return word.strip("".join(c for c in word if unicodedata.category(c)[0] == "P" and c != "'"))


def _parse_acceptor(lines: list[tuple[int, str]], path: FilePath) -> Grammar:
    """Where an arc has an output that is not its word, that is a tag."""
    grammar, states, beside = Grammar(), dict[str, int](), Path(path).with_name("words.txt")
    rows: list[tuple[Any, ...]] = []
    for number, line in lines:
        if not (found := _FST_LINE.fullmatch(line)):
            layout = "`source target word [weight]` or `state [weight]`"
            raise file_error(path, f"expected {layout}, as in OpenFst's text form", number)
        rows.append((number, *found.groups()))
    has_numbers = all(word is None or word.isdecimal() for _, _, _, word, _, _ in rows)
    symbols = read_symbols(beside) if has_numbers and beside.is_file() else {}
    repeats = has_numbers and all(
        output or word in (None, weight) for *_, word, output, weight in rows
    )

    def state(name: str) -> int:
        if name not in states:
            states[name] = grammar.new_state()
        return states[name]

    grammar.add(START, state(rows[0][1]))
    for number, source, target, word, output, weight in rows:
        cost = 0.0 if weight is None or (repeats and word and not output) else float(weight)
        word, output = (
            own and composed(symbols.get(int(own), own) if symbols and own.isdecimal() else own)
            for own in (word, output)
        )
        if cost == math.inf:
            continue
        if cost < -1e6 or (word in _EPSILONS and cost < 0):
            raise file_error(path, "a weight is too low; ε arcs may have no negative one", number)
        if word is None:
            grammar.add(state(source), END, cost)
            continue
        last, tag = grammar.new_state(), None if output in (word, *_EPSILONS) else output
        if word in _EPSILONS:
            grammar.add(state(source), last, cost)
        else:
            grammar.add_words(state(source), last, [word], f"{path}:{number}", cost)
        grammar.add(last, state(target), tag=tag)
    return grammar
