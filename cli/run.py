"""`tollway run`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from . import options as o
from .terminal import (
    interval,
    number,
    progress_bar,
    say,
    say_stored,
    say_title,
    show_json,
    show_table,
)

if TYPE_CHECKING:
    from ..analysis.results import Results

Certify = Annotated[
    int, Option(metavar="N", help="Bound the optimum in the first N markets, to certify auctions.")
]


def command(
    scenario: o.ScenarioName,
    out: o.Out = None,
    markets: o.Markets = None,
    seed: o.Seed = None,
    mechanisms: o.Mechanisms = None,
    engine: o.EngineName = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    plugins: o.Plugins = None,
    trace: Annotated[int, Option(metavar="N", help="Log the events of the first N markets.")] = 0,
    certify: Certify = 0,
    keep_firms: o.KeepFirms = False,
    no_report: o.NoReport = False,
    as_json: o.AsJson = False,
) -> None:
    """Run repeated markets. With the same --out, continue or extend a run."""
    from ..running import run
    from ..scenarios.loading import load
    from ..simulation.store.appraisals import continuing

    with continuing(out):
        loaded = load(scenario, markets=markets, seed=seed, mechanisms=mechanisms)
    with o.destination(out, scenario) as folder, progress_bar("Markets") as progress:
        results = run(
            loaded,
            engine=engine,  # type: ignore[arg-type]
            out=folder,
            workers=workers,
            scheduler=scheduler,
            keep_firms=keep_firms,
            trace=trace,
            certify=certify,
            report=not no_report,
            progress=progress,
        )
    o.exit_quickly()
    if as_json:
        return show_json(as_data(results))
    show(results)
    say_stored(folder, no_report)


def as_data(results: "Results") -> dict[str, Any]:
    from ..analysis.notes import NOT_TRUTHFUL, guarantee_of, untested_by_lies, warnings_of
    from ..analysis.results import certificates_of, notes_on, stored
    from ..mechanisms.measures import DEFICITS

    certified, mechanisms = certificates_of(results), list[dict[str, Any]]()
    for row, entry in zip(
        results.summary.to_dict("records"), results.manifest["mechanisms"], strict=True
    ):
        label = entry["label"]
        free = {"cost": 0.0, DEFICITS: 0.0} | {
            k.replace("revenue", "profit"): row[k] for k in row if k.startswith("revenue")
        }
        mechanisms.append(
            {"name": label, **row, "mechanism": entry["name"]}
            | {key: value for key, value in free.items() if key not in row}
            | {key: entry[key] for key in ("options", "caveats", "facts")}
            | {"guarantee": guarantee_of(stored(results), len(mechanisms))}
            | {
                f"certified_{k}": getattr(certified.get(label), k, None)
                for k in ("share", "stderr")
            }
            | {"note": NOT_TRUTHFUL if label in untested_by_lies(stored(results)) else None}
        )
    return {
        "name": results.name,
        "folder": str(results.folder),
        "markets": results.count,
        "seed": results.manifest["identity"]["seed"],
        "engine": results.manifest["engine"],
        "excludable_revenue": results.excludable_revenue,
        "mechanisms": mechanisms,
        **({"projects": results.projects.to_dict("records")} if len(results.projects) else {}),
        "strategies": results.strategies.to_dict("records"),
        "notes": notes_on(results),
        "warnings": warnings_of(stored(results)),
    }


def show(results: "Results") -> None:
    from ..analysis.notes import NOT_TRUTHFUL, on_free_riders, untested_by_lies
    from ..analysis.projects import projects_built
    from ..analysis.results import measure_of, notes_on, stored
    from ..analysis.wording import Money, percent
    from ..mechanisms.measures import DEFICITS

    bound, goal = results.excludable_revenue, measure_of(results)
    benchmark = "" if math.isnan(bound) else f", excludable revenue {number(bound)}"
    say_title(
        f"{results.name}: {results.count:,} markets{benchmark}", Money.of(results.manifest).currency
    )
    columns = dict.fromkeys(goal.accounts[1:], 5) or {"excludable_share": 3}
    columns |= {"net_welfare" if stored(results).shows_net_welfare else "welfare": 4}
    columns |= {"served": 4, "free_riders": 4}
    titles = [name.removeprefix("excludable_").replace("_", " ") for name in columns]
    titles += ["deficits"] * (DEFICITS in results.summary)
    marked = untested_by_lies(stored(results))
    show_table(
        ["mechanism", goal, "95% interval", *titles, *[""] * bool(marked)],
        [
            (
                row["mechanism"],
                number(row[goal]),
                interval(row[f"{goal}_low"], row[f"{goal}_high"]),
                *(number(row[name], digits) for name, digits in columns.items()),
                *([percent(row[DEFICITS])] if DEFICITS in row else []),
                *[NOT_TRUTHFUL] * (row["mechanism"] in marked),
            )
            for row in results.summary.to_dict("records")
        ],
    )
    if stored(results).shows_net_welfare:
        say(
            "Net welfare is the value that new roads add, less their cost. summary.csv has welfare."
        )
    if riders := on_free_riders(stored(results), results.summary):
        say(riders)
    if len(results.projects):
        show_table(*projects_built(results))
    if len(results.strategies):
        show_table(
            ["mechanism", "strategy", "firms", "utility", "regret", "95% interval"],
            [
                (
                    *(row.mechanism, row.strategy, row.firms),
                    *(number(row.utility, 4), number(row.regret, 4)),
                    interval(row.regret_low, row.regret_high),
                )
                for row in results.strategies.itertuples()
            ],
            left=2,
        )
    for note in notes_on(results):
        say(note)
