"""A small random Kaldi system, in either of Kaldi's forms, and its costs by Kaldi's definition."""

import itertools
import math
import struct

import numpy as np

PHONES = ["sil", *(f"{p}_{place}" for p in ("sil", "p", "q") for place in "BEIS")]
DIMENSION = 6


class Writer:
    def __init__(self, binary):
        self.binary, self.data = binary, bytearray(b"\0B" * binary)

    def __call__(self, *items):
        for item in items:
            if isinstance(item, list):  # of integers
                self.data += (
                    struct.pack(f"<bi{len(item)}i", 4, len(item), *item)
                    if self.binary
                    else f"[ {' '.join(map(str, item))} ] ".encode()
                )
            elif isinstance(item, np.ndarray) and self.binary:
                self("FV" if item.ndim == 1 else "FM", *item.shape)
                self.data += item.astype("<f4").tobytes()
            elif isinstance(item, np.ndarray):
                rows = (" ".join(map(str, row)) for row in np.atleast_2d(item))
                self("[", "\n".join(rows), "]\n")
            elif isinstance(item, np.uint32) and self.binary:
                self.data += struct.pack("<bI", -4, item)
            elif isinstance(item, str) or not self.binary:
                self.data += f"{item} ".encode()
            else:
                self.data += struct.pack("<bf" if isinstance(item, float) else "<bi", 4, item)


class System:
    """Silence has an inner cycle, and the others a skip. A chain state has two pdfs."""

    def __init__(self, width, centre, *, chain=False):
        self.width, self.centre, self.chain = width, centre, chain
        rng = np.random.default_rng([width, centre])
        speech, silence = (
            [(0, 0, [0, 1, 2]), (1, 1, [1, 2])],
            [(0, 0, [0, 1]), (1, 1, [1, 2, 3]), (2, 2, [1, 2, 3])],
        )
        self.entries = [[(0, 1, [0, 1])]] * 2 if chain else [silence, speech]
        self.num_pdfs, self.probs = 6 * len(PHONES) - 1, {}
        for phone, side in itertools.product(range(1, len(PHONES) + 1), (0, 1)):
            for state, (first, later, targets) in enumerate(self.entries[phone > 5]):
                pdfs = (6 * (phone - 1) + 3 * side + c for c in (first, later))
                self.probs[phone, state, *pdfs] = rng.dirichlet(np.full(len(targets), 3))
        self.probs = dict(sorted(self.probs.items()))
        self.weights = rng.dirichlet([1, 1], self.num_pdfs)
        self.means = rng.normal(size=(self.num_pdfs, 2, DIMENSION))
        self.variances = rng.uniform(0.5, 2, self.means.shape)

    def write(self, folder, *, binary):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "phones.txt").write_text(
            "".join(f"{p} {i}\n" for i, p in enumerate(["<eps>", *PHONES, "#0"]))
        )
        (folder / "final.mdl").write_bytes(self._model(Writer(binary)))
        (folder / "tree").write_bytes(self._tree(Writer(binary)))

    def _model(self, put):
        put("<TransitionModel>", "<Topology>")
        ids = list(range(1, len(PHONES) + 1))
        if put.binary:
            put(ids, [-1, *(int(i > 5) for i in ids)], *[-1] * self.chain, 2)
        for entry, phones in zip(self.entries, (ids[:5], ids[5:]), strict=True):
            put(
                *(
                    [len(entry) + 1]
                    if put.binary
                    else ["<TopologyEntry> <ForPhones>", *phones, "</ForPhones>"]
                )
            )
            for state, (first, later, targets) in enumerate([*entry, (-1, -1, [])]):
                if put.binary:
                    put(
                        first,
                        *[later] * self.chain,
                        len(targets),
                        *(x for t in targets for x in (t, 1 / len(targets))),
                    )
                    continue
                classes = (
                    ["<ForwardPdfClass>", first, "<SelfLoopPdfClass>", later]
                    if self.chain
                    else ["<PdfClass>", first]
                )
                put(
                    "<State>",
                    state,
                    *classes * bool(targets),
                    *(f"<Transition> {t} 0.5" for t in targets),
                    "</State>",
                )
            put(*["</TopologyEntry>"] * (not put.binary))
        name = "Tuples" if self.chain else "Triples"
        put("</Topology>", f"<{name}>", len(self.probs))
        put(*(field for key in self.probs for field in key[: 3 + self.chain]), f"</{name}>")
        put("<LogProbs>", np.log(np.concatenate([[1], *self.probs.values()])), "</LogProbs>")
        put("</TransitionModel>")
        if self.chain:
            put("<Nnet3>")
            return put.data
        put("<DIMENSION>", DIMENSION, "<NUMPDFS>", self.num_pdfs)
        for weights, means, variances in zip(self.weights, self.means, self.variances, strict=True):
            put("<DiagGMM>", "<WEIGHTS>", weights, "<MEANS_INVVARS>", means / variances)
            put("<INV_VARS>", 1 / variances, "</DiagGMM>")
        return put.data

    def _tree(self, put):
        """The pdf depends on the phone, and on whether the window's farthest phone is a p."""
        put(
            "ContextDependency",
            self.width,
            self.centre,
            "ToPdf",
            "TE",
            self.centre,
            np.uint32(len(PHONES) + 1),
            "(",
            "NULL",
        )
        for phone in range(len(PHONES)):
            put("SE", 0 if self.centre else self.width - 1, [6, 7, 8, 9], "{")
            for side in (1, 0):
                put(
                    "TE",
                    -1,
                    np.uint32(3),
                    "(",
                    *(x for c in range(3) for x in ("CE", 6 * phone + 3 * side + c)),
                    ")",
                )
            put("}")
        put(")", "EndContextDependency")
        return put.data

    def cost(self, names, frames, transition_scale, self_loop_scale):
        """Return the best cost of the frames through these phones, as Kaldi's graph has it."""
        ids = [0] * self.centre + [PHONES.index(name) + 1 for name in names] + [0] * self.width
        ready = {0: 0.0}
        for i in range(len(names)):
            phone, side = (
                ids[i + self.centre],
                6 <= ids[i + (0 if self.centre else self.width - 1)] <= 9,
            )
            entry, costs = self.entries[phone > 5], {(t, 0): cost for t, cost in ready.items()}
            for t, (state, (first, later, targets)) in itertools.product(
                range(len(frames)), enumerate(entry)
            ):
                pdf, loop_pdf = (6 * (phone - 1) + 3 * side + c for c in (first, later))
                probs = dict(zip(targets, self.probs[phone, state, pdf, loop_pdf], strict=True))
                stay = probs.pop(state)
                for end, (target, prob) in itertools.product(
                    range(t + 1, len(frames) + 1), probs.items()
                ):
                    cost = (
                        costs.get((t, state), math.inf)
                        + frames[t, pdf]
                        + frames[t + 1 : end, loop_pdf].sum()
                    )
                    cost -= self_loop_scale * ((end - t - 1) * math.log(stay) + math.log(1 - stay))
                    cost -= transition_scale * math.log(prob / (1 - stay))
                    costs[end, target] = min(cost, costs.get((end, target), math.inf))
            ready = {t: cost for (t, state), cost in costs.items() if state == len(entry)}
        return ready.get(len(frames), math.inf)
