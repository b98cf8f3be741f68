"""HTK's Standard Lattice Format, as in the HTK Book."""

import math
import re
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array, row_ids
from ...base.errors import TofroError
from ...base.tokens import tokenize
from ..lattice import NO_WORD, Lattice
from .columns import joined, text
from .fst_text import LineError
from .table import FINAL, Table

_NULL = "!NULL"
_SILENT = {_NULL, "!ENTER", "!EXIT", "!SENT_START", "!SENT_END", "<s>", "</s>", "<sil>"}
_SHORT = {"UTTERANCE": "U", "NODES": "N", "LINKS": "L", "WORD": "W", "START": "S", "END": "E"}
_SHORT |= {"time": "t", "acoustic": "a", "language": "l", "ngram": "n"}
_QUOTED = re.compile(rb"""=(["'])((?:\\.|(?!\1)[^\\\n])*)\1(?=\s|\Z)""")
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)")
_COMMENT = re.compile(rb"^[ \t]*#.*", re.MULTILINE)
_HEADER_AFTER_BODY = re.compile(rb"^[ \t]*[IJ]=.*\n(?=(?:[ \t]*(?:#.*)?\n)*[ \t]*[VUN]\w*=)", re.M)
_UTTERANCE = re.compile(rb"(?<!\S)U(?:TTERANCE)?=(\S+)")


def split_lattices(data: bytes) -> Iterator[tuple[str | None, int, bytes]]:
    """Yield the name, the first line and the text of each lattice in a file."""
    cuts, line = [match.end() for match in _HEADER_AFTER_BODY.finditer(data)], 1
    for begin, end in zip([0, *cuts], [*cuts, len(data)], strict=True):
        block = _QUOTED.sub(lambda m: b"=" + re.sub(rb"\\? ", rb"\\040", m[2]), data[begin:end])
        name = _UTTERANCE.search(_COMMENT.sub(b"", block))
        yield name and _unescaped(name[1].decode()), line, block.replace(b"\\ ", b"\\040")
        line += block.count(b"\n")


def _unescaped(value: str) -> str:
    def letter(escape: re.Match[bytes]) -> bytes:
        return bytes([int(escape[1], 8)]) if len(escape[1]) == 3 else escape[1]

    return _ESCAPE.sub(letter, value.encode()).decode(errors="replace")


class _Fields:
    """The ``name=value`` fields of a lattice, and which lines are its header, nodes and links."""

    def __init__(self, block: bytes) -> None:
        tokens = tokenize(_COMMENT.sub(b"", block))
        self.line, (begins, ends) = row_ids(tokens.lines), tokens.spans.T
        signs = np.append(np.flatnonzero(tokens.text == ord("=")), tokens.text.size)
        sign = signs[np.searchsorted(signs, begins)]
        if (bad := sign + 1 >= ends).any():
            found = tokens.string(bad.argmax())
            problem = f"expected name=value, found {found!r}; the file may be cut short"
            raise LineError(self.line[bad.argmax()], problem)
        self.values = tokens._replace(spans=np.column_stack((sign + 1, ends)))
        names = tokens._replace(spans=np.column_stack((begins, sign)))
        self.ids, spellings = names.intern(np.arange(begins.size))
        self.names = np.array([_SHORT.get(name, name) for name in spellings], object)
        self.nodes, self.links = (self.line[self.named(name)] for name in "IJ")
        self.header = np.setdiff1d(self.line, np.concatenate((self.nodes, self.links)))

    def named(self, name: str) -> Array:
        return np.flatnonzero((self.names == name)[self.ids])

    def on(self, lines: Array, name: str) -> tuple[Array, Array]:
        """Return which of these lines have a field, and its tokens."""
        token = np.full(self.line[-1] + 1, -1)
        token[self.line[self.named(name)]] = self.named(name)
        return token[lines] >= 0, token[lines][token[lines] >= 0]

    def numbers(self, lines: Array, name: str, default: Array | float | None) -> Array:
        """Return a field of each line. With no default, it must be there."""
        present, tokens = self.on(lines, name)
        values = np.full(lines.size, np.nan) if default is None else np.zeros(lines.size) + default
        values[present] = self.values.numbers(tokens)
        if (bad := np.isnan(values) & (present | (default is None))).any():
            raise LineError(lines[bad.argmax()], f"expected {name}= and a number")
        return values

    def setting(self, name: str, default: float) -> float:
        values = self.numbers(self.header[self.on(self.header, name)[0]], name, None)
        return float(values[-1]) if values.size else default

    def node_ids(self, lines: Array, name: str, size: int) -> Array:
        values = self.numbers(lines, name, None)
        if (bad := ~((values >= 0) & (values < size) & (np.floor(values) == values))).any():
            raise LineError(lines[bad.argmax()], f"{name}= names none of the {size} nodes")
        return values.astype(np.int64)


