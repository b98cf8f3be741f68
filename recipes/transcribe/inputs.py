"""Where the utterances of a data directory get their scores from."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...acoustic.kaldi.model import KaldiModel
from ...acoustic.kaldi.transforms import cmvn_statistics
from ...acoustic.model import AcousticModel
from ...acoustic.pieces import cut_into_pieces
from ...acoustic.score_files import Matrices, mapped, matrix_at, open_matrices
from ...base.arrays import Array
from ...base.errors import FilePath, TofroError, file_error
from ...base.threads import ThreadPool
from ...corpus.data_dir import DataDir, Utterance
from ...corpus.scp import ScpEntry
from ...corpus.tables import read_table
from .sources import AudioSource, MatrixSource, ScoreSource


def open_scores(path: FilePath, allow_pipes: bool) -> Matrices:
    """Open what `open_matrices` does, or a Kaldi ``.scp``, with or without ``ark:`` or ``scp:``."""
    kind, name = re.fullmatch(r"(?:(ark|scp)(?:,\w+)*:)?(.*)", str(path), re.DOTALL).groups()  # type: ignore[union-attr]
    if kind == "scp" or name.endswith(".scp"):
        return _read_scp(Path(name), allow_pipes)
    return open_matrices(name)


def _read_scp(path: Path, allow_pipes: bool) -> Matrices:
    rows = read_table(path).items()
    return {name: partial(_matrix, ScpEntry(text, path, allow_pipes)) for name, (_, text) in rows}


def _matrix(source: ScpEntry) -> Array:
    """A line has a file, perhaps an offset in it, and perhaps ranges such as ``[0:99,0:12]``."""
    if source.is_command:
        return matrix_at(source.output(), f"`{source.text}`", 0)
    parts: Any = re.fullmatch(r"(.*?)(?::(\d+))?(?:\[([\d:,]*)\])?", source.text)
    path, spans = source.locate(parts[1]), [span.split(":") for span in (parts[3] or "").split(",")]
    ranges = (slice(int(s[0]), int(s[-1]) + 1) if all(s) else slice(None) for s in spans[:2])
    return matrix_at(mapped(path), path, int(parts[2] or 0))[tuple(ranges)]


def given_scores(matrix: ArrayLike, width: int, frame_shift: float) -> MatrixSource:
    """Take a user's scores, after looking for the usual mix-ups."""
    try:
        values = np.asarray(matrix, np.float32)
    except (ValueError, TypeError):
        raise TofroError(
            "expected scores as a matrix of numbers, with a row for each frame"
        ) from None
    values = values[0] if values.ndim == 3 and len(values) == 1 else values  # a batch of one
    if values.ndim != 2 or not values.size:
        raise TofroError(f"expected scores of shape (frames, {width}), found {values.shape}")
    if values.shape[1] != width:
        found = f"the scores have shape {values.shape}"
        if len(values) == width:
            raise TofroError(f"{found}, and need a row for each frame; transpose them")
        raise TofroError(
            f"{found}, but the graph needs {width} columns; use the scores' own --model"
        )
    if values.min() >= 0 and np.allclose(values.sum(axis=1), 1, atol=0.01):
        raise TofroError("these scores are plain probabilities; give their natural logarithms")
    return MatrixSource(len(values) * frame_shift, lambda: values)


class Inputs:
    """Given scores come first, then a Kaldi model's ``feats.scp``, and then the audio."""

    def __init__(
        self,
        model: AcousticModel,
        frame_shift: float,
        data: DataDir,
        scores: Matrices | None,
        threads: ThreadPool,
    ) -> None:
        self.model, self.frame_shift, self.data, self.scores = model, frame_shift, data, scores
        if scores is None and frame_shift != model.frame_shift:
            raise TofroError("frame-shift is for given scores; leave it out, or give --scores")
        self.features: Matrices = {}
        self.statistics: dict[str, Any] = {}  # by utterance: a function that gives its speaker's
        if scores is None and isinstance(model, KaldiModel) and model.gmms:
            tables = (data.folder / name for name in ("feats.scp", "cmvn.scp"))
            self.features, stored = (
                _read_scp(path, data.allow_pipes) if path.exists() else {} for path in tables
            )
            self._find_statistics(model, stored if self.features else {}, threads)

    def _find_statistics(self, model: KaldiModel, stored: Matrices, threads: ThreadPool) -> None:
        """Kaldi normalizes by speaker. What ``cmvn.scp`` lacks takes a pass over the speech."""
        table = self.data.folder / "utt2spk"
        speakers = {u: text for u, (_, text) in read_table(table).items()} if table.exists() else {}
        owner = {u.id: speakers.get(u.id) or u.id for u in self.data.utterances}
        wanting = [
            u for u in self.data.utterances if u.id in speakers and owner[u.id] not in stored
        ]
        sums: dict[str, Array] = {}

        def measure(utterance: Utterance) -> list[Array]:
            with suppress(TofroError):  # it will fail again when it is decoded
                if utterance.id in self.features:
                    return [cmvn_statistics(self.features[utterance.id]())]
                with utterance.open() as recording:
                    pieces = (p.audio for p in cut_into_pieces(recording, model.frame_shift))
                    return [cmvn_statistics(model.features(a)) for a in pieces if not a.is_silent]
            return []

        for utterance, parts in zip(wanting, threads.stream(measure, wanting, 4), strict=True):
            for part in parts:
                total = sums.setdefault(owner[utterance.id], np.zeros_like(part))
                total += part if part.shape == total.shape else 0
        for name, speaker in owner.items():
            self.statistics[name] = stored.get(speaker) or partial(sums.get, speaker)

    @contextmanager
    def open(self, utterance: Utterance) -> Iterator[ScoreSource]:
        name, model = utterance.id, self.model
        if self.scores is not None:
            yield look_up(self.scores, name, model, self.frame_shift)
        elif not isinstance(model, KaldiModel):
            with utterance.open() as recording:
                yield AudioSource(recording, model.score, self.frame_shift)
        elif name in self.features:
            raw, statistics = self.features[name](), self.statistics[name]()
            yield MatrixSource(
                len(raw) * self.frame_shift, partial(model.score_features, raw, statistics)
            )
        else:
            scorer = partial(model.score, statistics=self.statistics[name]())
            with utterance.open() as recording:
                yield AudioSource(recording, scorer, self.frame_shift)


def look_up(scores: Matrices, name: str, model: AcousticModel, frame_shift: float) -> MatrixSource:
    if name not in scores:
        raise file_error("--scores", f"it has no {name}; its ids are like {next(iter(scores), '')}")
    return given_scores(scores[name](), model.hmms.num_pdfs, frame_shift)
