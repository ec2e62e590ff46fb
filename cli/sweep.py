"""`tollway sweep`."""

from . import options as o
from .terminal import interval, number, progress_bar, say, say_stored, show_json, show_table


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
    keep_firms: o.KeepFirms = False,
    no_report: o.NoReport = False,
    as_json: o.AsJson = False,
) -> None:
    """Run the scenario's [sweep]. With the same --out, continue or extend it."""
    from ..scenarios.loading import load
    from ..sweeping import sweep

    o.load_plugins(plugins)
    loaded = load(scenario, markets=markets, seed=seed, mechanisms=mechanisms)
    with o.destination(out, scenario, "-sweep") as folder, progress_bar("Markets") as progress:
        results = sweep(
            loaded,
            markets=markets,
            seed=seed,
            mechanisms=mechanisms,
            engine=engine,  # type: ignore[arg-type]
            out=folder,
            workers=workers,
            scheduler=scheduler,
            keep_firms=keep_firms,
            report=not no_report,
            progress=progress,
        )
    rows = results.summary.to_dict("records")
    if as_json:
        head = {"name": results.name, "folder": str(folder), "keys": results.keys}
        return show_json(head | {"summary": rows, "table": results.table.to_dict("records")})
    say(results.name, "bold")
    show_table(
        [*results.keys, "mechanism", "revenue", "95% interval", "share"],
        [
            (
                *(row[key] for key in [*results.keys, "mechanism"]),
                number(row["revenue"]),
                interval(row["revenue_low"], row["revenue_high"]),
                number(row["excludable_share"], 3),
            )
            for row in rows
        ],
        left=len(results.keys) + 1,
    )
    say_stored(folder, no_report)
