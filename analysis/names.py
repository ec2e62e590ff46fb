"""What the user calls each road, site and firm."""

import re

from ..mechanisms.attributes import Attributes
from ..mechanisms.market import Market
from ..scenarios.readers.tables.cells import key, tidy
from ..scenarios.readers.tables.fields import as_text
from .caching import cached_weakly

_STREETS = "name", "streetname", "street", "roadname", "road", "fullname", "ref"
_ROAD_IDS = "linkid", "roadid", "edgeid", "id", "osmid", "osmwayid", "link"
_FIRMS = "name", "firmname", "membername", "company"


def link_rows(market: Market) -> tuple[Attributes, list[int]]:
    """The user's columns, and each road's row in them, or -1. Under projects, each new link's."""
    if market.appraisal:
        return market.project_attributes, list(range(len(market.appraisal.links)))
    network = market.network
    if network.links is None:
        return Attributes(), [-1] * len(network.roads)
    return network.attributes, network.links.tolist()


@cached_weakly
def road_names(market: Market) -> list[str]:
    """A road's street name, or else its own id, or else its ends. Several may share a name.

    Under projects there is one for each new link.
    """
    network, (own, rows) = market.network, link_rows(market)
    ends = market.appraisal.links if market.appraisal else network.roads
    streets, ids = (_first_filled(own, names, rows) for names in (_STREETS, _ROAD_IDS))
    noun = "way" if network.from_osm else "link"
    spurs, sites = {}, site_names(market)
    if network.links is not None and not market.appraisal and -1 in rows:
        spurs = dict(zip(market.places.tolist(), firm_names(market), strict=True))

    def name(road: int, first: int, second: int) -> str:
        if rows[road] < 0 and second in spurs:
            return f"spur to {spurs[second]}"
        if given := streets[road] or ids[road]:
            return f"{noun} {given}" if given.isdecimal() else given
        return f"{sites[first]} – {sites[second]}"

    return [name(road, *pair) for road, pair in enumerate(ends.tolist())]


@cached_weakly
def firm_names(market: Market) -> list[str]:
    """A firm's id, after its name if its table gives one too: `Mill (007)`."""
    names = _first_filled(market.firm_attributes, _FIRMS, list(range(len(market.firms))))
    return [
        firm if name in ("", firm) else f"{name} ({firm})"
        for firm, name in zip(market.firms, names, strict=True)
    ]


@cached_weakly
def named_firms(market: Market) -> dict[int, str]:
    """By site, the firms on it that have a name other than the site's own."""
    sites, found = market.network.sites, dict[int, list[str]]()
    if market.service.sites.shape[1] == 1:
        for site, name in zip(market.service.sites[:, 0].tolist(), firm_names(market), strict=True):
            numbered = re.fullmatch(r"(?s)(.*) \(\d+\)", name)  # as a site's second firm is
            if not (name.isdecimal() or (numbered and numbered[1] == sites[site])):
                found.setdefault(site, []).append(name)
    joined = {site: ", ".join(names) for site, names in found.items()}
    return {site: names for site, names in joined.items() if names != sites[site]}


@cached_weakly
def site_names(market: Market) -> list[str]:
    """A site that has only a number goes by the name of its firm, if it has one."""
    firms = named_firms(market)
    return [
        firms.get(at, site) if site.isdecimal() else site
        for at, site in enumerate(market.network.sites)
    ]


def _first_filled(own: Attributes, wanted: tuple[str, ...], rows: list[int]) -> list[str]:
    found = [""] * len(rows)
    for column in (name for each in wanted for name in own.names if key(name) == each):
        cells = own.column(column, rows)
        found = [old or tidy(as_text(new)) for old, new in zip(found, cells, strict=True)]
    return found
