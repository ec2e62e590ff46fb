"""The page of an audit."""

from functools import partial
from pathlib import Path

from .. import plots
from ..audits.findings import CHECKS, FAULTS, Collusion, Findings, Verdict
from ..audits.sentences import finding, groups, takings, utilities
from ..plots.canvas import SMALL, WIDE
from ..wording import NOTHING, Money, amount, counted, number
from .figures import Picture, stem
from .page import Block, Code, Finding, Gallery, Heading, PageTable, write_page
from .provenance import command, how_to_repeat, mechanism_flags


def write_audit_report(findings: Findings) -> Path:
    """Write the audit's report.html and figures/, and return the page's path."""
    manifest = findings.manifest
    flags = mechanism_flags(manifest) + (
        ["--tries", manifest["tries"]] if manifest["tries"] else []
    )
    sections = {"Verdicts": _verdicts(findings)}
    for at, verdict in enumerate(findings, start=1):
        blocks = [*_checks(verdict), *_witnesses(findings, verdict), *_curves(at, verdict)]
        sections[f"{at}. {verdict.name}"] = blocks
    if all(verdict.group_truthful is not None for verdict in findings):
        sections["Groups without side payments"] = _groups(findings)
    sections["Joint misreports"] = _joint(findings)
    sections["How to repeat this audit"] = how_to_repeat(manifest, flags)
    title = f"Audit of {findings.name}"
    lead = f"{counted(len(findings.mechanisms), 'mechanism')} searched for profitable misreports."
    lead = Money.of(manifest).noted(lead)
    return write_page(findings.folder, title, lead, sections)


def _verdicts(findings: Findings) -> list[Block]:
    rows = [
        [
            verdict.name,
            verdict.word,
            ", ".join(verdict.failed) or NOTHING,
            {True: "none found", False: "yes", None: NOTHING}[verdict.group_truthful],
            *(number(verdict.max_regret, 3), number(verdict.interim_regret, 3)),
            f"{verdict.tried:,}",
        ]
        for verdict in findings
    ]
    headers = (
        "mechanism",
        "verdict",
        "checks failed",
        "a group gains",
        "regret",
        "interim regret",
        "tried",
    )
    return [
        Finding(finding(findings)),
        PageTable(headers, rows, left=4),
        "“Proved” means that every profile of values, lie and coin was covered; “passed”, that a "
        "search found nothing. Regret is the most that a firm gained by lying when it knew the "
        "others' bids, and interim regret the most on average over their values, taken as "
        "independent. Where those were sampled, it errs high.",
    ]


def _checks(verdict: Verdict) -> list[Block]:
    rows = [
        [
            *(check.name, "passed" if check.passed else "FAILED"),
            (CHECKS if check.passed else FAULTS)[check.name],
            NOTHING if check.passed else amount(check.worst),
        ]
        for check in verdict.checks
    ]
    return [
        f"{verdict.coverage[:1].upper()}{verdict.coverage[1:]}.",
        PageTable(["check", "result", "what was found", "worst breach"], rows, left=3),
        takings(verdict),
    ]


def _replay(findings: Findings, verdict: Verdict, bids_file: str) -> Code:
    return command(findings.manifest, "clear", ["--mechanism", verdict.name, "--bids", bids_file])


def _witnesses(findings: Findings, verdict: Verdict) -> list[Block]:
    blocks: list[Block] = []
    for witness in (check.witness for check in verdict.checks if check.witness):
        blocks += [
            Heading(f"A witness that {FAULTS[witness.check]}"),
            f"{witness.story} {utilities(witness, verdict.money)} To replay both markets:",
            _replay(findings, verdict, witness.bids_file),
        ]
    return blocks


def _curves(at: int, verdict: Verdict) -> list[Block]:
    whose = f"firm {verdict.curve.firm} under {verdict.name}"
    steps = "It should step once, to the threshold."
    if not isinstance(verdict.curve.served[0], bool):
        steps = "It should step where the saving does, by that step times the bid."
    figures = {
        "utility": (plots.utility_curve, "If truth is best, no bid beats the value.", WIDE),
        "allocation": (plots.allocation_curve, "It should never step down.", SMALL),
        "payment": (plots.payment_curve, steps, SMALL),
    }
    first, *others = (
        Picture(
            stem(name, at, verdict.name),
            partial(draw, verdict),
            f"The {name} of {whose}, against its bid.",
            f"{name.capitalize()}. {caption}",
            size,
        )
        for name, (draw, caption, size) in figures.items()
    )
    return [
        Heading(f"The bids of firm {verdict.curve.firm}"),
        "The others' bids and the coin are held fixed, and the dotted line is the firm's value. "
        "Only bids that its prior supports are tried.",
        first,
        Gallery(others),
    ]


def _joint(findings: Findings) -> list[Block]:
    blocks: list[Block] = [
        "Two firms may gain by lying together, if the one that gains can pay the other. Truthful "
        "mechanisms need not resist this, so it fails no audit."
    ]
    for verdict in findings:
        blocks.append(Heading(verdict.name))
        if not (pair := verdict.collusion):
            blocks.append("The search found no such gain.")
            continue
        said = (
            f"The best one found raises the sum of two utilities by {verdict.money(pair.gain, 5)}."
        )
        blocks += [said, *_members(findings, verdict, pair)]
    return blocks


def _groups(findings: Findings) -> list[Block]:
    blocks: list[Block] = [
        "A group may lie so that one member gains and none loses, and then needs no side payments. "
        "That fails the audit only of a mechanism that declares it impossible."
    ]
    for verdict in findings:
        blocks += [Heading(verdict.name), groups(verdict)]
        if verdict.group_witness:
            blocks += _members(findings, verdict, verdict.group_witness)
    return blocks


def _members(findings: Findings, verdict: Verdict, lie: Collusion) -> list[Block]:
    columns = lie.values, lie.bids, lie.truthful_utilities, lie.utilities
    rows = [[firm, *(number(each[at]) for each in columns)] for at, firm in enumerate(lie.firms)]
    return [
        PageTable(["firm", "value", "bid", "utility if all are truthful", "at these bids"], rows),
        _replay(findings, verdict, lie.bids_file),
    ]
