"""Kaldi's own ``HCLG.fst`` as a forward graph, with its weights untouched."""

from pathlib import Path

import numpy as np

from ..acoustic.kaldi.hmms import KaldiHmms
from ..acoustic.model import Position
from ..base.errors import file_error
from ..base.text import mapped
from ..fst.openfst import parse_openfst
from ..fst.symbols import read_symbols
from .hclg import LABEL, Graphs, Hclg


def read_kaldi_graph(path: Path, hmms: KaldiHmms) -> Graphs:
    """Relabel transition ids. Kaldi, too, gives a state's first frame and then its self-loops."""
    fst, symbols = parse_openfst(mapped(path), path)
    symbols = symbols or read_symbols(path.with_name("words.txt"))
    model, size = hmms.model, max(symbols) + 1
    if fst.arcs["ilabel"].view(np.uint32).max(initial=0) > model.owner.size:
        raise file_error(path, "this graph has transitions that the model lacks; give its --model")
    if fst.arcs["olabel"].view(np.uint32).max(initial=0) >= size or size > 100 * len(symbols):
        raise file_error(path, "words.txt is not this graph's; put its own beside it")
    if not (fst.arcs["weight"] > -np.inf).all() or not (fst.final > -np.inf).all():
        raise file_error(path, "it has weights that are no numbers; make it again")

    owners = np.arange(len(model.tuples)).repeat(2)
    (ids, state), labels = model.tuples[owners, :2].T, np.zeros(owners.size + 1, LABEL)
    labels["pdf"][1:], labels["is_loop"][2::2] = model.tuples[:, 2:].ravel(), True
    labels["topology"][1:], labels["state"][1:] = owners, hmms.first_states(owners)
    labels["is_entry"][1:], has_phones = state == 0, bool(hmms.folder.phones_files)
    labels["phone"][1:], labels["position"][1:] = (
        hmms.inventory.of_ids(ids) if has_phones else (ids, Position.SINGLE)
    )
    graph = Hclg(fst.with_ilabels(np.append(0, 2 * model.owner + 1 + model.is_loop)), labels)
    words = tuple(symbols.get(label, f"<{label}>") for label in range(1, size))
    unknown_costs = np.full_like(hmms.transitions, np.nan)
    marks_words = has_phones and hmms.inventory.has_positions
    meta = {"hmms": hmms.fingerprint, "marks_words": marks_words}
    return Graphs(graph, None, ("<eps>", *words), unknown_costs, meta)
