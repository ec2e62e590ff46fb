"""What a sweep found, in a few sentences. A setting has a winner only if its lead is clear."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..plots.sweeps import as_text, chosen_settings, is_numeric, setting_text
from ..sweeps import SweepResults, lead_over, seed_keys, sweep_measure
from ..wording import counted, estimate_in, listed


@dataclass(frozen=True)
class _Standing:
    """One setting's best row, and any rival that it ties with or is not clearly ahead of."""

    where: str
    row: dict[str, Any]
    rival: str | None = None
    tied: bool = False

    @property
    def winner(self) -> str | None:
        return None if self.rival else str(self.row["mechanism"])


def sweep_finding(results: SweepResults) -> str:
    seeds = seed_keys(results)
    table = results.pooled() if seeds else results.summary
    keys, name = [key for key in results.keys if key not in seeds], sweep_measure(results)
    if untested := _always_untested(results):
        table = table[~table["mechanism"].isin(untested)]
    in_order = len(keys) == 1 and is_numeric(chosen_settings(results, {}), keys[0])
    if in_order:
        table = table.sort_values(keys, kind="stable")
    groups = [own for _, own in table.groupby(keys, sort=False, dropna=False)] if keys else [table]
    standings = [_standing(results, rows, keys) for rows in groups]
    contested = [each for each, rows in zip(standings, groups, strict=True) if len(rows) > 1]
    if len(groups) == 1:
        said = _in_one_setting(standings[0], name, bool(contested))
    else:
        said = _who_leads(contested, in_order) if contested else []
        low, high = (pick(standings, key=lambda each: each.row[name]) for pick in (min, max))
        whose = f"The {'best ' * bool(said)}{name}"
        by_mechanism = table.groupby("mechanism", sort=False)[name]
        spread = by_mechanism.max() - by_mechanism.min()
        if low.row[name] == high.row[name] and spread.any():  # the sweep moves only the others
            own = table[table["mechanism"] == spread.idxmax()].sort_values(name, kind="stable")
            low, high = (_standing(results, own.iloc[[at]], keys) for at in (0, -1))
            whose = f"The {name} of {spread.idxmax()}"
        said.append(
            f"{whose} runs from {estimate_in(low.row, name)} a market, "
            f"where {low.where}, to {estimate_in(high.row, name)}, where {high.where}."
        )
    if seeds:
        said.append(f"These are means over the values of {listed(seeds)}.")
    if contested and results._rows["_other_goal"].any():
        said.append(f"Some sellers want more than {name}, so compare their net welfare too.")
    if untested:
        said.append(f"This leaves out {listed(untested)}, under which firms would lie.")
    return " ".join(said)


def _standing(results: SweepResults, rows: pd.DataFrame, keys: list[str]) -> _Standing:
    name = sweep_measure(results)
    best, *others = rows.sort_values(name, ascending=False, kind="stable").to_dict("records")
    setting = {key: best[key] for key in keys}
    where = setting_text({k: None if pd.isna(v) else as_text(v)[:60] for k, v in setting.items()})
    for other in others:
        # Pairing the markets reads them again, so it is left for intervals that overlap.
        if not best[f"{name}_low"] > other[f"{name}_high"]:
            lead = lead_over(results, setting, best["mechanism"], other["mechanism"])
            if not lead.low > 0:
                return _Standing(where, best, other["mechanism"], bool(lead.mean == 0))
    return _Standing(where, best)


def _in_one_setting(standing: _Standing, name: str, contested: bool) -> list[str]:
    most = " most:" * (contested and not standing.rival)
    row = standing.row
    said = [f"{row['mechanism']} earns{most} a {name} of {estimate_in(row, name)} a market."]
    if standing.tied:
        said.append(f"{standing.rival} earns just the same in these markets.")
    elif standing.rival:
        said.append(f"This sweep cannot tell it from {standing.rival}.")
    return said


def _who_leads(standings: list[_Standing], in_order: bool) -> list[str]:
    won = [each for each in standings if each.winner]
    wins, total = Counter(each.winner for each in won), counted(len(standings), "setting")
    turns = [at for at in range(1, len(won)) if won[at].winner != won[at - 1].winner]
    ties = sum(each.tied for each in standings)
    said = []
    if len(won) == len(standings) and len(wins) == 1:
        said.append(f"{won[0].winner} earns most in {'all ' * (len(won) > 1)}{total}.")
    elif in_order and len(turns) == 1 and _clear_to_the_ends(standings, won, turns[0]):
        last, first = won[turns[0] - 1 : turns[0] + 1]
        said.append(
            f"{last.winner} earns most as far as {last.where}, and from {first.where} it is "
            f"overtaken by {first.winner}."
        )
    elif wins:
        (label, count), *others = wins.most_common()
        counts = [f"{label} earns most in {count:,}", *(f"{k} in {n:,}" for k, n in others)]
        said.append(f"Of the {total}, {listed(counts)}.")
    if ties:
        said.append(f"In {counted(ties, 'setting')} the best mechanisms tie.")
    if close := len(standings) - len(won) - ties:
        said.append(f"In {counted(close, 'setting')} this sweep cannot tell which earns most.")
    return said


def _clear_to_the_ends(standings: list[_Standing], won: list[_Standing], turn: int) -> bool:
    """Whether the settings without a winner all lie where the lead changes."""
    winners = [each.winner for each in standings]
    return all(winners[:turn]) and all(winners[turn - len(won) :])


def _always_untested(results: SweepResults) -> list[str]:
    """Untruthful mechanisms that never met a lie. None, if some setting has no other mechanism."""
    rows = results._rows
    untested = rows.groupby("mechanism")["_untested"].transform("all")
    if untested.groupby(rows["setting"]).all().any():
        return []
    return list(rows["mechanism"][untested].unique())
