"""OpenFst's composition, determinization and minimization, through kaldifst.

kaldifst has no bulk access to arcs, so FSTs cross over as temporary files.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import kaldifst

from ..base.errors import file_error
from .fst import Fst
from .openfst import read_openfst, write_openfst

DELTA = 1e-4
"""Weights this close count as equal. It bounds how far two equivalent graphs drift per arc."""


class NativeFst:
    """An FST in OpenFst's own memory. Operations change it in place, to keep the peak low."""

    def __init__(self, fst: Fst) -> None:
        with tempfile.TemporaryDirectory(prefix="tofro-") as folder:
            path = Path(folder, "fst")
            write_openfst(fst, path)
            self.handle: Any = kaldifst.StdVectorFst.read(str(path))

    def release(self) -> Fst:
        """Return the FST as arrays, and free OpenFst's copy."""
        with tempfile.TemporaryDirectory(prefix="tofro-") as folder:
            path = Path(folder, "fst")
            if not self.handle.write(str(path)):
                raise file_error(path, "cannot write here; free some space or set TMPDIR")
            self.handle = None
            return read_openfst(path)

    def compose_after(self, left: Fst) -> None:
        """Become ``left ∘ self``."""
        first = NativeFst(left).handle
        kaldifst.arcsort(first, sort_type="olabel")
        kaldifst.arcsort(self.handle, sort_type="ilabel")
        self.handle = kaldifst.compose(first, self.handle)

    def compose_after_context(
        self, width: int, centre: int, disambiguation: Sequence[int]
    ) -> list[list[int]]:
        """Become ``C ∘ self``, and return what each new input label stands for.

        That is a window of phones, with 0 beyond the utterance's ends; ``[-symbol]`` for a
        disambiguation symbol; ``[0]`` for the delay before the first window; ``[]`` for ε.
        """
        self.handle, meanings = kaldifst.compose_context(disambiguation, width, centre, self.handle)
        return meanings

    def determinize(self, *, sums: bool, most_states: int = -1) -> None:
        """Remove input ε and determinize; with ``sums`` in the log semiring, which evens masses."""
        kaldifst.determinize_star(self.handle, delta=DELTA, max_states=most_states, use_log=sums)

    def remove_epsilons(self) -> None:
        kaldifst.rmepsilon(self.handle)

    def minimize(self) -> None:
        """Merge states with equal futures, without moving weights or labels."""
        kaldifst.minimize_encoded(self.handle, delta=DELTA)
