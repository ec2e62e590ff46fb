"""What must be said beside a run's table, in the terminal, in a notebook and on its page."""

import math
from collections.abc import Mapping

from ..simulation.plugins.checks import UNTRUTHFUL
from ..simulation.store.runs import StoredRun
from .certificates import Certificate
from .interval_checks import doubts
from .statistics import t95
from .wording import counted, listed

FLATTERED = "not truthful: see equilibrium"
_CAUTIOUS = " That is by the excludable revenue, a cautious bound; --certify may tighten it."


def flattered(run: StoredRun) -> list[str]:
    """The mechanisms under which lies pay, if some firm told none."""
    honest = any(each["name"] == "truthful" for each in run.manifest["identity"]["strategies"])
    return [
        label
        for label, traits in zip(run.labels, run.traits, strict=True)
        if honest and (traits.truthful is False or UNTRUTHFUL in run.faults.get(label, {}))
    ]


def notes(run: StoredRun, certificates: Mapping[str, Certificate]) -> list[str]:
    said = [run.outdated] if run.outdated else []
    said += [
        f"{label} is not truthful, and was run with truthful firms, who would do better by lying. "
        'For what it would really earn, use tollway equilibrium, or strategy = "equilibrium".'
        for label in flattered(run)
    ]
    for label, faults in run.faults.items():
        said += [f"{label}: {fault}" for fault in faults.values() if fault]
    reasons = dict(zip(run.labels, doubts(run), strict=True))
    for doubt in filter(None, dict.fromkeys(reasons.values())):
        labels = [label for label in reasons if reasons[label] == doubt]
        whose = "" if labels == run.labels else f" for {listed(labels)}"
        said.append(f"There is no interval{whose}: {doubt}.")
    sellers = {entry["label"]: entry.get("seller", {}) for entry in run.manifest["mechanisms"]}
    if sampled := [label for label, seller in sellers.items() if seller.get("samples")]:
        said.append(
            f"The figures for {listed(sampled)} hold for the samples that this seed gives the "
            "seller. To average over samples, use a sweep with replications."
        )
    if learning := [label for label, seller in sellers.items() if seller.get("learn")]:
        said.append(
            f"Under {listed(learning)} the seller learns from the bids, so a patient firm could "
            "lie to move later prices, even where each market is truthful."
        )
    optimum = run.measure.optimum
    return said + [_certified(label, each, optimum) for label, each in certificates.items()]


def _certified(label: str, certificate: Certificate, optimum: str) -> str:
    """What is said to be at least so is the low end of a 95% interval."""
    least, markets, basis = certificate.share, certificate.markets, _CAUTIOUS
    if markets:
        basis = f" A bound on {counted(markets, 'market')} gives {least:.2%}"
        if math.isnan(certificate.stderr):
            return f"{label}:{basis} of {optimum}, but it takes more markets to certify that."
        basis += f" (standard error {certificate.stderr:.2%})."
        least = max(least - t95(markets - 1) * certificate.stderr, 0)
    percent = math.floor(1000 * least + 1e-4) / 10
    return f"{label} earns at least {percent:g}% of {optimum} here, with 97.5% confidence.{basis}"