def parse_slf(block: bytes) -> Table:
    """Parse one lattice. Costs are divided by ``lmscale``; the word penalty is a graph cost.

    As in HTK's ``HNet.c``, ``base`` bears on the links' scores, and on nothing in the header.
    """
    fields = _Fields(block)
    nodes, links, setting = fields.nodes, fields.links, fields.setting
    if fields.named("SUBLAT").size:
        raise TofroError("tofro reads no sub-lattices; expand them first")
    declared = setting("N", nodes.size), setting("L", links.size)
    if links.size != declared[1] or (nodes.size and nodes.size != declared[0]):
        claim = f"the lattice declares {declared[0]:g} nodes and {declared[1]:g} links"
        raise TofroError(f"{claim}, but holds {nodes.size} and {links.size}; it may be cut short")
    if not (size := nodes.size or int(min(max(declared[0], 0), 2 * links.size))):
        raise TofroError("the lattice is empty; check the program that wrote it")
    size += 1  # some programs count from 1
    number, source, target = (
        fields.node_ids(*at, size) for at in ((nodes, "I"), (links, "S"), (links, "E"))
    )
    times = np.full(size + 1, np.nan)
    times[number] = setting("tscale", 1) * fields.numbers(nodes, "t", np.nan)

    (on_node, node_words), (on_link, link_words) = fields.on(nodes, "W"), fields.on(links, "W")
    ids, spellings = fields.values.intern(np.concatenate((node_words, link_words)))
    spellings = [*map(_unescaped, spellings), _NULL]
    is_penalized = np.array([spelling != _NULL for spelling in spellings])  # even a pause is
    spellings = [NO_WORD if spelling in _SILENT else spelling for spelling in spellings]
    word_at = np.full(size, len(spellings) - 1)
    word_at[number[on_node]] = ids[: node_words.size]

    everyone = np.concatenate((number, source, target))
    starts, ends = (
        np.setdiff1d(everyone, others)
        if math.isnan(given := setting(name, math.nan))
        else np.intersect1d(everyone, [given]).astype(np.int64)
        for name, others in (("start", target), ("end", source))
    )
    if not (starts.size and ends.size):
        raise TofroError("the lattice has a cycle, or no start or end; tofro reads acyclic ones")

    # A node's word ends there. In pocketsphinx's files it begins there.
    begins = b"generated by PocketSphinx" in block
    label = word_at[source if begins else target]
    label[on_link] = ids[node_words.size :]
    outer = np.full(size, len(spellings) - 1)
    before, after = (outer[starts], word_at[ends]) if begins else (word_at[starts], outer[ends])

    base = math.e if setting("base", 1) == 1 else setting("base", 1)  # to HTK, 1 means e
    if not 0 <= base < math.inf:
        raise TofroError(f"base={base:g} is no base for logarithms; correct it")

    def costs(name: str, default: Array | float = float(base == 0)) -> Array:
        values = fields.numbers(links, name, default)
        with np.errstate(divide="ignore", invalid="ignore"):
            return -np.log(values) if base == 0 else -math.log(base) * values

    lm_scale, penalty = setting("lmscale", 1), -setting("wdpenalty", 0)
    unit = lm_scale if lm_scale > 0 else 1.0
    is_word = np.array([spelling != NO_WORD for spelling in spellings])
    graph = lm_scale * costs("l", fields.numbers(links, "n", float(base == 0)))
    graph = (graph + setting("prscale", 1) * costs("r") + penalty * is_penalized[label]) / unit

    # Extra nodes before the start and after the end carry those nodes' own words, if need be.
    rows = [(source, target, label)]
    start, last = int(starts[0]), ends
    if starts.size > 1 or is_word[before].any():
        start, times[size] = size, 0 * times[starts[0]]
        rows.append((np.full(starts.size, size), starts, before))
    if is_word[after].any():
        last, times = np.array([size + 1]), np.append(times, times[ends].max())
        rows.append((ends, np.full(ends.size, size + 1), after))
    rows.append((last, np.full(last.size, FINAL), outer[: last.size]))
    source, target, label = map(np.concatenate, zip(*rows, strict=True))
    graph, acoustic = (np.pad(part, (0, source.size - part.size)) for part in (graph, costs("a")))
    none = np.zeros(source.size, np.int64)
    scale = setting("acscale", 1) / unit
    return Table(
        start, source, target, label, spellings, graph, acoustic, none, none[:0], times, scale
    )


def _escaped(value: str) -> str:
    return re.sub(
        r"""[\\\s]|^["']""", lambda m: "".join(f"\\{b:03o}" for b in m[0].encode()), value
    )


def format_slf(lattice: Lattice, *, words_on_nodes: bool, base: float) -> str:
    """Return a lattice's text. Its whole graph cost goes into ``l``."""
    arcs, source, times = lattice.arcs, lattice.sources, lattice.times
    words = np.array([_NULL, *map(_escaped, lattice.words[1:])], object)
    target = arcs["next"]
    scores = [arcs[part] / np.float32(-math.log(base)) + 0 for part in ("acoustic", "graph")]
    if words_on_nodes:  # a node for each word that ends at a node, with a free link to it
        spoken = arcs["word"] > 0
        pairs, which = np.unique(
            target[spoken] * np.int64(words.size) + arcs["word"][spoken], return_inverse=True
        )
        node, word = np.divmod(pairs, words.size)
        target = np.concatenate((target, node))
        target[np.flatnonzero(spoken)] = times.size + which
        source = np.concatenate((source, times.size + np.arange(node.size)))
        scores = [np.pad(part, (0, node.size)) for part in scores]
        node_words, link_words = " W=" + words[np.pad(word, (times.size, 0))], ""
        times = np.concatenate((times, times[node]))
    else:
        node_words, link_words = "", " W=" + words[arcs["word"]]

    header = f"VERSION=1.0\nUTTERANCE={_escaped(lattice.id)}\n"
    header += "" if base == math.e else f"base={base!r}\n"
    header += f"lmscale={1 / lattice.acoustic_scale!r} wdpenalty=0.0\n"
    header += f"start=0 end={lattice.num_nodes - 1}\nN={times.size} L={source.size}\n"
    stamps = np.where(np.isnan(times), "", " t=" + text(times.round(4)))
    nodes = "I=" + text(np.arange(times.size)) + stamps + node_words
    links = "J=" + text(np.arange(source.size)) + " S=" + text(source) + " E=" + text(target)
    links = links + link_words + " a=" + text(scores[0]) + " l=" + text(scores[1])
    return header + joined(nodes) + joined(links)
