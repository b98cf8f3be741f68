"""Find a lexicon in a file or a folder, and read it in whatever form it has."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...acoustic.kaldi.biphones import read_phone_graph
from ...acoustic.kaldi.folder import LEXICON_GRAPH
from ...acoustic.kaldi.hmms import KaldiHmms
from ...acoustic.model import Hmms
from ...base.arrays import Array
from ...base.binary import BinaryReader
from ...base.errors import FilePath, TofroError, file_error
from ...base.text import mapped
from ...fst.fst import EPSILON, Fst
from ...fst.openfst import parse_openfst, read_header, read_openfst
from ...fst.symbols import read_symbols
from ..phrases import ExtraLexicon
from .recovery import recover_lexicon
from .text import BOUNDARY_FILE, PhoneIds, parse_lexicon, read_lexicon
from .words import Lexicon

GRAMMARS = ("G.fst", "Gr.fst")
"""The LMs that a lexicon's folder may hold."""

_IN_FOLDERS = (
    *("phones/align_lexicon.txt", "L.fst", LEXICON_GRAPH),
    *("lexiconp_silprob.txt", "lexiconp.txt", "lexicon.txt"),
)
_EXACT, _AFTER_DETERMINIZING = 1e-4, 0.02  # how far equal costs may differ


def locate_lexicon(path: FilePath) -> FilePath:
    """Let one of Kaldi's ``lang`` or ``dict`` folders stand for the lexicon in it."""
    if not Path(path).is_dir():
        return path
    if not (found := [name for name in _IN_FOLDERS if Path(path, name).is_file()]):
        raise file_error(path, f"none of {', '.join(_IN_FOLDERS)} is here; give a lexicon's file")
    return Path(path, found[0])


def _lang_files(path: Path) -> list[Path]:
    """Return ``L.fst`` and its symbols, if the lexicon is in a ``lang`` folder that has them."""
    folder = {"L.fst": path.parent, "align_lexicon.txt": path.parent.parent}.get(path.name)
    files = [folder / name for name in ("L.fst", "phones.txt", "words.txt")] if folder else []
    return files if all(map(Path.is_file, files)) or path.name == "L.fst" else []


def companions(path: FilePath) -> list[Path]:
    """Return the other files that bear on a lexicon."""
    names = (GRAMMARS[1], "words.txt") if Path(path).name == LEXICON_GRAPH else (BOUNDARY_FILE,)
    return _lang_files(Path(path)) or list(filter(Path.is_file, map(Path(path).with_name, names)))


def load_lexicon(path: FilePath, hmms: Hmms) -> Lexicon:
    """Of a ``lang`` folder, ``L.fst`` is read, since only that has the probabilities."""
    if Path(path).name == LEXICON_GRAPH:
        return _of_lexicon_graph(Path(path), hmms)
    notices = []
    if files := _lang_files(Path(path)):
        try:
            return _of_lang(files, hmms)
        except TofroError as error:
            if files[0] == Path(path):
                raise
            notices.append(f"took {path}, which has no probabilities, because of {error}")
    found = read_lexicon(path, hmms.phones, is_for_kaldi=isinstance(hmms, KaldiHmms))
    return found._replace(notices=notices + found.notices)


def load_extra_lexicon(extra: ExtraLexicon, hmms: Hmms) -> Lexicon:
    if not isinstance(extra, Mapping):
        return load_lexicon(extra, hmms)
    lines = list(enumerate((f"{word} {phones}" for word, phones in extra.items()), start=1))
    return parse_lexicon(lines, "extra_lexicon", hmms.phones) if lines else Lexicon({}, [])


def _of_lang(files: list[Path], hmms: Hmms) -> Lexicon:
    fst, names, words = read_openfst(files[0]), *map(read_symbols, files[1:])
    labels, inputs = np.unique(np.append(EPSILON, fst.arcs["ilabel"]), return_inverse=True)
    ids, phone_of = (
        PhoneIds(hmms.phones, is_exact=isinstance(hmms, KaldiHmms)),
        np.zeros(labels.size, int),
    )
    is_phone = np.array([bool(own) and names.get(own, "?")[0] != "#" for own in labels.tolist()])
    for i in np.flatnonzero(is_phone):
        try:
            phone_of[i] = ids[name := names.get(labels[i], "?")]
        except KeyError:
            raise file_error(files[0], ids.problem("a word", [name])) from None
    fst.arcs["ilabel"] = np.where(is_phone[inputs[1:]], inputs[1:], EPSILON)
    return _recovered(files[0], fst, words, phone_of, _EXACT)


def _of_lexicon_graph(path: Path, hmms: Hmms) -> Lexicon:
    if not isinstance(hmms, KaldiHmms):
        raise file_error(path, "this is a Kaldi model's graph; give that model as --model")
    fst = read_phone_graph(path, hmms.model).with_ilabels(np.append(0, hmms.model.tuples[:, 0]))
    phone_of = hmms.inventory.of_ids(np.arange(hmms.inventory.ids.max() + 1))[0]
    return _recovered(
        path, fst, _input_words(path.with_name(GRAMMARS[1])), phone_of, _AFTER_DETERMINIZING
    )


def _input_words(path: Path) -> dict[int, str]:
    """Return the word for each input label of ``Gr.fst``."""
    head = read_header(BinaryReader(data := mapped(path), path))
    symbols = head.symbols or read_symbols(path.with_name("words.txt"))
    if head.kind == "ngram":
        return symbols
    arcs = parse_openfst(data, path)[0].arcs
    inputs, first = np.unique(arcs["ilabel"], return_index=True)
    pairs = zip(inputs.tolist(), arcs["olabel"][first].tolist(), strict=True)
    return {label: symbols[word] for label, word in pairs if word and word in symbols}


def _recovered(
    path: Path, fst: Fst, words: dict[int, str], phone_of: Array, step: float
) -> Lexicon:
    try:
        if not (np.isfinite(fst.arcs["weight"]).all() and (fst.final > -np.inf).all()):
            raise TofroError("it has weights that are no numbers; make it again")
        return recover_lexicon(fst, words, phone_of, step)
    except TofroError as error:
        raise file_error(path, str(error)) from None
