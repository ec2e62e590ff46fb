"""`tollway run`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from . import options as o
from .terminal import interval, number, progress_bar, say, say_stored, show_json, show_table

if TYPE_CHECKING:
    from ..analysis.results import Results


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
    keep_firms: o.KeepFirms = False,
    no_report: o.NoReport = False,
    as_json: o.AsJson = False,
) -> None:
    """Run repeated markets. With the same --out, continue or extend a run."""
    from ..running import run
    from ..scenarios.loading import load

    o.load_plugins(plugins)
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
            report=not no_report,
            progress=progress,
        )
    if as_json:
        return show_json(as_data(results))
    show(results)
    say_stored(folder, no_report)


def as_data(results: "Results") -> dict[str, Any]:
    rows = zip(results.summary.to_dict("records"), results.manifest["mechanisms"], strict=True)
    mechanisms = [
        {"name": entry["label"], **row, "mechanism": entry["name"]}
        | {key: entry[key] for key in ("options", "guarantee", "caveats", "facts")}
        | {"certified_share": results.certificates.get(entry["label"])}
        for row, entry in rows
    ]
    return {
        "name": results.name,
        "folder": str(results.folder),
        "markets": results.count,
        "seed": results.manifest["identity"]["seed"],
        "engine": results.manifest["engine"],
        "excludable_revenue": results.excludable_revenue,
        "mechanisms": mechanisms,
        "strategies": results.strategies.to_dict("records"),
    }


def show(results: "Results") -> None:
    bound = number(results.excludable_revenue)
    say(f"{results.name}: {results.count:,} markets, excludable revenue {bound}", "bold")
    show_table(
        ["mechanism", "revenue", "95% interval", "share", "welfare", "served", "free riders"],
        [
            (
                row.mechanism,
                number(row.revenue),
                interval(row.revenue_low, row.revenue_high),
                number(row.excludable_share, 3),
                *(number(mean, 4) for mean in (row.welfare, row.served, row.free_riders)),
            )
            for row in results.summary.itertuples()
        ],
    )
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
    for label, share in results.certificates.items():
        least = math.floor(1000 * share) / 1000
        say(f"{label} earns at least {least} of the optimum here, with 97.5% confidence.")
