"""The nodes and components of an nnet3 network, as its file has them."""

import re
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.errors import TofroError, file_error
from ....base.kaldi_reader import KaldiReader

Descriptor = Any
"""A node's name, a number's text, or a list of a function's name and its arguments."""

_FIELD = re.compile(r"([\w-]+)=(.*?)(?=\s+[\w-]+=|\s*$)")
_INTEGER_LISTS = {
    "TimeOffsets": 1,
    "RequiredTimeOffsets": 1,
    "ColumnMap": 1,
    "Sizes": 1,
    "Offsets": 2,
}
_DEEPEST = 100


class Node(NamedTuple):
    """A line of the network's config."""

    kind: str
    fields: dict[str, str]
    input: Descriptor


class Component(NamedTuple):
    """A component's type, and the first value after each of its tokens."""

    kind: str
    values: dict[str, Any]

    def whole(self, *names: str) -> int:
        """Return the first of these that there is."""
        value = self.values[next((name for name in names if name in self.values), names[0])]
        return int(np.frombuffer(value, "<i4")[0] if isinstance(value, bytes) else value)

    def real(self, name: str, default: float | None = None) -> float:
        value = self.values[name] if default is None else self.values.get(name, default)
        return float(
            np.frombuffer(value, f"<f{len(value)}")[0] if isinstance(value, bytes) else value
        )

    def array(self, name: str) -> Array:
        return np.asarray(self.values[name], float)


class Nnet(NamedTuple):
    """The nodes that the output depends on, each after its inputs, and their components."""

    nodes: dict[str, Node]
    components: dict[str, Component]
    priors: Array


def unsupported(reader: KaldiReader, what: str) -> TofroError:
    problem = f"tofro cannot run this network's {what}"
    return file_error(reader.path, f"{problem}; run nnet3-compute, and give its output as --scores")


def read_nnet(reader: KaldiReader, known: frozenset[str]) -> Nnet:
    """Read what follows the transition model. Every component in use must be of a known kind."""
    reader.token("<Nnet3>")
    nodes = {}
    for line in reader.until(b"<NumComponents> ").decode(errors="replace").splitlines():
        if fields := dict(_FIELD.findall(line)):
            source = fields.get("input") or fields.get("input-node")
            nodes[fields["name"]] = Node(line.split()[0], fields, source and _parsed(source))
    inputs, waiting = dict[str, list[str]](), ["output"]
    for name in waiting:  # which grows
        if name not in inputs:
            inputs[name] = [own for own in names_in(nodes[name].input) if own in nodes]
            waiting += inputs[name]

    wanted, components = {nodes[name].fields.get("component") for name in inputs}, {}
    for _ in range(reader.whole()):
        reader.token("<ComponentName>")
        name, kind = reader.token(), reader.token().strip("<>")
        if name not in wanted:
            reader.until(f"</{kind}> ".encode())
        elif kind in known:
            components[name] = Component(kind, _read_values(reader, f"</{kind}>"))
        elif re.fullmatch(r"\w+Component", kind, re.ASCII):
            raise unsupported(reader, kind)
        else:
            raise reader.damaged(f"expected a component, found {kind[:20]!r}")
    reader.token("</Nnet3>")
    reader.until(b"<Priors> ")
    try:
        order = TopologicalSorter(inputs).static_order()
        return Nnet({name: nodes[name] for name in order}, components, reader.vector())
    except CycleError:
        raise unsupported(reader, "recurrence") from None


def _parsed(text: str) -> Descriptor:
    stack: list[list[Descriptor]] = [[]]
    for word in re.findall(r"[()]|[^\s(),]+", text):
        if word == "(":
            stack.append([stack[-1].pop()])
        elif word == ")":
            inner = stack.pop()
            stack[-1].append(inner)
        else:
            stack[-1].append(word)
        if len(stack) > _DEEPEST:
            raise ValueError
    ((whole,),) = stack
    return whole


def names_in(descriptor: Descriptor) -> list[str]:
    if isinstance(descriptor, list):
        return [name for part in descriptor[1:] for name in names_in(part)]
    return [descriptor] if descriptor else []


def _read_values(reader: KaldiReader, end: str) -> dict[str, Any]:
    """In a binary file, nothing tells an integer from a float, so those stay bytes."""
    values: dict[str, Any] = {}
    while (token := reader.token()) != end:
        if not token.startswith("<"):
            raise reader.damaged(f"expected a token, found {token[:20]!r}")
        while not _next(reader).startswith(b"<"):
            values.setdefault(token[1:-1], _read_value(reader, token[1:-1]))
    return values


def _next(reader: KaldiReader) -> bytes:
    return (
        reader.data[reader.offset : reader.offset + 2]
        if reader.is_binary
        else reader.peek().encode()
    )


def _read_value(reader: KaldiReader, name: str) -> Any:
    head = _next(reader)
    if not reader.is_binary:
        if head != b"[":
            return {"T": 1, "F": 0}.get(word := reader.token(), word)
        return reader.vector() if name in _INTEGER_LISTS else reader.matrix()
    if head in (b"FV", b"DV", b"FM", b"DM", b"CM"):
        return reader.vector() if head.endswith(b"V") else reader.matrix()
    size = reader.integer(np.int8)
    if size in (ord("T"), ord("F")):
        return size == ord("T")
    if abs(size) not in (4, 8):
        raise reader.damaged(f"expected a value for <{name[:20]}>")
    if name in _INTEGER_LISTS:
        return reader.array(np.int32, _INTEGER_LISTS[name] * reader.integer())
    return reader.array(np.uint8, abs(size)).tobytes()
