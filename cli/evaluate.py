"""`tollway evaluate`."""

from . import options as o
from .terminal import amount, progress_bar, say, say_title, show_json, show_table


def command(
    scenario: o.ScenarioName,
    mechanisms: o.Mechanisms = None,
    plugins: o.Plugins = None,
    as_json: o.AsJson = False,
) -> None:
    """Work out the exact means of a scenario with finite priors."""
    from ..analysis.evaluation import MEANS, count_profiles
    from ..analysis.wording import counted
    from ..evaluating import evaluate
    from ..scenarios.loading import load

    loaded = load(scenario, mechanisms=mechanisms)
    with progress_bar("Mechanisms") as bar:
        rows = evaluate(loaded, progress=bar).to_dict("records")
    profiles = count_profiles(loaded.market)
    if as_json:
        return show_json({"name": loaded.name, "profiles": profiles, "mechanisms": rows})
    shown = [name for name in MEANS if loaded.market.has_costs or name not in ("cost", "profit")]
    say_title(
        f"{loaded.name}: means over {counted(profiles, 'profile')} of values", loaded.currency
    )
    show_table(
        ["mechanism", "exact", *(name.replace("_", " ") for name in shown)],
        [
            [row["mechanism"], "yes" if row["exact"] else "no", *(amount(row[k], 7) for k in shown)]
            for row in rows
        ],
        left=2,
    )
    for row in rows:
        if not row["exact"]:
            say(f"{row['mechanism']}: its coin matters, and was integrated numerically.")
