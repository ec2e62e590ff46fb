"""The paper's claims, each checked on the spot against brute force."""

from collections.abc import Iterator

from . import optima, revenues, structure
from .claim import Claim

__all__ = ["Claim", "check_claims"]

_CHECKS = (
    optima.theorem_1,
    optima.paths,
    optima.hard_star,
    optima.trees,
    structure.lemma_1_as_printed,
    structure.lemma_1_repaired,
    structure.lemma_2,
    optima.lemma_3,
    optima.lemma_3_repaired,
    revenues.lemma_4,
    structure.lemma_5_as_printed,
    structure.lemma_5_repaired,
    revenues.factor_11,
    optima.lemma_6,
    revenues.equal_tolls,
    revenues.mhr_tolls,
    revenues.factor_3,
)


def check_claims() -> Iterator[Claim]:
    """Yield a row for each claim as it is computed, in the paper's order. Every run is the same."""
    for check in _CHECKS:
        yield check()
