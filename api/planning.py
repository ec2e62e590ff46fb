"""Writing one market's plan to a folder, and drawing it again."""

from pathlib import Path
from typing import Any

from .analysis.explanations import Cleared
from .analysis.geopackage import geopackage, has_gis
from .analysis.plan import OUTCOME, StoredPlan, outcome_record
from .analysis.report.plan_page import write_plan_report
from .analysis.tables import as_csv
from .analysis.workbook import MOST_ROWS, workbook
from .mechanisms.activity import doing
from .mechanisms.coordinates import definition_of
from .mechanisms.errors import InputError, command_line, mention
from .mechanisms.mechanism import Mechanism
from .scenarios.scenario import Scenario, experiment_of, header_of
from .simulation.store.appraisals import write_savings
from .simulation.store.atomic import write_atomically
from .simulation.store.checksums import checksum
from .simulation.store.folders import MANIFEST, claim, read_manifest, writing
from .simulation.store.inventory import MARKET
from .simulation.store.records import market_record, new_manifest, to_json, write_manifest

_TABLES = "roads.csv", "firms.csv", "projects.csv", "plan.xlsx", "plan.gpkg"


def write_plan(
    folder: Path, scenario: Scenario, rule: Mechanism, cleared: Cleared, warnings: list[str]
) -> None:
    """It replaces an earlier plan in the folder, unless the user has worked on that one's files."""
    experiment, header = experiment_of(scenario), header_of(scenario)
    market, choice = scenario.market, experiment.mechanisms[0]
    with claim(folder, "plan", lambda _: []), writing(folder):
        ours = _own_files(folder)
        stored = {MARKET: market_record(experiment), OUTCOME: outcome_record(market, rule, cleared)}
        header |= {
            "market": cleared.market,
            "mechanisms": [{"name": choice.name, "label": choice.label}],
            "warnings": list(dict.fromkeys([*header["warnings"], *warnings])),
            "files": {},
        }
        for path in ours:  # first, so that a crash leaves no table of another plan
            _remove(path)
        write_manifest(folder, new_manifest("plan", header))
        for name, record in stored.items():
            write_atomically(folder / name, to_json(record))
        if market.appraisal:
            write_savings(folder, market.appraisal, stored[MARKET]["projects"])
        _hand_over(StoredPlan(folder))


def redraw_plan(folder: Path) -> Path:
    """Draw the page again, and write any table that is missing. Those that are there stay."""
    with claim(folder, "plan", lambda _: []), writing(folder):
        return _hand_over(StoredPlan(folder))


def _own_files(folder: Path) -> list[Path]:
    """The tables of an earlier plan. One that is not as we wrote it is the user's."""
    sums = read_manifest(folder)["files"] if (folder / MANIFEST).exists() else {}
    found = [folder / name for name in _TABLES if (folder / name).exists()]
    for path in found:
        if sums.get(path.name) != checksum(path.read_bytes()):
            raise InputError(
                f"{path}: this file is not as tollway wrote it, so it may hold your work. Nothing "
                "was changed. Move it, or choose another --out."
            )
    return found


def _remove(path: Path) -> None:
    try:
        path.unlink()
    except PermissionError as error:
        raise InputError(
            f"{path}: cannot be replaced ({error.strerror}). If another program, such as a "
            "spreadsheet, has it open, close it there and run the same command again."
        ) from None


def _hand_over(plan: StoredPlan) -> Path:
    def write(name: str, make: Any, source: object) -> None:
        if not (plan.folder / name).exists():
            with doing(f"writing {name}"):
                data = make(source)
            plan.manifest["files"][name] = checksum(data)
            write_manifest(plan.folder, plan.manifest)
            write_atomically(plan.folder / name, data)

    for name, table in plan.tables.items():
        write(f"{name}.csv", as_csv, table)
    if max(map(len, plan.tables.values())) <= MOST_ROWS:
        write("plan.xlsx", workbook, plan.tables)
    else:
        mention(f"plan.xlsx was not written, as a sheet holds only {MOST_ROWS:,} rows.")
    if has_gis():
        write("plan.gpkg", geopackage, plan)
        network = plan.market.network
        if network.coordinates is not None and not definition_of(network.crs):
            mention(
                "plan.gpkg has the network's own coordinates, whose system is not known. To have "
                "it lie in the right place in a GIS, set network.crs."
            )
    elif not (plan.folder / "plan.gpkg").exists():
        mention(
            "plan.gpkg was not written, as it needs the extra 'gis'. Install tollway[gis] from its "
            "checkout: pip install '.[gis]'. Then: "
            + command_line("tollway", "report", plan.folder)
        )
    with doing("drawing the report"):
        return write_plan_report(plan)
