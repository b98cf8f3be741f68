"""Scores and features that were computed elsewhere."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...acoustic.model import AcousticModel
from ...acoustic.score_files import Matrices, matrix_at, open_matrices
from ...base.arrays import Array
from ...base.errors import FilePath, TofroError, file_error, warn
from ...base.specifiers import Specifier
from ...base.text import mapped
from ...corpus.scp import ScpEntry
from ...corpus.tables import read_table
from .sources import MatrixSource

_SLACK_SHARE, _SLACK_SECONDS = (
    0.1,
    0.25,
)  # by which scores may be longer or shorter than their audio


def open_scores(path: FilePath, allow_pipes: bool) -> Matrices:
    """Open what `open_matrices` does, or a Kaldi ``.scp``, with or without ``ark:`` or ``scp:``."""
    specifier = Specifier.of(path)
    read = (
        partial(read_scp, allow_pipes=allow_pipes) if "scp" in specifier.options else open_matrices
    )
    return {name: matrix for file in specifier.inputs() for name, matrix in read(file).items()}


def read_scp(path: Path, allow_pipes: bool) -> Matrices:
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


def look_up(scores: Matrices, name: str, model: AcousticModel, frame_shift: float) -> MatrixSource:
    if name not in scores:
        raise file_error("--scores", f"it has no {name}; its ids are like {next(iter(scores), '')}")
    return given_scores(scores[name](), model.hmms.num_pdfs, frame_shift)


def check_length(source: MatrixSource, seconds: float, name: str, frame_shift: float) -> bool:
    """Return whether given scores are as long as their audio, and warn if they are not."""
    if abs(source.seconds - seconds) <= _SLACK_SHARE * seconds + _SLACK_SECONDS:
        return True
    frames, factor = round(source.seconds / frame_shift), source.seconds / max(seconds, 1e-3)
    problem = f"{name} has {frames} rows, or {source.seconds:.1f} s, for {seconds:.1f} s of audio"
    remedy = f"give --frame-shift {seconds / frames:.2g}"
    if 1.5 < factor < 10:
        remedy = f"run nnet3-compute with --frame-subsampling-factor={factor:.0f}, or else {remedy}"
    warn(f"--scores: {problem}; {remedy}")
    return False
