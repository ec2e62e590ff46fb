"""A scenario's dotted keys in plain words, for a sweep's sentences, tables and axes."""

from collections.abc import Sequence

from .wording import listed

# A * is the user's own name for an item of a list. Each phrase is singular, to go before "is".
_WHOLE_KEYS = {
    "name": "the name",
    "seed": "the seed",
    "markets": "the number of markets",
    "mechanisms": "the list of mechanisms",
    "mechanisms.*": "{}",
    "mechanisms.stages.count": "the number of stages",
    "mechanisms.*.count": "the number of stages under {}",
    "mechanisms.*.seller": "the seller of {}",
    "mechanisms.*.seller.welfare": "the weight on the firms' utility under {}",
    "mechanisms.*.seller.profit": "the target profit of {}",
    "mechanisms.*.seller.samples": "the number of samples under {}",
    "mechanisms.*.seller.learn": "the seller's learning under {}",
    "mechanisms.*.seller.belief": "the seller's belief under {}",
    "network": "the network",
    "network.cost": "the cost of roads",
    "network.cost.rate": "the cost of roads",
    "network.cost.column": "the column of costs",
    "network.edges": "the list of roads",
    "network.edges.*": "road {}",
    "network.edges.*.3": "the cost of road {}",
    "network.existing": "the set of existing roads",
    "network.root": "the root",
    "network.roots": "the list of roots",
    "network.sites": "the number of sites",
    "network.rows": "the number of rows",
    "network.columns": "the number of columns",
    "network.density": "the density of roads",
    "network.congestion": "congestion",
    "projects": "the set of projects",
    "projects.rate": "the cost of projects",
    "projects.budget": "the budget",
    "projects.file": "the file of projects",
    "projects.list": "the list of projects",
    "projects.list.*": "project {}",
    "firms": "the set of firms",
    "firms.kind": "the kind of firm",
    "firms.prior": "the firms' prior",
    "firms.strategy": "the firms' strategy",
    "firms.correlation": "the correlation of values",
    "firms.file": "the file of firms",
    "firms.trips": "the table of trips",
    "firms.trips.top": "the number of firms kept",
    "firms.list": "the list of firms",
    "firms.list.*": "firm {}",
    "timing": "the timing",
    "timing.period": "the time between markets",
    "timing.deadline": "the deadline",
    "timing.delay": "the delay of messages",
    "timing.arrival": "the firms' time of arrival",
    "timing.patience": "the firms' patience",
}
# Any other key is its last step "of" the key that holds it.
_LAST_STEPS = {
    "low": "low end",
    "high": "high end",
    "sd": "standard deviation",
    "at": "place",
    "crs": "coordinate system",
    "trips": "number of trips",
    "orders": "number of orders",
    "prices": "number of prices",
    "bids": "number of bids",
    "bands": "number of bands",
    "rounds": "number of rounds",
    "samples": "sample",
    "values": "list of values",
    "probabilities": "list of probabilities",
    "weights": "list of weights",
    "factors": "list of factors",
    "parts": "list of parts",
}


def in_words(key: str) -> str:
    """As in "the cost of roads", or "the high end of the prior of firm mill"."""
    steps = key.split(".")
    for pattern, words in _WHOLE_KEYS.items():
        wanted = pattern.split(".")
        if len(wanted) == len(steps) and all(
            want in ("*", step) for want, step in zip(wanted, steps, strict=True)
        ):
            return words.format(*(steps[at] for at, want in enumerate(wanted) if want == "*"))
    holder, _, last = key.rpartition(".")
    own = f"item {last}" if last.isdecimal() else f"the {_LAST_STEPS.get(last, last)}"
    return own.replace("_", " ") + (f" of {in_words(holder)}" if holder else "")


def titled(key: str, capital: bool = True) -> str:
    """For an axis, or without the `capital` for a column."""
    words = in_words(key).removeprefix("the ")
    return words[:1].upper() + words[1:] if capital else words


def introduced(keys: Sequence[str]) -> str:
    """Each key's words with the key itself, which is said only this once."""
    return listed([f"{in_words(key)} ({key})" for key in keys])
