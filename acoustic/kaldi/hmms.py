"""A Kaldi system's HMM inventory. See `Hmms`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...base.errors import file_error
from ..model import Position
from .biphones import recover_tree
from .folder import KaldiFolder
from .phones import Phones, read_phones
from .transitions import State, TransitionModel
from .tree import Tree, read_tree


@dataclass(eq=False)
class KaldiHmms:
    """The tree and the phones' names are read only if a graph is to be built.

    A Kaldi state whose self-loop has a pdf of its own becomes two: one for its first frame, and
    one for the others. Each transition state is a topology that has only its own rows.
    """

    model: TransitionModel
    folder: KaldiFolder
    move_weight: float  # Kaldi's transition scale over its self-loop scale

    @cached_property
    def inventory(self) -> Phones:
        if not (paths := self.folder.phones_files):
            raise file_error(self.folder.path, "no phones.txt here; copy it from the `lang` folder")
        for phones in map(read_phones, paths):
            if set(phones.ids[phones.ids > 0].tolist()) == set(self.model.tuples[:, 0].tolist()):
                return phones
        problem = f"these are not the phones of the model in {self.folder.path}"
        raise file_error(paths[0], f"{problem}; give its own `lang` or graph folder")

    @cached_property
    def _tree(self) -> Tree:
        path, graph = self.folder.path / "tree", self.folder.lexicon_graph
        if graph is None or path.exists():
            return read_tree(path)
        return recover_tree(graph, self.model, self.inventory.ids)

    @cached_property
    def noise_phones(self) -> Array:
        """The ids of silence and noise. Where phones have positions, only these occur without."""
        ids, bare = self.inventory.ids, self.inventory.ids[:, Position.BETWEEN] > 0
        return ids[bare if self.inventory.has_positions else self.silence].ravel()

    @property
    def phones(self) -> tuple[str, ...]:
        return self.inventory.names

    @property
    def silence(self) -> int:
        return self.inventory.silence

    @property
    def context(self) -> tuple[int, int]:
        return self._tree.centre, self._tree.width - 1 - self._tree.centre

    @property
    def num_pdfs(self) -> int:
        return self.model.num_pdfs

    @property
    def fingerprint(self) -> str:
        return self.model.fingerprint

    @cached_property
    def _places(self) -> tuple[Array, Array, int]:
        """By entry and Kaldi's state: our state for its first frame, and for the others."""
        entries = self.model.entries
        first, later = np.zeros((2, len(entries), max(map(len, entries))), int)
        for i, (*states, _) in enumerate(entries):
            sizes = [1 + _is_split(state, number) for number, state in enumerate(states)]
            later[i, : len(states)] = np.cumsum(sizes) - 1
            first[i, : len(states)] = later[i, : len(states)] + 1 - sizes
        outside = int(later.max()) + 1
        first[range(len(entries)), [len(entry) - 1 for entry in entries]] = outside
        return first, later, outside

    @cached_property
    def transitions(self) -> Array:
        """Kaldi scales staying and leaving by one factor, and where to go then by another."""
        model, (first, later, outside) = self.model, self._places
        owner, is_loop, size = model.owner, model.is_loop, len(model.tuples)
        stay = np.bincount(owner, np.exp(model.log_prob) * is_loop, size)
        leave = np.log(np.maximum(1 - stay, 1e-10))[owner]
        cost = -np.where(
            is_loop, model.log_prob, leave + self.move_weight * (model.log_prob - leave)
        )

        entry, state = model.entry_of_phone[model.tuples[owner, 0]], model.tuples[owner, 1]
        target = np.where(is_loop, later[entry, state], first[entry, model.target])
        table = np.full((size, outside + 1, outside + 1), np.inf, np.float32)
        for source in (first, later):
            table[owner, source[entry, state], target] = cost
        table[:, outside, 0] = 0
        return table

    def look_up(self, windows: Array, positions: Array) -> tuple[Array, Array]:
        model, (first, later, outside) = self.model, self._places
        ids = np.where(windows < 0, 0, self.inventory.ids[windows, positions])
        phone, known = ids[:, self._tree.centre], _packed(model.tuples)
        order = np.argsort(known)
        topologies, pdfs = np.full((2, len(ids), outside), -1)
        for entry, (*states, _) in enumerate(model.entries):
            rows = np.flatnonzero(model.entry_of_phone[phone] == entry)
            for number, state in enumerate(states):
                found = [self._tree.pdfs(ids[rows], np.full(rows.size, c)) for c in state[:2]]
                keys = _packed(np.column_stack((phone[rows], np.full(rows.size, number), *found)))
                owners = order[np.searchsorted(known[order], keys) % order.size]
                if (known[owners] != keys).any():
                    raise file_error(
                        self.folder.path / "tree", "it does not fit the model; give its own"
                    )
                for place, pdf in ((later, found[1]), (first, found[0])):
                    topologies[rows, place[entry, number]] = owners
                    pdfs[rows, place[entry, number]] = pdf
        if (pdfs[:, 0] < 0).any():
            name = self.phones[windows[pdfs[:, 0] < 0][0, self._tree.centre]]
            raise file_error(self.folder.path, f"the lexicon has {name} where the model has none")
        return topologies, pdfs

    def first_states(self, owners: Array) -> Array:
        """Return our state for the first frame of each of these transition states."""
        phone, state = self.model.tuples[owners, :2].T
        return self._places[0][self.model.entry_of_phone[phone], state]

    def moves(self, labels: Array) -> tuple[Array, Array]:
        """Return which of a graph's labels are a Kaldi state's first frame, and that state."""
        owners = labels["topology"]
        is_first = ~labels["is_loop"] & (labels["state"] == self.first_states(owners))
        return is_first, self.model.tuples[owners, 1]

    def transition_ids(self, labels: Array) -> Array:
        """Translate the labels of whole phones, frame by frame.

        As in Kaldi's own graphs, a state's first frame has the transition that will leave it, and
        the others have its self-loop.
        """
        (is_first, state), (loops, exits) = self.moves(labels), self.model.transition_ids
        ids, firsts = loops[labels["topology"]], np.flatnonzero(is_first)
        ids[firsts] = exits[labels["topology"][firsts], np.append(state[firsts], 0)[1:]]
        return ids


def _is_split(state: State, number: int) -> bool:
    return state.pdf_class != state.loop_class and number in state.targets


def _packed(tuples: Array) -> Array:
    phone, state, pdf, loop_pdf = tuples.astype(np.int64).T
    return (phone << 7 | state) << 40 | pdf << 20 | loop_pdf
