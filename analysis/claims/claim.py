"""One row of the check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    """A statement, and what became of it.

    Attributes:
        name: The result, as the paper calls it.
        claimed: What it says.
        computed: What was found just now.
        instances: What it was tried on.
        holds: Whether what was found bears it out.
        expected: Whether it should: False for a statement that fails as the paper prints it.
    """

    name: str
    claimed: str
    computed: str
    instances: str
    holds: bool
    expected: bool = True
