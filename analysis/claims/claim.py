"""One row of the table of the paper's claims."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    """A claim of the paper, and the result of checking it.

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
