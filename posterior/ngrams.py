"""A lattice's n-grams as a list, with their posteriors or expected counts."""

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np

from ..base.arrays import Array
from ..base.errors import TofroError, TooLarge
from ..lattice.lattice import Lattice
from .acceptor import Acceptor, Branching, acceptor_of
from .automaton import FactorAutomaton, Kind, automaton_of

Method = Literal["algorithm2", "algorithm1", "baseline"]

LIMIT = 2_000_000


def ngram_posteriors(
    lattice: Lattice,
    order: int | None,
    *,
    scale: float = 1.0,
    method: Method = "algorithm2",
    limit: int = LIMIT,
) -> dict[str, float]:
    """Return, for each n-gram of up to ``order`` words, the share of all paths that have it.

    An ``order`` of None has no bound. A path weighs exp(-scale × its cost). The methods give the
    same result, and the default is the fastest. More n-grams than ``limit`` raise `TofroError`.
    """
    if method not in get_args(Method):
        raise TofroError(f"method must be {' or '.join(get_args(Method))}, not {method!r}")
    acceptor = acceptor_of(lattice, scale)
    if method == "algorithm2":
        return _listed(listable(lattice, acceptor, "posteriors", order, limit))
    from . import slow_methods

    ngrams = listable(lattice, acceptor, "unweighted", order, limit)
    if method == "baseline":
        return _listed(ngrams, slow_methods.by_intersection(acceptor, ngrams))
    longest = order or lattice.num_nodes
    return _listed(ngrams, slow_methods.by_forward_passes(acceptor, lattice.id, longest))


def expected_counts(
    lattice: Lattice,
    order: int | None,
    *,
    scale: float = 1.0,
    branching: Branching = "paths",
    limit: int = LIMIT,
) -> dict[str, float]:
    """Return how often a path has each n-gram, on average. The arguments are `ngram_posteriors`'.

    With ``branching="even"`` the costs are ignored, and each node shares its paths evenly.
    """
    acceptor = acceptor_of(lattice, scale, branching)
    return _listed(listable(lattice, acceptor, "counts", order, limit))


def listable(
    lattice: Lattice, acceptor: Acceptor, kind: Kind, order: int | None, limit: int
) -> FactorAutomaton:
    """Return the automaton, if its list is within the limit. It has no more arcs than that."""
    try:
        automaton = automaton_of(lattice, acceptor, kind, order, limit)
        if automaton.num_ngrams <= limit:
            return automaton
        count = automaton.num_ngrams
    except TooLarge:
        count = np.inf
    found = f"{count:.3g} n-grams, and" if count < np.inf else "too many n-grams:"
    raise TooLarge(
        f"{lattice.id}: it has {found} a list may have {limit:,}; lower the order, or look them up "
        "in the factor automaton (`tofro lattice factors`)"
    )


def _listed(automaton: FactorAutomaton, others: Iterable[Array] | None = None) -> dict[str, float]:
    """Spell the n-grams out, with the automaton's values or with ``others``."""
    spaced = np.array([f" {word}" for word in automaton.words], object)
    found: dict[str, float] = {}
    texts, values = np.array([""], object), None if others is None else iter(others)
    for prefixes, words, own in automaton.by_order():
        texts = (
            texts[prefixes] + spaced[words] if found else np.array(automaton.words, object)[words]
        )
        found.update(zip(texts, (own if values is None else next(values)).tolist(), strict=True))
    return found
