"""The page's requests and the server's answers. Sites, roads and firms are given by index."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from ..analysis.explanations import why_it_pays
from ..analysis.names import firm_names
from ..analysis.plots.canvas import looks
from ..analysis.plots.layout import firm_positions, layout_of, road_lines
from ..analysis.plots.maps import MARKED_PAIRS, firm_statuses
from ..analysis.plots.project_maps import project_of_roads, with_links
from ..analysis.wording import amount
from ..exploring import MOST_ATOMS, Exploration
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import InputError, suggest
from ..mechanisms.market import Market
from ..mechanisms.measures import net_welfare
from ..mechanisms.network import OSM_CREDIT
from ..mechanisms.priors import Prior
from ..mechanisms.registry import MECHANISMS
from ..mechanisms.service import utility

Data = dict[str, Any]
_SLOWED = 4  # the status after those of `firm_statuses`
_AT_ONCE = "On this page every firm is there from the start. A run follows the scenario's timing."
_Amount = Annotated[float, Field(ge=0, le=1e300)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class BidsRequest(_Request):
    bids: tuple[_Amount, ...]
    coin: float = Field(ge=0, lt=1)


class SaveRequest(BidsRequest):
    market: int = Field(0, ge=0)


class PickedFirm(_Request):
    """The firm to explain, and the highest bid of its curve."""

    firm: int = Field(ge=0)
    value: _Amount
    top: _Amount


class ClearRequest(BidsRequest):
    """A market to clear. A newer request from the same `asker` replaces it in the queue.

    Utilities are at the `values`, which by default are the bids.
    """

    mechanism: str
    values: tuple[_Amount, ...] | None = None
    picked: PickedFirm | None = None
    asker: str = Field("", max_length=64)

    def check(self, exploration: Exploration) -> None:
        if (label := self.mechanism) not in exploration.choices:
            raise InputError(f"unknown mechanism {label!r}. {suggest(label, exploration.choices)}")
        firms = exploration.market.check_bids([self.bids]).size
        if self.values is not None and len(self.values) != firms:
            raise InputError(f"give a value for each of the {firms} firms, not {len(self.values)}.")
        if self.picked and self.picked.firm >= firms:
            raise InputError(f"there is no firm {self.picked.firm}. Give 0 to {firms - 1}.")


def scenario(exploration: Exploration) -> Data:
    market, choices = exploration.market, exploration.choices
    service, drawn = market.service, with_links(market)
    roads, stands = len(drawn.network.roads), drawn.network.existing
    colours = looks(choice.record() for choice in choices.values())
    priors = np.empty(len(market.firms), dtype=int)
    for at, firms in enumerate(market.by_prior.values()):
        priors[firms] = at
    return {
        "name": exploration.name,
        "onRoads": service.on_roads,
        "betweenSites": service.between_sites,
        "measure": market.measure,
        "showsWelfare": market.has_costs or any("goal" in c.record() for c in choices.values()),
        "currency": exploration.currency,
        "credit": OSM_CREDIT if market.network.from_osm else "",
        "fingerprint": exploration.fingerprint(),
        "roots": market.roots,
        "sites": market.network.sites,
        "roads": drawn.network.roads.tolist(),
        "costs": [0] * roads if market.projects else market.costs.tolist(),
        "existing": [] if stands is None else np.flatnonzero(stands).tolist(),
        "projects": _projects(market),
        "firms": market.firms,
        "names": firm_names(market),
        "trips": market.trips.tolist(),
        "ends": service.sites.tolist(),
        "places": market.places.tolist(),
        "wishes": [service.wish(firm) for firm in range(len(market.firms))],
        "priors": [_prior(prior) for prior in market.by_prior],
        "priorOf": priors.tolist(),
        "mechanisms": [
            {
                "label": label,
                "listed": label in exploration.listed,
                "colour": colours[label].colour,
                "truthful": MECHANISMS.find(choice.name).truthful,
            }
            for label, choice in choices.items()
        ],
        **_geometry(drawn),
    }


def _projects(market: Market) -> list[Data] | None:
    """On the page, a project's links are roads that come after those that stand."""
    if not market.projects:
        return None
    owners = project_of_roads(market)
    return [
        {"name": name, "roads": np.flatnonzero(owners == at).tolist()}
        for at, name in enumerate(market.projects)
    ]


