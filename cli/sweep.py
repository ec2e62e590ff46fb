"""`tollway sweep`."""

from typing import TYPE_CHECKING, Any

from ..analysis.key_names import in_words, introduced, titled
from . import options as o
from .run import Certify
from .terminal import (
    amount,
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
    from ..mechanisms.measures import Measure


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
    certify: Certify = 0,
    keep_firms: o.KeepFirms = False,
    no_report: o.NoReport = False,
    as_json: o.AsJson = False,
) -> None:
    """Run the scenario's [sweep]. With the same --out, continue or extend it."""
    from ..analysis.sweeps import (
        seed_keys,
        shows_net_welfare,
        sweep_measure,
        sweep_notes,
        sweep_warnings,
    )
    from ..scenarios.loading import load
    from ..simulation.store.appraisals import continuing
    from ..sweeping import sweep

    with continuing(out):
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
            certify=certify,
            report=not no_report,
            progress=progress,
        )
    rows, seeds = results.summary.to_dict("records"), seed_keys(results)
    pooled = results.pooled().to_dict("records") if seeds else []
    if as_json:
        head = {"name": results.name, "folder": str(folder), "keys": results.keys}
        tables = {"summary": rows, "table": results.table.to_dict("records"), "pooled": pooled}
        said = {"notes": sweep_notes(results), "warnings": sweep_warnings(results)}
        return show_json(head | tables | said)
    over = f", over {introduced(results.keys)}" if results.keys else ""
    say_title(results.name + over, loaded.currency)
    shown = sweep_measure(results), shows_net_welfare(results)
    _show(results.keys, rows, *shown)
    if pooled:
        say(f"Over the values of {' and '.join(map(in_words, seeds))}", "bold")
        _show([key for key in results.keys if key not in seeds], pooled, *shown)
    for note in sweep_notes(results):
        say(note)
    say_stored(folder, no_report)


def _value(value: object) -> object:
    return amount(value, 15) if isinstance(value, float) else value


def _show(keys: list[str], rows: list[dict[str, Any]], goal: "Measure", net_welfare: bool) -> None:
    columns = {name: (name, 5) for name in goal.accounts}
    if len(columns) == 1:
        columns["excludable_share"] = "share", 3
    if net_welfare:
        columns["net_welfare"] = "net welfare", 5
    columns["deficit_share"] = "in deficit", 2
    if len({row["mechanism"] for row in rows}) > 1:
        columns["myerson_share"] = "of myerson", 3
    columns["certified_share"] = "certified", 3

    def cells(row: dict[str, Any]) -> list[tuple[str, str]]:
        found = []
        for name, (title, digits) in columns.items():
            if name in row:
                found.append((title, number(row[name], digits)))
            if name in row and name in (goal, "myerson_share"):
                found.append(
                    ("95% interval", interval(row[f"{name}_low"], row[f"{name}_high"], digits))
                )
        return found

    heads = [*keys, "mechanism"]
    body = [
        [*(_value(row[key]) for key in heads), *(text for _, text in cells(row))] for row in rows
    ]
    titles = [*(titled(key, False) for key in keys), "mechanism"]
    show_table([*titles, *(title for title, _ in cells(rows[0]))], body, left=len(heads))
