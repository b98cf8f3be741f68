"""Kaldi's transition model: each phone's topology, and each state's pdfs and probabilities."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, row_ids, splits_of
from ...base.errors import file_error
from ...base.kaldi_reader import KaldiReader

_MOST_STATES = 100
_LEAST_LOG_PROB = -200.0  # below any float32's; OpenFst would never finish with a huge cost


class State(NamedTuple):
    """A state of a topology. The last one emits nothing, and stands for leaving the phone."""

    pdf_class: int
    loop_class: int  # which differs in "chain" models
    targets: list[int]


@dataclass(frozen=True, eq=False)
class TransitionModel:
    """A transition state is a phone's state with its pdfs. A transition id is one of its moves."""

    entries: list[list[State]]
    entry_of_phone: Array
    tuples: Array  # by transition state: phone, state, pdf, the self-loop's pdf
    owner: Array  # by transition id - 1: its transition state
    target: Array
    log_prob: Array
    fingerprint: str

    @cached_property
    def is_loop(self) -> Array:
        return self.target == self.tuples[self.owner, 1]

    @cached_property
    def next_state(self) -> Array:
        """By transition id - 1: its target, or 0 where that is the next phone's first state."""
        last = np.array([len(entry) - 1 for entry in self.entries])
        return self.target % last[self.entry_of_phone[self.tuples[self.owner, 0]]]

    @cached_property
    def transition_ids(self) -> tuple[Array, Array]:
        """By transition state: its self-loop, and its exit to each `next_state`.

        Where it has no such transition, another of its own stands in.
        """
        ids, exits = np.arange(1, self.owner.size + 1, dtype=np.int32), ~self.is_loop
        table = np.zeros((len(self.tuples), self.tuples[:, 1].max() + 2), np.int32)
        table[self.owner[exits]] = ids[exits, None]
        table[self.owner[exits], self.next_state[exits].clip(max=table.shape[1] - 2)] = ids[exits]
        table[self.owner[~exits], -1] = ids[~exits]
        return table[:, -1], table[:, :-1]

    @cached_property
    def num_pdfs(self) -> int:
        return int(self.tuples[:, 2:].max()) + 1

    @property
    def is_chain(self) -> bool:
        return bool((self.tuples[:, 2] != self.tuples[:, 3]).any())


def read_transition_model(reader: KaldiReader) -> TransitionModel:
    reader.token("<TransitionModel>")
    reader.token("<Topology>")
    entries, entry_of_phone = (_binary_topology if reader.is_binary else _text_topology)(reader)
    for *states, last in (entry or [State(0, 0, [0])] for entry in entries):
        if (
            not states
            or last.targets
            or any(
                min(state[:2]) < 0 or not all((i > 0) <= to <= len(states) for to in state.targets)
                for i, state in enumerate(states)
            )
        ):
            problem = "a topology has an inner state that emits nothing, or a way back to its first"
            raise file_error(reader.path, f"{problem}; tofro takes neither")

    width = 3 if (name := reader.token("<Triples>", "<Tuples>")) == "<Triples>" else 4
    tuples = reader.ints(width * reader.whole()).reshape(-1, width)[:, [0, 1, 2, width - 1]]
    reader.token(f"</{name[1:]}")
    reader.token("<LogProbs>")
    log_prob = reader.vector()[1:].astype(float)
    reader.token("</LogProbs>")
    reader.token("</TransitionModel>")
    try:
        kinds = zip(entry_of_phone[tuples[:, 0]].tolist(), tuples[:, 1].tolist(), strict=True)
        targets = [entries[entry][:-1][state].targets for entry, state in kinds]
        owner = row_ids(splits_of([len(own) for own in targets]))
        if tuples.min() < 0 or tuples.max() >> 20 or owner.size != log_prob.size:
            raise ValueError
    except (IndexError, ValueError):
        raise reader.damaged("its transitions do not fit its topology") from None
    if not ((log_prob < 0.01) & ((log_prob > _LEAST_LOG_PROB) | np.isinf(log_prob))).all():
        raise reader.damaged("a transition's probability is not between 0 and 1")
    fingerprint = hashlib.sha256(tuples.astype("<i4").tobytes()).hexdigest()
    target = np.concatenate(targets).astype(int)
    return TransitionModel(entries, entry_of_phone, tuples, owner, target, log_prob, fingerprint)


def _binary_topology(reader: KaldiReader) -> tuple[list[list[State]], Array]:
    reader.int_vector()  # the phones, which the next one tells too
    entry_of_phone, count = reader.int_vector(), reader.whole()
    has_loop_classes = count == -1
    entries: list[list[State]] = []
    for _ in range(reader.whole() if has_loop_classes else count):
        entries.append([])
        for _ in range(min(reader.whole(), _MOST_STATES)):
            classes = reader.ints(1 + has_loop_classes).tolist()
            moves = [(reader.whole(), reader.real()) for _ in range(reader.whole())]
            entries[-1].append(State(classes[0], classes[-1], [target for target, _ in moves]))
    reader.token("</Topology>")
    return entries, entry_of_phone


def _text_topology(reader: KaldiReader) -> tuple[list[list[State]], Array]:
    entries: list[list[State]] = []
    entry_of: dict[int, int] = {}
    while reader.token("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        reader.token("<ForPhones>")
        while reader.peek() != "</ForPhones>":
            entry_of[reader.whole()] = len(entries)
        reader.token()
        entries.append([])
        while reader.token("<State>", "</TopologyEntry>") == "<State>":
            reader.whole()
            classes, targets = list[int](), list[int]()
            while (token := reader.token()) != "</State>":
                (targets if token == "<Transition>" else classes).append(reader.whole())
                if token == "<Transition>":
                    reader.real()
            classes = classes or [-1]
            entries[-1].append(State(classes[0], classes[-1], targets))
    phones = range(min(max(entry_of, default=0) + 1, 1 << 20))
    return entries, np.array([entry_of.get(phone, -1) for phone in phones])