def _prior(prior: Prior) -> Data:
    """A prior for the page. The slider ends at `top`: just past a last atom, or far up a tail."""
    top, (base, factor) = prior.high * (1.15 if prior.is_finite else 1), prior.unscaled
    if np.isinf(top):
        top = max(factor * float(base.quantile(0.98)), 1.5 * prior.monopoly_price)
    return {
        "text": str(prior) if factor == 1 else f"{amount(factor)} times {base}",
        "low": prior.low,
        "top": top or 1.0,
        "price": prior.monopoly_price,
        "atoms": prior.atoms.tolist() if len(prior.atoms) <= MOST_ATOMS else [],
    }


def _geometry(market: Market) -> Data:
    """Points about the origin, one unit across at most, and with y downwards as on a screen."""
    layout, (along, owners) = layout_of(market.network), road_lines(market.network)
    crowded = market.service.between_sites and len(market.firms) > MARKED_PAIRS
    spots = layout.points[:0] if crowded else firm_positions(market)
    every = np.vstack([layout.points, along, spots])
    low, high = np.nanmin(every, axis=0), np.nanmax(every, axis=0)
    scale = np.array([1, -layout.aspect])
    scale /= np.abs((high - low) * scale).max() or 1.0

    def placed(points: Floats) -> list[list[float]]:
        return list(((points - (low + high) / 2) * scale).round(7).tolist())

    courses, ends = placed(along), np.bincount(owners).cumsum().tolist()
    return {
        "points": placed(layout.points),
        "courses": [courses[start : end - 1] for start, end in zip([0, *ends], ends, strict=False)],
        "spots": None if crowded else placed(spots),
        "extent": np.abs((high - low) * scale).tolist(),
        "schematic": layout.schematic,
    }


def drawn(exploration: Exploration, number: int) -> Data:
    values, coin = exploration.draw(number)
    return {"values": values.tolist(), "coin": coin}


def outcome(exploration: Exploration, question: ClearRequest) -> Data:
    market, trial = exploration.market, exploration.under(question.mechanism)
    cleared, posted = trial.clear(question.bids, question.coin), trial.rule.posted
    named = set(cleared.served)
    served = np.array([firm in named for firm in market.firms])
    paid = np.array(list(cleared.payments.values()))
    own = {"served": np.flatnonzero(served).tolist(), "payments": paid.tolist()}
    marked = firm_statuses(market, own | {"bids": question.bids}, trial.rule.traits.excludes)
    statuses = np.argmax(list(marked.values()), 0)
    tolls = posted.tolls if posted else None
    if cleared.savings is None:
        sites, roads = market.network.site_index, market.network.road_index
        built = [roads[sites[ends[0]], sites[ends[1]]] for ends in cleared.built]
    else:
        served, owners = np.array(list(cleared.savings.values())), project_of_roads(market)
        chosen = np.flatnonzero([name in cleared.built for name in market.projects])
        built, own["savings"] = np.flatnonzero(np.isin(owners, chosen)).tolist(), served.tolist()
        tolls = None if tolls is None else np.where(owners < 0, 0, tolls[owners])
        statuses[served < 0] = _SLOWED
    values, cost = np.array(question.values or question.bids), np.array([cleared.cost])
    return own | {
        "built": built,
        "statuses": statuses.tolist(),
        "utilities": utility(values, served, paid).tolist(),
        "tolls": None if tolls is None else tolls.tolist(),
        "perTrip": bool(posted and (posted.units != 1).any()),
        "welfare": net_welfare(values[None], served[None], market.served_anyway, cost).item(),
        "revenue": cleared.revenue,
        "cost": cleared.cost,
        "profit": cleared.profit,
        "guarantee": trial.guarantee,
        "remarks": [*trial.remarks, _AT_ONCE] if trial.rule.takes_time else trial.remarks,
        "story": question.picked and _story(exploration, question, question.picked),
    }


def _story(exploration: Exploration, question: ClearRequest, picked: PickedFirm) -> Data:
    trial, bids, coin = exploration.under(question.mechanism), question.bids, question.coin
    rule, firm, sites = trial.rule, picked.firm, exploration.market.network.site_index
    prospects = trial.prospects(bids, coin, firm, picked.value, picked.top)
    route = [sites[site] for site in rule.posted.route(firm)] if rule.posted else []
    roads = exploration.market.network.road_index
    taken = rule.sharing.route(firm) if rule.sharing else [roads[ends] for ends in pairwise(route)]
    return {
        "threshold": prospects.threshold,
        "critical": prospects.critical,
        "why": why_it_pays(trial.clear(bids, coin), firm, prospects.threshold),
        "counted": rule.counts_as(firm, bids[firm]),
        "route": taken,
        "bids": prospects.bids.tolist(),
        "utilities": utility(np.array(picked.value), prospects.served, prospects.payments).tolist(),
    }
