"""A maximal-in-range auction for road firms: 1/3 of the optimum, in polynomial time."""

from ..market import Market
from ..mechanism import Description
from ..optimisers.rooted import Rooted
from ..ranges.cactus import cactus_range
from .approximation import Approximation


class Approx3(Approximation):
    """The best of three ranges on the cactus of 3-edge-connected classes.

    With any independent priors it earns at least 1/3 of the optimal expected revenue. It is not in
    the paper: it uses Lemma 2's trees inside each class, and so needs no Lemma 3, no MIP and no
    coin. docs/theory.md has the proof.

    Preparation is one tree packing, quadratic at worst. A market takes linear time, with payments.
    """

    kinds = ("roads",)
    guarantee = "Truthful. Earns 1/3 of the optimal revenue, with any independent priors."

    def __init__(self, market: Market) -> None:
        self._range = cactus_range(Rooted.of(market, free=True))
        super().__init__(market, [self._range])

    def describe(self) -> Description:
        facts = {"gates": len(self._range.circuit.gates)}
        return Description(1 / 3, caveats=self._caveats(), facts=facts)
