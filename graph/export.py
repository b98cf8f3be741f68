"""Write both graphs as OpenFst files, for Kaldi's decoders and OpenFst's tools."""

from pathlib import Path

import numpy as np

from ..acoustic.kaldi.hmms import KaldiHmms
from ..acoustic.model import Hmms
from ..base.arrays import group_splits, ranges
from ..base.files import write_text
from ..fst.bridge import NativeFst
from ..fst.fst import Fst, make_arcs
from ..fst.openfst import write_openfst
from .hclg import Graphs, Hclg

FILE_NAMES = ("HCLG.fst", "HCLG_backward.fst")


def export_graphs(graphs: Graphs, hmms: Hmms, folder: Path) -> None:
    """The inputs are a Kaldi model's transition ids, and for any other model its columns + 1."""
    assert graphs.backward
    labels = graphs.forward.labels
    if isinstance(hmms, KaldiHmms):
        loops, exits = hmms.model.transition_ids
        inputs = np.where(
            hmms.moves(labels)[0], exits[labels["topology"], 0], loops[labels["topology"]]
        )
    else:
        inputs = labels["pdf"] + 1
    inputs[0] = 0
    forward = _with_exits(graphs.forward, hmms) if isinstance(hmms, KaldiHmms) else None
    write_openfst(forward or graphs.forward.fst.with_ilabels(inputs), folder / FILE_NAMES[0])
    write_openfst(graphs.backward.fst.with_ilabels(inputs), folder / FILE_NAMES[1])
    write_text(
        folder / "words.txt", "".join(f"{word} {i}\n" for i, word in enumerate(graphs.words))
    )


def _with_exits(graph: Hclg, hmms: KaldiHmms) -> Fst:
    """Kaldi's first frame of a state tells which state comes next, and ours does not.

    So compose with a transducer that guesses that state, and then lets only it follow.
    """
    model, labels = hmms.model, graph.labels[1:]
    exits = np.flatnonzero(~model.is_loop)
    splits = group_splits(model.owner[exits], len(model.tuples))
    counts = np.diff(splits)[labels["topology"]]
    label = np.arange(labels.size).repeat(counts)
    move, (is_first, state) = (
        exits[ranges(splits[labels["topology"]], counts)],
        hmms.moves(labels[label]),
    )
    ids = np.where(is_first, move + 1, model.transition_ids[0][labels["topology"][label]])
    guess, final = model.next_state[move], np.full(model.tuples[:, 1].max() + 1, np.inf)
    final[0] = 0
    composed = NativeFst(graph.fst)
    composed.compose_after(
        Fst.from_arcs(
            0, final, (np.where(is_first, state, guess), make_arcs(ids, label + 1, 0, guess))
        )
    )
    return composed.release()
