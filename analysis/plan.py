"""The plan of one cleared market: what its folder stores, and its tables."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.arrays import Bools, Floats
from ..mechanisms.market import Market
from ..mechanisms.mechanism import Mechanism
from ..simulation.store.appraisals import read_appraisal
from ..simulation.store.folders import read_json, read_manifest
from ..simulation.store.inventory import MARKET
from ..simulation.store.records import read_market
from .explanations import Cleared, winning_bids
from .own_columns import firm_table, road_table

OUTCOME = "plan.json"


def outcome_record(market: Market, rule: Mechanism, cleared: Cleared) -> dict[str, Any]:
    """As a run stores its first market, with roads and firms by position, and with the reasons."""
    network, told = market.network, cleared.explanation
    if market.projects:
        built = [at for at, name in enumerate(market.projects) if name in cleared.built]
    else:
        ends = ([network.site_index[site] for site in road] for road in cleared.built)
        built = [network.road_index[first, second] for first, second in ends]
    got = told["saving" if market.projects else "served"].to_numpy()
    return {
        "built": built,
        "served": np.flatnonzero(told["served"]),
        **({"savings": got} if market.projects else {}),
        "bids": told["bid"].to_numpy(),
        "payments": told["payment"].to_numpy(),
        "tolls": rule.posted and rule.posted.tolls,
        "per_trip": bool(rule.posted and (rule.posted.units != 1).any()),
        "flows": rule.posted and rule.posted.flows(got),
        "critical_bids": None if market.projects else _critical_bids(cleared),
        "why": told["why"].tolist(),
        "shares_costs": rule.sharing is not None,
    }


def _critical_bids(cleared: Cleared) -> list[float | None]:
    return [bid if np.isfinite(bid) else None for bid in winning_bids(cleared).tolist()]


class StoredPlan:
    """A plan's folder. It needs none of the scenario's files."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder, "plan")
        self.outcome: dict[str, Any] = read_json(folder / OUTCOME)
        self.market = read_market(record := read_json(folder / MARKET))
        if projects := record.get("projects"):
            self.market = self.market.with_projects(read_appraisal(folder, projects))

    @cached_property
    def new(self) -> Bools:
        """The roads or projects to be built. Those that stand already are not among them."""
        built = np.isin(np.arange(len(self.market.costs)), self.outcome["built"])
        return np.asarray(built & ~self.market.existing)

    @cached_property
    def tolls(self) -> Floats:
        """NaN in an auction, and on what is neither built nor standing."""
        posted = self.outcome["tolls"] or np.nan
        return np.where(self.new | self.market.existing, posted, np.nan)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """`roads` and `firms`, and any `projects`."""
        market = self.market
        tables = {"roads": self._roads(), "firms": self._firms()}
        if market.projects:
            columns = {"cost": market.costs, "built": self.new, "toll": self.tolls}
            tables["projects"] = pd.DataFrame({"project": market.projects, **columns})
        return tables

    def _roads(self) -> pd.DataFrame:
        """Under projects the new links follow the town's roads. A project's first has its cost."""
        market = self.market
        if not (appraisal := market.appraisal):
            ours = {"cost": market.costs, "built": self.new, "existing": market.existing}
            return road_table(market, ours | {"toll": self.tolls})
        of = np.r_[np.full(len(market.network.roads), -1), appraisal.project_of]
        is_first = (of >= 0) & ~pd.Series(of).duplicated().to_numpy()
        linked = {
            "cost": market.costs[of] * is_first,
            "built": self.new[of] & (of >= 0),
            "existing": of < 0,
            "toll": np.where(of >= 0, self.tolls[of], np.nan),
            "project": np.array([*appraisal.names, None], dtype=object)[of],
        }
        return road_table(market, linked, with_town=True)

    def _firms(self) -> pd.DataFrame:
        outcome = self.outcome
        served = np.isin(np.arange(len(self.market.firms)), outcome["served"])
        ours = {"bid": outcome["bids"], "served": served, "payment": outcome["payments"]}
        if self.market.projects:
            ours["saving"] = outcome["savings"]
        else:
            ours["critical_bid"] = np.array(outcome["critical_bids"], dtype=float)
        return firm_table(self.market, ours | {"why": outcome["why"]})
