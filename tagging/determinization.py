"""Tagging determinization: every word sequence, each with only its best tags.

Sproat, Yarmohammadi, Shafran and Roark, "Applications of Lexicographic Semirings to Problems in
Speech and Language Processing", section 3.
"""

import math
from collections.abc import Iterable
from typing import Literal, get_args

from ..base.errors import TofroError, warn
from ..lattice.determinization import MAX_ARCS, Determinized, determinize_within, tightened
from ..lattice.lattice import Lattice
from ..lattice.paths import check_beam
from ..lattice.pieces import between, cut_nodes, end_to_end, pieces
from . import chains, subsets, synchronizing

Method = Literal["split", "mapper", "povey"]

_MOST_COMPOSED = 100_000_000


def determinize_tags(
    lattice: Lattice, method: Method = "split", *, beam: float = math.inf, max_arcs: int = MAX_ARCS
) -> Lattice:
    """Return a lattice with one path for each word sequence: that of its cheapest tags.

    Each word keeps its own tag and its times. Only sequences within ``beam`` of the best are sure
    to be there. Where the work passes ``max_arcs``, the beam is tightened, with a warning. A long
    lattice is taken piece by piece, and ``max_arcs`` is for each piece.

    Args:
        method: ``"split"`` or ``"mapper"`` after ⟨T,C⟩ determinization; or ``"povey"``, the word
            lattice's determinizer. They give the same paths, up to ties.
    """
    return determinize_pieces(pieces(lattice), method, beam, max_arcs)


def determinize_pieces(
    parts: Iterable[Lattice], method: Method, beam: float, max_arcs: int
) -> Lattice:
    """Determinize the lattice that these make up, end to end, while holding only one of them."""
    if method not in get_args(Method):
        raise TofroError(f"method must be {' or '.join(get_args(Method))}, not {method!r}")
    if max_arcs < 1:
        raise TofroError(f"max-arcs must be 1 or more, not {max_arcs}")
    check_beam(beam)
    results = (_determinize(part, method, beam, max_arcs) for part in parts)
    done, (tail, held) = [], next(results)
    for found, reached in results:
        # The same words may divide between two pieces in several ways. Up to a cut of the
        # determinized pair, no word sequence begins another, so that part is settled.
        pair = end_to_end([tail, found])
        tail, at_seam = determinize_within(pair, math.inf, 2 * pair.arcs.size + max_arcs)
        held, (*_, cut, end) = min(held, reached, at_seam), cut_nodes(tail)
        done.append(between(tail, 0, cut))
        tail = between(tail, cut, end)
    result = end_to_end([*done, tail])
    if held < beam:
        warn(f"{tightened(result.id, held)}; raise --max-arcs, or give a --beam")
    return result


def _determinize(lattice: Lattice, method: Method, beam: float, max_arcs: int) -> Determinized:
    if method == "povey":
        return determinize_within(lattice, beam, max_arcs)
    acceptor = chains.acceptor_of(lattice)
    complex_tags = subsets.determinize(acceptor, beam, max_arcs)
    if method == "split":
        simple_tags = synchronizing.by_splitting(complex_tags)
    else:
        simple_tags = synchronizing.by_mapper(complex_tags, _MOST_COMPOSED)
    return Determinized(chains.lattice_of(lattice, acceptor, simple_tags), complex_tags.beam)
