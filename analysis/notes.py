"""What must be said beside a run's table, in the terminal, in a notebook and on its page."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..simulation.plugins.checks import UNTRUTHFUL
from ..simulation.store.runs import StoredRun
from ..simulation.workers.preparing import UNINFORMED
from .certificates import Certificate, uncertified
from .run_estimates import estimates_of
from .summaries import strategy_estimates
from .wording import counted, listed

NOT_TRUTHFUL = "not truthful: see equilibrium"
_CAUTIOUS = " That is by the excludable revenue, a cautious bound; --certify may tighten it."


def untested_by_lies(run: StoredRun) -> list[str]:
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
        f"{label} is not truthful, and was run with truthful firms, who may do better by lying. "
        'For what it would really earn, use tollway equilibrium, or strategy = "equilibrium".'
        for label in untested_by_lies(run)
    ]
    for label, faults in run.faults.items():
        said += [f"{label}: {fault}" for fault in faults.values() if fault]
    said += _missing_intervals(run)
    if sampled := sampling_sellers(run):
        said.append(for_these_samples(sampled))
    sellers = {entry["label"]: entry.get("seller", {}) for entry in run.manifest["mechanisms"]}
    if learning := [label for label, seller in sellers.items() if seller.get("learn")]:
        said.append(
            f"Under {listed(learning)} the seller learns from the bids, so a patient firm could "
            "lie to move later prices, even where each market is truthful."
        )
    optimum = run.measure.optimum
    said += [_certified(label, each, optimum) for label, each in certificates.items()]
    return said + uncertified(run, certificates)


def shows_free_riding(run: StoredRun, label: str) -> bool:
    """Whether those served below their monopoly prices may be called free riders under `label`.

    Not if the seller means to sell at such prices: it can shut out those who do not pay, or was
    given a goal other than profit, or mistakes the priors.
    """
    at = run.labels.index(label)
    return not (
        run.traits[at].excludes or run.manifest["mechanisms"][at].keys() & {"goal", "seller"}
    )


def on_free_riders(run: StoredRun, summary: pd.DataFrame) -> str:
    """To follow a table that counts free riders where that name would mislead."""
    rows = zip(run.labels, run.traits, summary["free_riders"], strict=True)
    misnamed = {k: traits for k, traits, riders in rows if riders and not shows_free_riding(run, k)}
    said = []
    if paying := [label for label, traits in misnamed.items() if traits.excludes]:
        said.append(
            f"Under {listed(paying)}, the firms counted as free riders bid below their monopoly "
            "prices, but pay all that they are asked."
        )
    if others := [label for label in misnamed if label not in paying]:
        said.append(f"Under {listed(others)}, a firm is counted even if it pays for its own roads.")
    return " ".join(said)


def warnings_of(run: StoredRun) -> list[str]:
    """Those that were given while it was made, and any that a later release has for it."""
    stored = list(run.manifest.get("warnings", []))
    told = not run.outdated or any(each.endswith(run.outdated) for each in stored)
    return stored if told else [*stored, run.outdated]


def guarantee_of(run: StoredRun, at: int) -> str:
    """Older folders store, for every seller, the guarantee of one who knows the priors."""
    entry = run.manifest["mechanisms"][at]
    return UNINFORMED if "seller" in entry and run.traits[at].truthful else str(entry["guarantee"])


def sampling_sellers(run: StoredRun) -> list[str]:
    entries = run.manifest["mechanisms"]
    return [entry["label"] for entry in entries if entry.get("seller", {}).get("samples")]


def for_these_samples(labels: list[str]) -> str:
    return (
        f"The figures for {listed(labels)} hold for the samples that this seed gives the "
        "seller. To average over samples, use a sweep with replications."
    )


def _missing_intervals(run: StoredRun) -> list[str]:
    """A sentence for each reason, naming the means that it concerns unless it concerns them all."""
    estimates = dict(estimates_of(run))
    if run.strategies:
        estimates |= {name: strategy_estimates(run)[name] for name in ("utility", "regret")}
    concerned: dict[str, dict[str, list[str]]] = {}  # by reason and label
    for name, estimate in estimates.items():
        for label, reasons in zip(run.labels, estimate.reason, strict=True):
            for reason in filter(None, dict.fromkeys(np.ravel(reasons).tolist())):
                concerned.setdefault(reason, {}).setdefault(label, []).append(
                    name.replace("_", " ")
                )
    said = []
    for reason, by_label in concerned.items():
        for names in dict.fromkeys(map(tuple, by_label.values())):
            labels = [label for label in by_label if tuple(by_label[label]) == names]
            what = "" if len(names) == len(estimates) else f" for {listed(list(names))}"
            whose = (
                "" if labels == run.labels else f" {'under' if what else 'for'} {listed(labels)}"
            )
            said.append(f"There is no interval{what}{whose}: {reason}.")
    return said


def _certified(label: str, certificate: Certificate, optimum: str) -> str:
    basis = _CAUTIOUS
    if certificate.markets:
        markets = counted(certificate.markets, "market")
        basis = f" It earned {certificate.measured:.2%} of a bound on {markets}"
        if certificate.stderr > 0:
            basis += f" (standard error {certificate.stderr:.2%})."
        elif certificate.share == 1:
            basis += "."
        else:
            basis += ", which may have missed a rare shortfall. More markets would tighten this."
    percent = math.floor(1000 * certificate.share + 1e-4) / 10
    share = f"earns at least {percent:g}% of {optimum} here"
    if certificate.goal:
        most = f"the most {certificate.goal} that can be had here without shutting firms out"
        share = f"gets at least {percent:g}% of {most}"
        basis = basis.replace("It earned", "It got")
    return f"{label} {share}, with 97.5% confidence.{basis}"
