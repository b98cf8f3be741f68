"""Compile the kernels in another process, while this one builds the network.

That process runs the same search on a network of one word, which fills numba's cache on disk. If
it fails, nothing is lost: the kernels are then compiled when they are first called.
"""

import gc
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ...acoustic.catalog import load_model
from ...acoustic.model import AcousticModel, Position
from ...acoustic.sphinx.model import SphinxModel
from ...base.jit import awaits_compiling
from ...base.processes import start_module
from ...base.progress import COMPILING_TASK, Progress
from ...decoder.core.token_passing import run_pass
from ...decoder.search.decoder import Decoder
from ...decoder.search.options import SearchOptions
from ...fst.fst import EPSILON, Fst, make_arcs
from ...graph.automaton import Automaton
from ...graph.components import END, SPELL, Components, Tables
from ...graph.hclg import LABEL, Hclg
from ..settings import NetworkKind
from .pipeline import Pipeline


@contextmanager
def compiling(
    model: AcousticModel, kind: NetworkKind, options: SearchOptions, progress: Progress
) -> Iterator[None]:
    """Wait for the kernels when the block ends. Only the default kind of network is served."""
    if kind != "dynamic" or not isinstance(model, SphinxModel) or not awaits_compiling(run_pass):
        yield
        return
    with start_module(__name__, subprocess.DEVNULL, subprocess.DEVNULL) as process:
        try:
            assert process.stdin
            with suppress(BrokenPipeError), process.stdin:
                process.stdin.write(json.dumps(options.search).encode())
            yield
            progress(COMPILING_TASK, 0, 1)
            process.wait()
            progress(COMPILING_TASK, 1, 1)
        finally:
            process.kill()


def _one_word_network() -> Components:
    """The word has one phone of one state, with pdf 0."""
    labels = np.zeros(3, LABEL)
    labels["position"], labels["is_entry"], labels["is_loop"][2] = Position.SINGLE, True, True
    hcl = Hclg(Fst.from_arcs(0, [0], (0, make_arcs([1, 2], [1, EPSILON], 1, 0))), labels)
    entries = make_arcs([EPSILON, 1, 1 + END, 1 + SPELL], EPSILON, 1, 0)
    lm = Automaton.of(np.zeros(entries.size, int), entries, np.ones(entries.size))
    tables = Tables.of(hcl, np.arange(2, dtype=np.int32), np.zeros((1, 2), np.int32), lm, 0)
    meta = {"ngrams": [1], "silence_prob": 0.5, "word_cost": 0}
    transitions, successions = np.zeros((1, 2, 2), np.float32), np.empty((0, 2), np.int32)
    return Components(hcl, hcl, ("<eps>", "a"), transitions, meta, (tables, tables), successions)


def compile_search() -> None:
    """Run the search whose name stands on stdin, as JSON."""
    options, model = SearchOptions(search=json.load(sys.stdin)), load_model()
    with tempfile.TemporaryDirectory(prefix="tofro-") as folder:
        _one_word_network().save(path := Path(folder, "network"))  # mapped arrays are another type
        decoder = Decoder(Components.load(path))
    Pipeline(model, decoder, None, model.acoustic_scale, 0, model.frame_shift).warm_up(options)


if __name__ == "__main__":
    gc.disable()
    compile_search()
