"""What a sweep found, in a few sentences. A setting has a winner only if its lead is clear."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...mechanisms.goals import Goal
from ..goals import aim, meets, objective
from ..key_names import in_words
from ..plots.sweeps import as_text, chosen_settings, is_numeric, setting_words
from ..sweeps import SweepResults, lead_over, runs_where, seed_keys, sweep_measure
from ..wording import Money, counted, listed

Row = dict[str, Any]


@dataclass(frozen=True)
class _Setting:
    """The values of the keys, and each mechanism's row there, with its seller's `goal`."""

    values: dict[str, Any]
    rows: list[Row]

    def __str__(self) -> str:
        values = self.values.items()
        return setting_words({k: None if pd.isna(v) else as_text(v)[:60] for k, v in values})


@dataclass(frozen=True)
class _Standing:
    """One setting's best row, and any rival that it ties with or is not clearly ahead of."""

    where: str
    row: Row
    rival: str | None = None
    tied: bool = False

    @property
    def winner(self) -> str | None:
        return None if self.rival else str(self.row["mechanism"])


def sweep_finding(results: SweepResults) -> str:
    seeds = seed_keys(results)
    table = results.pooled() if seeds else results.summary
    keys = [key for key in results.keys if key not in seeds]
    if untested := _always_untested(results):
        table = table[~table["mechanism"].isin(untested)]
    in_order = len(keys) == 1 and is_numeric(chosen_settings(results, {}), keys[0])
    if in_order:
        table = table.sort_values(keys, kind="stable")
    groups = [own for _, own in table.groupby(keys, sort=False, dropna=False)] if keys else [table]
    settings = [_setting(results, rows, keys) for rows in groups]
    # A seller who wants something else has not lost by earning less, so it is ranked apart.
    rows = [row for setting in settings for row in setting.rows]
    public = list(dict.fromkeys(row["mechanism"] for row in rows if row["goal"]))
    said = _by_profit(results, settings, public, in_order)
    said += _by_goal(results, settings, public, in_order)
    if seeds:
        said.append(f"These are means over the values of {listed(list(map(in_words, seeds)))}.")
    if untested:
        said.append(f"This leaves out {listed(untested)}, under which firms would lie.")
    return "\n".join(said)


def _setting(results: SweepResults, table: pd.DataFrame, keys: list[str]) -> _Setting:
    rows = table.to_dict("records")
    values = {key: rows[0][key] for key in keys}
    goals = dict(runs_where(results, values)[["mechanism", "_goal"]].to_numpy())
    return _Setting(values, [row | {"goal": goals[row["mechanism"]]} for row in rows])


def _by_profit(
    results: SweepResults, settings: list[_Setting], public: list[str], in_order: bool
) -> list[str]:
    name, money = sweep_measure(results), Money.of(results.manifest)
    settings = [
        _Setting(setting.values, rows)
        for setting in settings
        if (rows := [row for row in setting.rows if row["mechanism"] not in public])
    ]
    if not settings:
        return []
    standings = [_standing(results, setting, Goal()) for setting in settings]
    contested = [each for each, own in zip(standings, settings, strict=True) if len(own.rows) > 1]
    head = f"Leaving aside {listed(public)}" if public and contested else ""
    if len(settings) == 1:
        return _under(head, _in_one_setting(standings[0], name, money, bool(contested)))
    said = _under(head, _who_leads(contested, in_order, "earns most")) if contested else []
    low, high = _ends(standings, name)
    whose = f"The {'best ' * bool(said)}{name}"
    labels = dict.fromkeys(row["mechanism"] for setting in settings for row in setting.rows)
    ends = {label: _ends(_rows_of(settings, label), name) for label in labels}
    spreads = {label: top.row[name] - least.row[name] for label, (least, top) in ends.items()}
    moved = max(spreads, key=spreads.__getitem__)
    if public and not spreads[moved]:  # the sweep moves only the sellers with other goals
        level = f"a {name} of {money.estimate_in(low.row, name)} a market"
        return [*said, f"{low.row['mechanism']} earns {level} in every setting."]
    if (low.row[name] == high.row[name] and spreads[moved]) or (public and len(labels) == 1):
        (low, high), whose = ends[moved], f"The {name} of {moved}"
    span = (
        f"{whose} runs from {money.estimate_in(low.row, name)} a market, "
        f"where {low.where}, to {money.estimate_in(high.row, name)}, where {_again(high, low)}."
    )
    return [*said, span]


