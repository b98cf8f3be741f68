"""Parse the JSpeech Grammar Format (JSGF), version 1.0, into its rules and imports."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...base.errors import FilePath, TofroError, file_error
from ...base.text import composed

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/)
    |<(?P<rule>[^<>\s]+)>|/(?P<weight>[^/*\n][^/\n]*)/
    |\{(?P<tag>(?:\\.|[^\\}])*)\}|"(?P<quoted>(?:\\.|[^\\"\n])*)"
    |(?P<mark>[;=|*+()\[\]])|(?P<word>(?:[^\s;=|*+()\[\]<>{}"/]|(?<=\w)/(?=\w))+)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSING = {"(": ")", "[": "]"}


class Token(NamedTuple):
    kind: str
    text: str
    line: int


class Expansion(NamedTuple):
    """By its kind, the ``value`` is words, a rule's name, a tag, or the alternatives' costs."""

    kind: str  # words, rule, tag, either, sequence, optional, * or +
    line: int
    value: Any = None
    parts: tuple["Expansion", ...] = ()


class Rule(NamedTuple):
    expansion: Expansion
    is_public: bool


class Source(NamedTuple):
    """One file's grammar."""

    name: str
    imports: list[Token]
    rules: dict[str, Rule]


def _tokens(text: str, path: FilePath) -> Iterator[Token]:
    at, line = 0, 1
    while at < len(text):
        if not (found := _TOKEN.match(text, at)):
            raise file_error(
                path, f"this {text[at]} has no partner; close it, or put it in quotes", line
            )
        kind = str(found.lastgroup)
        if kind != "skip":
            own = re.sub(r"\\(.)", r"\1", found[kind]) if kind in ("tag", "quoted") else found[kind]
            yield Token(kind, composed(own), line)
        at, line = found.end(), line + found[0].count("\n")
    yield Token("end", "", line)


class Parser:
    def __init__(self, text: str, path: FilePath) -> None:
        self._path, self._tokens = path, _tokens(text, path)
        self._next = next(self._tokens)

    def _error(self, expected: str) -> TofroError:
        found = "the end of the file" if self._next.kind == "end" else repr(self._next.text[:30])
        return file_error(self._path, f"expected {expected}, found {found}", self._next.line)

    def _take(self, kind: str, *texts: str) -> Token | None:
        token = self._next
        if token.kind != kind or (texts and token.text not in texts):
            return None
        self._next = next(self._tokens, token)
        return token

    def _need(self, kind: str, expected: str, *texts: str) -> Token:
        if token := self._take(kind, *texts):
            return token
        raise self._error(expected)

    def source(self) -> Source:
        if self._take("word", "#JSGF"):
            while self._take("word"):
                pass
            self._need("mark", "; after the header", ";")
        self._need("word", "`grammar NAME;`", "grammar")
        found = Source(self._need("word", "the grammar's name").text, [], {})
        self._need("mark", "; after the grammar's name", ";")
        while self._take("word", "import"):
            found.imports.append(self._need("rule", "a name such as <grammar.rule> or <grammar.*>"))
            self._need("mark", "; after the import", ";")
        while not self._take("end"):
            is_public = bool(self._take("word", "public"))
            name = self._need("rule", "a rule, such as `<name> = words;`")
            if name.text in found.rules or name.text in ("NULL", "VOID"):
                raise file_error(
                    self._path, f"<{name.text}> is already defined; rename it", name.line
                )
            self._need("mark", "= after the rule's name", "=")
            found.rules[name.text] = Rule(self._alternatives(), is_public)
            self._need("mark", f"; at the end of <{name.text}>", ";")
        return found

    def _alternatives(self) -> Expansion:
        line, weights, parts = self._next.line, [], list[Expansion]()
        while not parts or self._take("mark", "|"):
            if weight := self._take("weight"):
                weights.append(self._weight(weight))
            parts.append(self._sequence())
        if weights and (len(weights) < len(parts) or not sum(weights)):
            problem = (
                "give each of these alternatives a weight, not all 0, or give none of them one"
            )
            raise file_error(self._path, problem, line)
        total = sum(weights)
        costs = [math.log(total) - math.log(own) if own else math.inf for own in weights]
        return Expansion("either", line, costs or [0.0] * len(parts), tuple(parts))

    def _weight(self, token: Token) -> float:
        if not re.fullmatch(
            r"(\d{1,30}\.?\d{0,30}|\.\d{1,30})(e[-+]?\d\d?)?[fd]?",
            text := token.text.strip().lower(),
        ):
            raise file_error(
                self._path, f"/{text[:20]}/ is no weight; write one such as /2.5/", token.line
            )
        return float(text.rstrip("fd"))

    def _sequence(self) -> Expansion:
        parts = []
        while item := self._item():
            while token := self._take("mark", "*", "+") or self._take("tag"):
                kind = "tag" if token.kind == "tag" else token.text
                item = Expansion(kind, token.line, token.text.strip(), (item,))
            parts.append(item)
        if not parts:
            raise self._error("a word, a rule, a group or <NULL>")
        return Expansion("sequence", parts[0].line, None, tuple(parts))

    def _item(self) -> Expansion | None:
        if token := self._take("word") or self._take("quoted"):
            return Expansion("words", token.line, token.text.split())
        if token := self._take("rule"):
            return Expansion("rule", token.line, token.text)
        if not (token := self._take("mark", *_CLOSING)):
            return None
        inner, closing = self._alternatives(), _CLOSING[token.text]
        self._need("mark", f"{closing} for the {token.text} on line {token.line}", closing)
        return inner if closing == ")" else Expansion("optional", token.line, None, (inner,))
