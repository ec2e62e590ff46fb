"""What a seller is after: profit, or the firms' utility as well."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Goal:
    """The seller maximises its expected profit plus `welfare` times the firms' expected utility.

    Attributes:
        welfare: From 0, for the most profit, to 1, for the most net welfare.
        profit: If given, the seller wants the most net welfare that expects this much profit, and
            `welfare` is the weight that break_even.py finds for that.
        expected, error: The profit that the search expects at that weight, and its standard error.
    """

    welfare: float = 0.0
    profit: float | None = None
    expected: float | None = None
    error: float = 0.0

    def __bool__(self) -> bool:
        """Whether it is anything but the most profit."""
        return bool(self.welfare) or self.profit is not None

    def __str__(self) -> str:
        """What is maximised, to follow "the most"."""
        if self.profit is not None:
            return f"net welfare at an expected profit of at least {self.profit:,.12g}"
        if self.welfare in (0, 1):
            return "net welfare" if self.welfare else "profit"
        return f"profit plus {self.welfare:g} times the firms' utility"

    def record(self) -> dict[str, float]:
        """As a scenario asks for it."""
        return {"welfare": self.welfare} if self.profit is None else {"profit": self.profit}
