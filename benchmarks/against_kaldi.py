"""Our forward pass against Kaldi's FasterDecoder, on the same graph, scores and beam."""

import tempfile
from functools import partial
from pathlib import Path

import kaldi_decoder
import kaldifst
import numpy as np

from tofro import SearchOptions
from tofro.decoder.core.viterbi import NO_LIMIT
from tofro.fst.openfst import write_openfst

from harness import SAME_COST, pipeline, print_table

BEAMS = (10, 13)
MIN_ACTIVE = 20  # the default of both


def const_fst(network):
    """Return the graph in OpenFst's fastest form, with pdf + 1 as its input labels."""
    with tempfile.TemporaryDirectory() as folder:
        write_openfst(network.fst.with_ilabels(network.pdf_of_label + 1), Path(folder, "graph"))
        return kaldifst.StdConstFst(kaldifst.StdVectorFst.read(f"{folder}/graph"))


def theirs(decoder, item):
    decoder.decode(item[1])
    _, _, words, weight = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])
    return words, weight.value1 + weight.value2 + item[2]


def ours(decoder, options, keeps_lattice, item):
    path = decoder.search(item[0], options, lattice=keeps_lattice).path
    return path.words.tolist(), path.cost


def run(test_set, out):
    decoder = pipeline("static").decoder

    def prepare(utterance):
        # Kaldi sums a path in float32. Taking each frame's peak out keeps its costs comparable.
        scores = test_set.scores(utterance)
        scaled = np.float32(scores.scale) * (scores.values - scores.peak[:, None])
        offset = -scores.scale * scores.peak.sum(dtype=float)
        return scores, kaldi_decoder.DecodableCtc(scaled), offset, scaled

    graph, systems = const_fst(decoder.passes["forward"].network), {}
    for beam in BEAMS:
        limits = {"beam": beam, "max_active": NO_LIMIT, "min_active": MIN_ACTIVE}
        peer = kaldi_decoder.FasterDecoder(graph, kaldi_decoder.FasterDecoderOptions(**limits))
        systems["kaldi", beam] = partial(theirs, peer)
        options = SearchOptions(search="forward", **limits)
        systems["tofro", beam] = partial(ours, decoder, options, False)
        systems["lattice", beam] = partial(ours, decoder, options, True)
    seconds, results = test_set.time_in_turns(systems, prepare)

    rows = []
    for beam in BEAMS:
        own, other = (np.array([c for _, c in results[who, beam]]) for who in ("tofro", "kaldi"))
        rows.append(
            {
                "beam": beam,
                "Kaldi, s": seconds["kaldi", beam],
                "tofro, s": seconds["tofro", beam],
                "times faster": seconds["kaldi", beam] / seconds["tofro", beam],
                "keeping a lattice, s": seconds["lattice", beam],
                "times faster so": seconds["kaldi", beam] / seconds["lattice", beam],
                "same cost": int((abs(own - other) <= SAME_COST).sum()),
                "tofro lower": int((own < other - SAME_COST).sum()),
                "Kaldi lower": int((own > other + SAME_COST).sum()),
            }
        )
    print_table(rows)
    return []
