"""A tiny HMM inventory in which nothing is symmetric in time, and its brute-force decoder."""

import itertools
import math

import numpy as np

from tofro.acoustic.model import Position, Topology, tabulated
from tofro.graph.lexicon.words import Pronunciation

INF = math.inf
NUM_PDFS = 40


class ToyHmms:
    phones = ("SIL", "p", "q")
    silence = 0
    num_pdfs = NUM_PDFS
    fingerprint = "toy"
    topologies = (
        Topology(np.array([0.1]), np.array([[0.3]]), np.array([0.9])),
        Topology(np.array([0.2, 1.5]), np.array([[0.4, 0.7], [INF, 1.1]]), np.array([2.0, 0.6])),
    )

    def __init__(self, context):
        self.context, self.transitions = context, tabulated(self.topologies)

    def hmm(self, window, position):
        """Return the topology and pdfs of a window's central phone."""
        topology = int(window[self.context[0]] != self.silence)
        code = sum((phone + 2) * 7**i for i, phone in enumerate(window)) + 11 * position
        return topology, [code % NUM_PDFS, (3 * code + 1) % NUM_PDFS if topology else -1]

    def look_up(self, windows, positions):
        central = positions[:, self.context[0]].tolist()
        found = [self.hmm(*pair) for pair in zip(windows.tolist(), central, strict=True)]
        return tuple(np.array(column) for column in zip(*found, strict=True))


class OneWayHmms(ToyHmms):
    """A phone has one way in, as word times and the loop of phones need."""

    fingerprint = property(lambda self: str(self.context))

    topologies = (
        ToyHmms.topologies[0],
        ToyHmms.topologies[1]._replace(entry=np.array([0.2, np.inf])),
    )


def pronounced(lexicon):
    return {word: list(map(Pronunciation, own)) for word, own in lexicon.items()}


def _positions(length):
    inner = [Position.INTERNAL] * (length - 2)
    return [Position.SINGLE] if length == 1 else [Position.BEGIN, *inner, Position.END]


def _align(hmms, phones, costs, transition_scale):
    """Return the best cost of all frames through a chain of (phone, position)."""
    left, right = hmms.context
    padded = [-1] * left + [phone for phone, _ in phones] + [-1] * right
    ready = [0.0] + [INF] * len(costs)  # by frames consumed, between two phones
    for i, (_, position) in enumerate(phones):
        index, pdfs = hmms.hmm(padded[i : i + left + 1 + right], position)
        entry, moves, leave = (transition_scale * part for part in hmms.topologies[index])
        inside, done = np.full(entry.size, INF), [INF]
        for frame, row in enumerate(costs):
            inside = np.minimum(ready[frame] + entry, (inside[:, None] + moves).min(axis=0))
            inside += row[pdfs[: entry.size]]
            done.append((inside + leave).min())
        ready = done
    return ready[-1]


def sentence_cost(hmms, pronunciations, sentence, costs, graph_costs):
    """Return the best cost, without the LM's, over all pronunciations, silences and alignments."""
    best, prob = INF, graph_costs.silence_prob
    for spelling in itertools.product(*(pronunciations[word] for word in sentence)):
        for pauses in itertools.product((0, 1), repeat=len(sentence) + 1):
            phones = []
            for pause, word in zip(pauses, (*spelling, ()), strict=True):
                phones += [(hmms.silence, Position.BETWEEN)] * pause
                phones += zip(word, _positions(len(word)), strict=False)
            if len(phones) <= len(costs):
                cost = _align(hmms, phones, costs, graph_costs.transition_scale)
                best = min(best, cost - sum(math.log(prob if p else 1 - prob) for p in pauses))
    return best + graph_costs.word_cost * len(sentence)
