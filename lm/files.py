"""Language models and their texts on disk."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.binary import BinaryReader
from ..base.embedded import locate_lm
from ..base.errors import FilePath, TofroError, file_error
from ..base.files import read_bytes, write_compressible
from ..base.text import clean_text, decompress, read_utf8
from ..fst import openfst
from ..fst.symbols import read_symbols
from . import const_arpa, sphinx_trie
from .arpa_reader import parse_arpa
from .arpa_writer import format_arpa
from .from_grammar import lm_of_grammar
from .model import BEGIN, END, LanguageModel
from .ngram_fst import read_ngram_fst
from .sentences import split_sentences


def read_lm(path: FilePath) -> LanguageModel:
    """Read an ARPA model, a Sphinx trie, or Kaldi's ``G.fst`` or ``G.carpa``, plain or compressed.

    The name ``en-us`` stands for the embedded model, unless a file has that name.
    """
    path = locate_lm(path)
    data = decompress(read_bytes(path), path)
    if data.startswith(sphinx_trie.MAGIC):
        lm = sphinx_trie.parse_sphinx_trie(data, path)
    elif data.startswith(openfst.MAGIC):
        lm = read_grammar(data, path)
    elif data.startswith(const_arpa.MAGIC):
        lm = const_arpa.ConstArpa(path).whole()
    elif data.startswith(b"mmap lm "):
        raise file_error(path, "this is a KenLM binary; give the ARPA file that it was made from")
    else:
        lm = parse_arpa(clean_text(data, path), path)
    for boundary in (BEGIN, END):
        if boundary not in lm.ids:
            raise file_error(path, f"the model has no {boundary}; add a 1-gram for it")
    return lm


def read_grammar(
    data: bytes, path: FilePath, symbols: dict[int, str] | None = None
) -> LanguageModel:
    head = openfst.read_header(reader := BinaryReader(data, path))
    symbols = head.symbols or symbols or read_symbols(Path(path).with_name("words.txt"))
    if (head.kind, head.arc_type) == ("ngram", "standard"):
        return read_ngram_fst(reader, symbols)
    fst = openfst.parse_openfst(data, path)[0]
    try:
        return lm_of_grammar(fst, symbols)
    except TofroError as error:
        raise file_error(path, str(error)) from None


def write_lm(lm: LanguageModel, path: FilePath) -> None:
    """Write a model as ARPA, compressed if the name ends in ``.gz``."""
    suffix = Path(path).suffix.lower()
    if suffix in (".bin", ".dmp", ".bz2", ".xz"):
        raise file_error(path, "tofro writes ARPA, plain or gzip; end the name in .arpa or .gz")
    write_compressible(path, format_arpa(lm))


class TextScores(NamedTuple):
    """Each line's base-10 log probability, and the words in all."""

    log_probs: Array
    words: int
    unknown: int

    @property
    def perplexity(self) -> float:
        """Each sentence's end counts as a word, and so does each unknown one."""
        with np.errstate(over="ignore"):
            return float(10 ** (-self.log_probs.sum() / (self.words + self.log_probs.size)))


def score_text(lm: LanguageModel, path: FilePath, *, normalize: bool = False) -> TextScores:
    """Score each line. A blank one counts too, unless it is last."""
    if not (text := read_utf8(path).rstrip()):
        raise file_error(path, "the file is empty; expected one sentence a line")
    words, numbers, lines = split_sentences(text, normalize)
    counts = np.bincount(numbers)
    return TextScores(
        lm.score_ids(lm.word_ids(words)[numbers], lines),
        int(counts[[word not in (BEGIN, END) for word in words]].sum()),
        int(counts[[word not in lm.ids for word in words]].sum()),
    )