def _by_goal(
    results: SweepResults, settings: list[_Setting], public: list[str], in_order: bool
) -> list[str]:
    """For each goal other than profit, who serves it best; then what each such seller gives."""
    name, heads, said = sweep_measure(results), {}, []
    money = Money.of(results.manifest)
    for label in public:
        goals = [(at, r["goal"]) for at in settings for r in at.rows if r["mechanism"] == label]
        fixed = len({str(goal) for _, goal in goals}) == 1
        most = f"For the most {aim(goals[0][1], money)}"
        heads[most if fixed else f"By the goal of {label}"] = goals
    for head, goals in heads.items():
        standings = [
            _standing(results, _Setting(setting.values, able), goal)
            for setting, goal in goals
            if len(setting.rows) > 1
            and (able := [row for row in setting.rows if _earns(row, name, goal.profit)])
        ]
        if standings:
            said += _under(head, _who_leads(standings, in_order, "does best"))
    for label in public:
        own = _rows_of(settings, label)
        said.append(_what_it_gives(own, name, money))
        if missed := sum(not _earns(each.row, name, each.row["goal"].profit) for each in own):
            said[-1] += f" It misses its target in {counted(missed, 'setting')}."
    return said


def _under(head: str, said: list[str]) -> list[str]:
    """The sentences as one point, after `head`. A label keeps its capital."""
    first = re.sub(r"^(Of|In)(?= (the )?\d)", lambda word: word[0].lower(), said[0])
    return [" ".join([f"{head}, {first}", *said[1:]] if head else said)]


def _earns(row: Row, name: str, target: float | None) -> bool:
    return meets(target, row["goal"], row[name], row[f"{name}_stderr"])


def _what_it_gives(own: list[_Standing], name: str, money: Money) -> str:
    def both(each: _Standing) -> str:
        net, earned = (money.estimate_in(each.row, column) for column in ("net_welfare", name))
        return f"{net} at a {name} of {earned}"

    low, high = _ends(own, "net_welfare")
    whose = f"The net welfare of {low.row['mechanism']}"
    if low is high:
        return f"{whose} is {both(low)}."
    return (
        f"{whose} runs from {both(low)}, where {low.where}, "
        f"to {both(high)}, where {_again(high, low)}."
    )


def _again(second: _Standing, first: _Standing) -> str:
    """Where the second is. If one key is varied, it has just been named."""
    (key, _, value), before = second.where.partition(" is "), first.where.partition(" is ")[0]
    return f"it is {value}" if key == before and " is " not in value else second.where


def _rows_of(settings: list[_Setting], label: str) -> list[_Standing]:
    return [_Standing(str(at), r) for at in settings for r in at.rows if r["mechanism"] == label]


def _ends(standings: list[_Standing], name: str) -> tuple[_Standing, _Standing]:
    low, high = (pick(standings, key=lambda each: each.row[name]) for pick in (min, max))
    return low, high


def _standing(results: SweepResults, setting: _Setting, goal: Goal) -> _Standing:
    weights = objective(goal, sweep_measure(results))

    def score(row: Row, end: str = "") -> float:
        return float(sum(weight * row[name + end] for name, weight in weights.items()))

    best, *others = sorted(setting.rows, key=score, reverse=True)
    for other in others:
        # Pairing the markets reads them again, so it is left for intervals that overlap.
        if not score(best, "_low") > score(other, "_high"):
            lead = lead_over(results, setting.values, best["mechanism"], other["mechanism"], goal)
            if not lead.low > 0:
                return _Standing(str(setting), best, other["mechanism"], bool(lead.mean == 0))
    return _Standing(str(setting), best)


def _in_one_setting(standing: _Standing, name: str, money: Money, contested: bool) -> list[str]:
    most = " most:" * (contested and not standing.rival)
    row = standing.row
    earned = money.estimate_in(row, name)
    said = [f"{row['mechanism']} earns{most} a {name} of {earned} a market."]
    if standing.tied:
        said.append(f"{standing.rival} earns just the same in these markets.")
    elif standing.rival:
        said.append(f"This sweep cannot tell it from {standing.rival}.")
    return said


def _who_leads(standings: list[_Standing], in_order: bool, leads: str) -> list[str]:
    won = [each for each in standings if each.winner]
    wins, total = Counter(each.winner for each in won), counted(len(standings), "setting")
    turns = [at for at in range(1, len(won)) if won[at].winner != won[at - 1].winner]
    ties = sum(each.tied for each in standings)
    said = []
    if len(won) == len(standings) and len(wins) == 1:
        said.append(f"{won[0].winner} {leads} in {'all ' * (len(won) > 1)}{total}.")
    elif in_order and len(turns) == 1 and _clear_to_the_ends(standings, won, turns[0]):
        last, first = won[turns[0] - 1 : turns[0] + 1]
        said.append(
            f"{last.winner} {leads} up to where {last.where}. "
            f"From where {_again(first, last)}, {first.winner} {leads}."
        )
    elif wins:
        (label, count), *others = wins.most_common()
        counts = [f"{label} {leads} in {count:,}", *(f"{k} in {n:,}" for k, n in others)]
        said.append(f"Of the {total}, {listed(counts)}.")
    if ties:
        said.append(f"In {counted(ties, 'setting')} the best mechanisms tie.")
    if close := len(standings) - len(won) - ties:
        said.append(f"In {counted(close, 'setting')} this sweep cannot tell which {leads}.")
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
