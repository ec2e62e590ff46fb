"""An audit's findings in sentences, for the terminal and the page alike."""

from ..critical_bids import in_full
from ..wording import Money, counted, interval, listed, number
from .findings import FAULTS, OTHER_COINS, Findings, Verdict, Witness


def finding(findings: Findings) -> str:
    """Who failed and how, who passed and on what evidence, and whether two firms can gain."""
    failed = [verdict for verdict in findings if not verdict.passed]
    passed = [verdict for verdict in findings if verdict.passed]
    sentences = [_failure(failed)] if failed else []
    if passed:
        sentences.append(_success(passed))
    if gamed := [verdict for verdict in passed if verdict.group_witness]:
        sentences.append(
            f"Under {_names(gamed)}, a group can lie so that one member gains and none loses."
        )
    if joint := [(v.collusion.gain, v.name) for v in passed if v.collusion]:
        gain, name = max(joint)
        sentences.append(
            f"Two firms that lie together and share the proceeds can gain "
            f"{Money.of(findings.manifest)(gain, 3)} under {name!r}, which fails no audit."
        )
    return " ".join(sentences)


def groups(verdict: Verdict) -> str:
    """Whether a group gains with no side payments, and on what evidence."""
    if not (group := verdict.group_witness):
        proof = "" if verdict.group_exhaustive else ", though a search is no proof"
        return (
            "No group was found that gains without side payments: the audit "
            f"{verdict.group_coverage}{proof}."
        )
    money = verdict.money
    lies = [
        f"firm {firm!r} bids {money.label(in_full(bid))} for its value of {money(value, 9)}"
        for firm, value, bid in zip(group.firms, group.values, group.bids, strict=True)
        if bid != value
    ]
    if len(lies) > 3:
        lies[2:] = [f"{len(lies) - 2:,} others lie too"]
    gain = group.utilities[0] - group.truthful_utilities[0]
    if len(group.firms) == 1:
        return f"A group of one gains {money(gain, 3)}, if {lies[0]}."
    return (
        f"A group of {len(group.firms):,} gains without side payments: if {listed(lies)}, then "
        f"firm {group.firms[0]!r} gains {money(gain, 3)} and no member loses."
    )


def utilities(witness: Witness, money: Money) -> str:
    return (
        f"Its utility is {money(witness.truthful_utility)} if truthful, and "
        f"{money(witness.utility)} at the bid {money.label(in_full(witness.bid))}."
    )


def takings(verdict: Verdict, typeset: bool = True) -> str:
    means = verdict.revenue
    revenue, surplus = (
        verdict.money.label(number(x, 5, typeset)) for x in (means.revenue, means.virtual_surplus)
    )
    told = f"Revenue {revenue}, virtual surplus {surplus}"
    if means.profit is not None and means.cost is not None:
        profit, cost = (
            verdict.money.label(number(x, 5, typeset)) for x in (means.profit, means.cost)
        )
        told = f"Profit {profit}, after a cost of {cost}. {told}"
    if not verdict.exhaustive:
        ends = interval(means.low, means.high, 3, typeset)
        basis = f"both sampled; 95% interval of the difference: {ends}"
    elif verdict.untried == OTHER_COINS:
        basis = "integrated numerically over the coin"
    else:
        basis = "exact" if means.exact else "summed over every profile"
    if verdict.correlated:
        return f"{told} ({basis}), if values were independent. The scenario's are correlated."
    return f"{told} ({basis})."


def _failure(failed: list[Verdict]) -> str:
    worst = max(failed, key=lambda verdict: (not verdict.truthful, verdict.max_regret))
    fault = FAULTS[worst.failed[0]]
    if worst.failed[0] == "regret":
        fault = (
            f"a firm gains as much as {worst.money(worst.max_regret, 3)} by misreporting its value"
        )
    elif worst.truthful:
        fault = f"no lie was found to pay, but {fault}"
    if len(failed) == 1:
        return f"{worst.name!r} fails the audit: {fault}."
    return f"{_names(failed)} fail the audit; under {worst.name!r}, {fault}."


def _success(passed: list[Verdict]) -> str:
    verb = "passes" if len(passed) == 1 else "pass"
    evidence = "no lie pays in any profile of values, and all were tried"
    if searched := [verdict.tried for verdict in passed if not verdict.proved]:
        tried = counted(sum(searched), "misreport")
        evidence = f"none of the {tried} tried was profitable, though a search is no proof"
    return f"{_names(passed)} {verb} every check: {evidence}."


def _names(verdicts: list[Verdict]) -> str:
    *others, last = (verdict.name for verdict in verdicts)
    if len(others) > 3:
        return counted(len(verdicts), "mechanism")
    return f"{', '.join(map(repr, others))} and {last!r}" if others else repr(last)
