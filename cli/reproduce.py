"""`tollway reproduce`."""

from dataclasses import asdict

from typer import Exit

from . import options as o
from .terminal import FAILED, say, show_json, show_table, tell


def command(as_json: o.AsJson = False) -> None:
    """Check the paper's claims by computation, a row each. Exits with 1 on a surprise."""
    from ..analysis.claims import check_claims

    claims = []
    for claim in check_claims():
        tell(f"Checked: {claim.name}")
        claims.append(claim)
    passed = all(claim.holds == claim.expected for claim in claims)
    if as_json:
        show_json({"passed": passed, "claims": [asdict(claim) for claim in claims]})
    else:
        verdicts = {
            (True, True): "holds",
            (False, False): "false: a counterexample",
            (False, True): "FAILS",
            (True, False): "THE COUNTEREXAMPLE FAILS",
        }
        rows = [
            (c.name, c.claimed, c.computed, c.instances, verdicts[c.holds, c.expected])
            for c in claims
        ]
        show_table(["claim", "claimed", "computed", "on", "verdict"], rows, left=5, lines=True)
        say("All is as expected." if passed else "Some row is not as expected.")
    if not passed:
        raise Exit(FAILED)
