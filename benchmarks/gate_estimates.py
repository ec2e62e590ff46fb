"""Fit the constants by which `ranges/bags.py` estimates the gates of a circuit.

It compiles random towns and grids, counts the gates written at each site, and fits the logarithm
of the count by least squares. Errors are measured on a second sample, for the constants in use and
for the new ones. Nothing is changed: other constants would make `bounded-width` choose other roads.
"""

import argparse
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from common import UNIFORM, table

import tollway
from tollway.mechanisms.optimisers.circuits import compiler
from tollway.mechanisms.optimisers.circuits.elimination import WIDEST, low_fill_order
from tollway.mechanisms.optimisers.rooted import Rooted
from tollway.mechanisms.ranges import bags
from tollway.scenarios.generators import grid, town

TERMS = "constant", "bag", "root", "largest child", "other children", "own roads", "inner roads"
BASE = 2  # the gates that the estimate adds at every site


def problems(kind: str, seeds: range) -> Iterator[Rooted]:
    """A town and a grid for each seed, narrow enough to compile whole."""
    prior = tollway.prior(**UNIFORM)
    for seed in seeds:
        random = np.random.default_rng(seed)
        sites, rows, columns = random.integers([40, 3, 6], [100, 7, 16]).tolist()
        for made in town(sites, random.uniform(0.1, 0.4), seed), grid(rows, columns):
            root = str(random.choice(made.network.sites))
            yield Rooted.of(tollway.Market.create(made.network, kind, prior, root=root)).reduced()


def gates_written(problem: Rooted, order: list[int]) -> np.ndarray:
    """At each site of `order`, before the circuit is simplified."""
    counts, eliminate = [], compiler._Writer.eliminate

    def counting(writer, *given):
        room, result = writer.room, eliminate(writer, *given)
        counts.append(room - writer.room)
        return result

    with patch.object(compiler._Writer, "eliminate", counting):
        compiler.compile_circuit(problem, order)
    return np.array(counts[: len(order)])


def log_estimates(problem: Rooted, order: list[int], factors: np.ndarray) -> np.ndarray:
    """The base-2 logarithm of each site's estimate above `BASE`, with these constants."""
    kept = np.ones(len(problem.edges), dtype=bool)
    with patch.dict(bags._FACTORS, {problem.kind: factors}):
        rows = bags.bags_of(problem, kept, np.array(order), WIDEST).rows
    return np.log2(rows[order, bags.COST] - BASE)


def sample(kind: str, seeds: range) -> tuple[np.ndarray, np.ndarray]:
    """For each site, the exponent of each constant, and the logarithm that they should add up to.

    An exponent is read from `bags.py` itself, by doubling one constant while the rest are 1.
    """
    exponents, targets = [], []
    for problem in problems(kind, seeds):
        order = low_fill_order(problem.sites, problem.edges)
        plain = log_estimates(problem, order, np.ones(len(TERMS)))
        doubled = [log_estimates(problem, order, 1 + one) for one in np.eye(len(TERMS))]
        gates = gates_written(problem, order)
        usable = gates > BASE
        exponents.append((doubled - plain).T[usable])
        targets.append(np.log2(gates[usable] - BASE) - plain[usable])
    return np.vstack(exponents), np.concatenate(targets)


def fits(seeds: int) -> Iterator[list[object]]:
    for kind, in_use in list(bags._FACTORS.items()):
        fitted = 2 ** np.linalg.lstsq(*sample(kind, range(seeds)), rcond=None)[0]
        exponents, targets = sample(kind, range(seeds, 2 * seeds))
        for label, factors in ("in use", in_use), ("refitted", fitted):
            errors = exponents @ np.log2(factors) - targets
            numbers = *factors, 2 ** errors.mean(), 2 ** errors.std()
            yield [kind, label, len(errors), *(f"{number:.2f}" for number in numbers)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="towns, and grids, in each sample")
    headers = ["firms", "constants", "sites tested", *TERMS, "estimate / count", "spread, a factor"]
    table(headers, fits(parser.parse_args().seeds))


if __name__ == "__main__":
    main()
