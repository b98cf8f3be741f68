"""How a neural network hears audio, whichever library runs it."""

import math
import threading
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ...base.arrays import Array
from ...base.errors import TofroError, file_error
from ...base.threads import other_threads_time
from .folder import ModelFolder
from .model import CtcModel

Network = Callable[[Array], Array]
"""From samples to logits, of the shape (frames, tokens)."""

_WINDOW, _OVERLAP = 20.0, 2.0  # seconds that one run scores, and that it hears beyond each side


def windowed_model(folder: ModelFolder, load: Callable[[], Network]) -> CtcModel:
    """Return a model whose network is loaded when it first hears audio."""
    return CtcModel(folder.tokens, folder.hop / folder.rate, folder.rate, _Windows(folder, load))


class _Windows:
    """Runs one stretch of audio at a time, on all its threads, while others wait or search."""

    def __init__(self, folder: ModelFolder, load: Callable[[], Network]) -> None:
        self._folder, self._load, self._lock = folder, load, threading.Lock()
        self._network: Network | None = None

    def __call__(self, samples: Array) -> Array:
        """Return the logits. Long audio goes in windows that overlap, as attention is quadratic."""
        rate, hop = self._folder.rate, self._folder.hop
        if samples.size < 2 * hop:
            raise TofroError(f"the audio is shorter than {2000 * hop / rate:.0f} ms")
        frames, overlap = samples.size // hop, round(_OVERLAP * rate / hop)
        count = max(math.ceil((samples.size / rate - 2 * _OVERLAP) / _WINDOW), 1)
        edges, parts = np.linspace(0, frames, count + 1).astype(int).tolist(), []
        for first, end in pairwise(edges):
            begin = max(first - overlap, 0)
            logits = self._run(samples[begin * hop : (end + overlap) * hop])
            parts.append(logits[first - begin : end - begin])
        return np.concatenate(parts)

    def _run(self, samples: Array) -> Array:
        with self._lock:
            self._network = self._network or self._load()
            with other_threads_time():
                logits = self._network(samples)
        frames, width = samples.size / self._folder.hop, len(self._folder.tokens.names)
        if (
            logits.ndim != 2
            or logits.shape[1] != width
            or abs(len(logits) - frames) > 3 + frames / 50
        ):
            raise file_error(
                self._folder.path,
                f"the network gives scores of the shape {logits.shape}, and its JSON files say "
                f"about ({frames:.0f}, {width}); they must all be those of one CTC model",
            )
        return logits
