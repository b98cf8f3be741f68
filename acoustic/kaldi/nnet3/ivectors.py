"""Online i-vectors: a few numbers that tell a network about the speaker who has been heard so far.

Dehak et al., "Front-end factor analysis for speaker verification", as ``ivector-extract-online2``
has it. The statistics are each Gaussian's count and sum of frames. The i-vector is the most likely
point of a subspace of the Gaussians' means.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.errors import file_error
from ....base.jit import vector_kernel
from ....base.kaldi_reader import KaldiReader
from ..config import read_options
from ..features.cmvn import OnlineCmvn, cmvn_statistics
from ..features.transforms import Transform
from ..gmm.mixtures import read_mixture, with_squares

FILE_NAME = "final.ie"

_OPTIONS: dict[str, Any] = {
    "num_gselect": 5,
    "min_post": 0.025,
    "posterior_scale": 0.1,
    "max_count": 0.0,
    "max_remembered_frames": 1000.0,
    "online_cmvn_iextractor": False,
}
_MOST_VALUES = 1 << 28  # in the table of the subspace's products


class History(NamedTuple):
    """What is remembered of a speaker's earlier utterances."""

    cmvn: Array
    statistics: Array  # by Gaussian: the sum of its frames, and its count


class Extractor:
    """A folder with ``final.ie``, as Kaldi's recipes or Vosk lay it out."""

    def __init__(self, folder: Path, config: Path | None = None, **defaults: Any) -> None:
        def either(name: str, other: str) -> Path:
            return folder / (name if (folder / name).exists() else other)

        defaults["online_cmvn_iextractor"] = (folder / "online_cmvn_iextractor").exists()
        self._options = own = read_options(config, _OPTIONS | defaults, is_open=True)
        if config and not (
            own["num_gselect"] > 0 <= own["min_post"] < 0.5
            and own["posterior_scale"] > 0 <= own["max_remembered_frames"]
        ):
            raise file_error(config, "its settings for i-vectors are impossible; correct them")
        self._read_subspace(KaldiReader.open(folder / FILE_NAME))
        self._ubm = read_mixture(KaldiReader.open(folder / "final.dubm"))
        self._lda = Transform.spliced(either("splice.conf", "splice_opts"), folder / "final.mat")
        self.cmvn = OnlineCmvn.read(folder / "online_cmvn.conf", folder / "global_cmvn.stats")
        size = self._lda.output_size(self.cmvn.dimension) or 0
        if (
            self._ubm.shape != (len(self._squares), 2 * size + 1)
            or len(self._projection) != len(self._ubm) * size
        ):
            raise file_error(folder, "its files are not of one extractor; copy them again")

    def _read_subspace(self, reader: KaldiReader) -> None:
        reader.token("<IvectorExtractor>")
        reader.token("<w>")
        if reader.matrix().size:
            problem = "its weights depend on the i-vector, so Kaldi gives no online ones with it"
            raise file_error(reader.path, f"{problem}; give the network's own extractor")
        reader.token("<w_vec>")
        reader.vector()
        reader.token("<M>")
        bases = [reader.matrix() for _ in range(reader.whole())]
        reader.token("<SigmaInv>")
        precisions = [reader.symmetric() for _ in bases]
        reader.token("<IvectorOffset>")
        self._offset, shapes = reader.real(), {own.shape for own in bases}
        rows, self.size = shapes.pop() if len(shapes) == 1 else (0, 0)
        if {own.shape for own in precisions} != {(rows, rows)} or not 0 < len(
            bases
        ) * rows * self.size * self.size <= _MOST_VALUES * rows:
            raise reader.damaged("its matrices have the wrong sizes")
        with np.errstate(all="ignore"):
            weighted = np.array(precisions) @ np.array(bases)
            self._squares = (weighted.transpose(0, 2, 1) @ np.array(bases)).astype(np.float32)
            self._projection = weighted.reshape(-1, self.size).astype(np.float32)
        if not all(
            np.isfinite(own).all() for own in (self._squares, self._projection, self._offset)
        ):
            raise reader.damaged("it holds what is no number")

    def __call__(self, raw: Array, ends: Array, history: History | None) -> tuple[Array, History]:
        """Return the i-vector after each of these numbers of frames, and the speaker's history."""
        options, raw = self._options, raw[:, : self.cmvn.dimension]  # without any pitch
        normalized = self._lda(self.cmvn(raw, history and history.cmvn))
        counted = normalized if options["online_cmvn_iextractor"] else self._lda(raw)
        statistics = np.zeros((ends.size, len(self._ubm), counted.shape[1] + 1), np.float32)
        logs = with_squares(normalized) @ self._ubm.T
        pruning = options["num_gselect"], np.float32(options["min_post"])
        _accumulate(logs, logs.max(axis=1), counted.astype(np.float32), ends, *pruning, statistics)
        statistics[0] += 0 if history is None else history.statistics
        statistics = np.cumsum(statistics, axis=0)

        scaled = np.float32(options["posterior_scale"]) * statistics
        counts, sums = scaled[:, :, -1].copy(), scaled[:, :, :-1].reshape(ends.size, -1)
        prior = np.maximum(counts.sum(axis=1, dtype=float) / (options["max_count"] or np.inf), 1)
        linear = (sums @ self._projection).astype(float)
        linear[:, 0] += prior * self._offset
        quadratic = np.tensordot(counts, self._squares, 1) + prior[:, None, None] * np.eye(
            self.size
        )
        ivectors = np.linalg.solve(quadratic, linear[:, :, None])[:, :, 0]
        ivectors[:, 0] -= self._offset

        most, cmvn = options["max_remembered_frames"], cmvn_statistics(raw)
        cmvn += 0 if history is None else history.cmvn
        shares = (
            min(max(most, 1e-6) / own, 1) for own in (cmvn[0, -1], statistics[-1, :, -1].sum())
        )
        return ivectors.astype(np.float32), History(
            cmvn * next(shares), statistics[-1] * next(shares)
        )


@vector_kernel
def _accumulate(
    logs: Array,
    best: Array,
    frames: Array,
    ends: Array,
    most: int,
    least: np.float32,
    statistics: Array,
) -> None:
    """Share each frame among its ``most`` likeliest Gaussians. None gets below ``least``."""
    chosen, shares = np.empty(logs.shape[1], np.int64), np.empty(logs.shape[1], np.float32)
    size, margin = frames.shape[1], np.log(max(least, np.float32(1e-30)))
    for part in range(ends.size):
        for t in range(ends[part - 1] if part else 0, ends[part]):
            count, cutoff = 0, best[t] + margin
            for gaussian in range(logs.shape[1]):
                if logs[t, gaussian] >= cutoff:
                    share, at = np.exp(logs[t, gaussian] - best[t]), count
                    while at and shares[at - 1] < share:
                        shares[at], chosen[at], at = shares[at - 1], chosen[at - 1], at - 1
                    shares[at], chosen[at], count = share, gaussian, min(count + 1, most)
            total = np.float32(0)
            for i in range(count):
                total += shares[i]
            cutoff = least * total
            while count > 1 and shares[count - 1] < cutoff:
                total, count = total - shares[count - 1], count - 1
            for i in range(count):
                own, share = statistics[part, chosen[i]], shares[i] / total
                for d in range(size):
                    own[d] += share * frames[t, d]
                own[size] += share
