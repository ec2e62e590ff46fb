"""Each kind of sentence about a firm, against what happens when the market is cleared again."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import tollway
from tollway.analysis import reasons
from tollway.analysis.critical_bids import in_full, rounded_up
from tollway.analysis.explanations import clear_named, critical_bids
from tollway.exploring import Exploration

pytestmark = pytest.mark.filterwarnings("ignore")
AMOUNT = r"(\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)"
UNIFORM = {"family": "uniform", "low": 0, "high": 1}
ATOMS = {"family": "discrete", "values": [0.2, 1, 3], "probabilities": [0.3, 0.4, 0.3]}


def typed(text):
    return float(text.replace(",", ""))


def hamlet(kind, prior, cost=1.0, mechanisms=("myerson",)):
    ends = ["ra", "ab", "br", "bc", "cd", "de", "ae", "rf", "xy"]
    costs = [0.1, 0.3, 0.25, 0.1, 0.05, 0.2, 0.35, 0.1, 0.1]
    edges = [[*pair, cost * each] for pair, each in zip(ends, costs, strict=True)]
    firms = {"kind": kind, "prior": prior}
    if kind == "pairs":
        firms["list"] = [{"at": list(pair)} for pair in ("ac", "rd", "be", "rf", "ax")]
    network = {"edges": edges, "root": "r", "existing": [["r", "f"]]}
    return tollway.Scenario(mechanisms=list(mechanisms), network=network, firms=firms)


class Case:
    """One firm in one market. Each method in `CLAIMS` says whether a sentence of its kind holds."""

    def __init__(self, market, rule, bids, coin, firm):
        self.market, self.rule, self.bids, self.coin, self.firm = market, rule, bids, coin, firm
        self.bid, self.low = bids[firm], market.lows[firm] * rule.rounds_bids
        self.now = self.at(self.bid)
        self.served, self.paid = self.now.served[0, firm], self.now.payments[0, firm]
        self.scale = market.monopoly_prices[firm]

    def at(self, bid):
        bids = self.bids.copy()
        bids[self.firm] = max(bid, self.low)
        return self.rule.clear(bids[None], np.array([self.coin]))

    def gets(self, bid):
        return self.at(bid).served[0, self.firm]

    def pays(self, amount, bid=None, rel=1e-5):
        paid = self.paid if bid is None else self.at(bid).payments[0, self.firm]
        return paid == pytest.approx(amount, rel=rel, abs=1e-6 * self.scale)

    def steps_at(self, bid):
        return self.gets(bid * (1 + 1e-7)) > self.gets(bid * (1 - 1e-6))

    def tolls(self, route):
        network, sites = self.market.network, route.split(" > ")
        roads = [
            network.road_index[network.site_index[a], network.site_index[b]]
            for a, b in pairwise(sites)
        ]
        assert self.now.built[0, roads].all()
        return self.rule.posted.tolls[roads].sum()

    def fare(self, verb, route, each, total, trips):
        trips = typed(trips or "1")
        owed = self.tolls(route) * trips
        assert typed(total) == pytest.approx(owed, rel=1.1e-3)
        assert typed(each or total) == pytest.approx(owed / trips, rel=1e-3)
        if verb == "It pays":
            return self.served and self.pays(owed)
        bid = self.bid if "counts" not in verb else self.rule.counts_as(self.firm, self.bid)
        return not self.served and bid < owed <= typed(total) * (1 + 1e-12)

    def just_less(self, lost, dropped, added, gained):
        then = self.at(self.paid * (1 - 1e-6))
        changes = [
            (self.now.served > then.served).sum() - 1,
            (self.now.built > then.built).sum(),
            (self.now.built < then.built).sum(),
            (self.now.served < then.served).sum(),
        ]
        return changes == [int(each or 0) for each in (lost, dropped, added, gained)]

    def beside_reserve(self, side):
        gap = self.paid / self.rule.market.reserves[self.firm] - 1
        return {"below ": gap < 0, "above ": gap > 0, None: abs(gap) < 1e-5}[side]

    def bill(self, items):
        parts = [re.match(AMOUNT, item)[1] for item in items.split("; ")]
        for part, own, units, cost in re.findall(
            rf"{AMOUNT} for [^;(]*\({AMOUNT}/{AMOUNT} of {AMOUNT}\)", items
        ):
            assert typed(part) == pytest.approx(typed(cost) * typed(own) / typed(units), rel=1e-4)
        named = {
            n for names in re.findall(r"with ([^;]*)", items) for n in re.split(", | and ", names)
        }
        served = {f for f, on in zip(self.market.firms, self.now.served[0], strict=True) if on}
        assert all(name in served or "other firm" in name for name in named)
        return self.pays(sum(map(typed, parts)))

    def saves(self, verb, amount, bid):
        time = typed(amount or "0") * (-1 if verb.startswith("lose") else 1)
        return self.gets(bid) == pytest.approx(time, rel=1e-3)

    def stairs(self, terms):
        got, due = self.gets(self.low), self.gets(self.low) * self.low
        for rise, price in re.findall(f"{AMOUNT} × {AMOUNT}", terms):
            got, due = got + typed(rise), due + typed(rise) * typed(price)
            assert self.gets(typed(price)) >= got - 2e-3 * abs(got) - 1e-3 * typed(rise)
            assert self.gets(typed(price) * 0.998) < self.gets(typed(price))
        return "…" in terms or abs(self.paid - due) <= 2e-3 * (abs(due) + self.low * abs(got))


ROUTE = r"(\S+(?: > \S+)*)"
FATE = rf"(saves?|loses?) (?:nothing|{AMOUNT})"
CLAIMS = {
    "No road can serve it": lambda c: (
        not c.market.service.served_by(np.ones_like(c.now.built))[0, c.firm]
    ),
    "It is served even if nothing is built, so it pays nothing": lambda c: (
        c.market.service.served_by(c.market.existing[None])[0, c.firm] and c.paid == 0
    ),
    "No (?:bid of its own would get it served|route that is built would serve it)": lambda c: (
        not any(c.gets(c.scale * factor) for factor in (1, 2, 1000))
    ),
    "Its bid is below its critical bid": lambda c: not c.served and c.bid < typed(c.critical),
    "Its bid is just its critical bid, and it loses the tie": lambda c: (
        not c.served and c.gets(c.bid * (1 + 1e-5) + 1e-6 * c.scale)
    ),
    rf"It is shut out, as its bid is below its \w+ price: {AMOUNT}": lambda c, price: (
        c.bid < typed(price) and not c.gets(typed(price) * 0.998)
    ),
    rf"It pays its bid\. A bid of {AMOUNT} would have been served too": lambda c, less: (
        c.pays(c.rule.counts_as(c.firm, c.bid)) and typed(less) <= c.bid and c.gets(typed(less))
    ),
    "It pays its bid, which is just its critical bid": lambda c: (
        c.pays(c.rule.counts_as(c.firm, c.bid)) and (c.steps_at(c.paid) or c.pays(c.low))
    ),
    "Any bid above 0 is served, so it pays nothing": lambda c: c.gets(1e-5 * c.scale) and c.pays(0),
    "Any bid above its prior's low end is served, so it pays only that": lambda c: (
        c.gets(c.low * (1 + 1e-5)) and c.pays(c.low)
    ),
    "It pays its critical bid, whatever it bids above that": lambda c: (
        c.steps_at(c.paid) and c.pays(c.paid, 3 * c.bid) and c.pays(c.paid, typed(c.critical))
    ),
    "It pays its critical bid": lambda c: c.steps_at(c.paid),
    f"The next lower value of its prior is {AMOUNT}": lambda c, value: (
        typed(value) == max(atom for atom in c.market.priors[c.firm].atoms if atom < c.paid)
    ),
    r"That is (below |above )?its (?:monopoly|Ramsey) price": Case.beside_reserve,
    r"Were it to bid just less, the seller would leave it out(?: with (\d+) other firms?)?"
    r"(?:(?:,| and) drop (\d+) roads?)?(?:(?:,| and) build (\d+) other roads?)?"
    r"(?: and serve (\d+) firms? that it now leaves out)?": Case.just_less,
    rf"Its route has no toll: {ROUTE}": lambda c, route: c.served and c.tolls(route) == c.paid == 0,
    r"(It pays|Its bid does not cover|Its bid counts as \S+, which does not cover) the tolls on "
    rf"its cheapest route, {ROUTE}\. They come to (?:{AMOUNT} a trip, or )?{AMOUNT}"
    rf"(?: for its {AMOUNT} trips)?": Case.fare,
    rf"Its bid is below {AMOUNT}, the share of its route that it would owe if it stayed, so it is "
    "shut out and pays nothing": lambda c, share: (
        not c.served and c.pays(0) and c.pays(typed(share), typed(share), rel=1e-3)
    ),
    "The roads on its route cost nothing, so it pays nothing": lambda c: c.served and c.pays(0),
    "It pays its share of the new roads on its route: (.*)": Case.bill,
    rf"Its mean trip {FATE}, and would {FATE} had it kept silent": lambda c, *said: (
        c.saves(*said[:2], c.bid) and c.saves(*said[2:], c.low)
    ),
    rf"Its mean trip {FATE}, just as if it had kept silent": lambda c, *said: (
        c.saves(*said, c.bid) and c.saves(*said, c.low)
    ),
    "It pays for each step that its bid brings, at the lowest bid that brings it: "
    r"((?:[\d,.]+\d? × [\d,]+(?:\.\d+)?(?: \+ )?)+…?)": Case.stairs,
    rf"For what it would (save|lose) anyway it (?:pays|is paid) its prior's low end, {AMOUNT}": (
        lambda c, verb, low: c.pays(typed(low) * c.gets(c.low), c.low, rel=1e-3)
    ),
    "It pays nothing": lambda c: c.pays(0),
    "It (?:pays|is paid) its bid for each unit of time": lambda c: c.pays(
        c.rule.counts_as(c.firm, c.bid) * c.served
    ),
    "Its bid is below its reserve price, so it is kept off the projects": lambda c: (
        not c.served and not c.gets(c.rule.market.reserves[c.firm] * 0.999)
    ),
    "No plan changes its trips": lambda c: not c.market.savings[:, c.firm].any(),
    rf"Its mean trip {FATE} by taking .*, and it pays (?:its toll|their tolls), {AMOUNT}"
    rf"(?: a trip, on its {AMOUNT} trips)?": lambda c, verb, time, toll, trips: (
        c.saves(verb, time, c.bid) and c.pays(typed(toll) * typed(trips or "1"), rel=1e-3)
    ),
    "No project that is built would save it time": lambda c: not c.gets(1e6 * c.scale),
    "At its bid, no project is worth its toll, so it keeps to the old roads": lambda c: (
        not c.served and c.pays(0) and c.rule.posted.cutoffs[c.firm] > c.bid
    ),
}


def check(scenario, markets, labels=None):
    """Checks every sentence under these mechanisms, and counts those of each kind."""
    exploration, seen = Exploration(scenario), Counter()
    market = exploration.market
    for label in labels or exploration.choices:
        try:
            rule = exploration.under(label).rule
        except tollway.InputError:  # it does not run on this network
            continue
        for number in range(markets):
            bids, coin = exploration.draw(number)
            if number % 2:  # round bids make ties
                bids = np.maximum([float(f"{bid:.1g}") for bid in bids], market.lows)
            (cleared,) = clear_named(market, rule, label, ["1"], bids[None], np.array([coin]))
            critical = list(critical_bids(cleared).values())
            for firm, why in enumerate(cleared.explanation["why"]):
                case, where = Case(market, rule, bids, coin, firm), (label, number, firm, why)
                case.critical = critical[firm]
                if case.critical != "–" and not market.projects:
                    least = typed(case.critical)
                    assert case.gets(least), where
                    lower = least * 0.998 - 2e-4 * case.scale
                    assert lower <= case.low or not case.gets(lower), where
                while why:
                    found = [(re.match(rf"{claim}\.(?: |$)", why), claim) for claim in CLAIMS]
                    said, claim = next((each for each in found if each[0]), (None, None))
                    assert said, where
                    assert CLAIMS[claim](case, *said.groups()), (claim, *where)
                    seen[claim] += 1
                    why = why[said.end() :]
    return seen


def kinds(seen, *words):
    return all(any(word in claim for claim in seen) for word in words)


@pytest.mark.parametrize(
    ("kind", "prior", "cost", "words"),
    [
        ("sites", UNIFORM, 1, ["No road", "just less", "would have been", "share of the new"]),
        ("sites", UNIFORM | {"high": 1e8}, 3e7, ["shut out, as", "cheapest route", "would owe"]),
        ("sites", ATOMS, 1, ["next lower", "low end", "just its critical bid"]),
        ("roads", {"family": "exponential", "mean": 0.002}, 0.001, ["nothing is built", "That is"]),
        ("pairs", UNIFORM | {"low": 0.1}, 0.5, ["below its critical", "whatever it bids"]),
    ],
)
def test_what_is_said_of_a_firm_is_what_then_happens(kind, prior, cost, words):
    assert kinds(check(hamlet(kind, prior, cost), 2), *words)


def test_the_same_for_sellers_with_a_goal_and_for_tolls_by_the_trip():
    goals = [
        {"name": name, "seller": {"welfare": 0.5}}
        for name in ("myerson", "excludable", "toll-tree")
    ]
    scenario = hamlet("sites", UNIFORM, mechanisms=goals)
    assert kinds(check(scenario, 2, Exploration(scenario).listed), "Ramsey")
    assert kinds(check(tollway.load("commuters"), 1, ["toll-routes"]), "a trip", "no toll")


def test_the_same_under_projects():
    bypass = tollway.load("bypass", mechanisms=["myerson"])
    assert kinds(check(bypass, 1), "each step", "each unit of time")
    free_flow = bypass.replace({"network.congestion": False, "firms.prior.high": 10})
    assert kinds(check(free_flow, 2, ["excludable", "toll-routes"]), "by taking", "kept off")


def test_the_mills_roads_are_not_wanted_anyway():
    scenario = tollway.load("builder")
    assert kinds(check(scenario, 1, ["myerson", "pay-as-bid"]), "just less", "would have been")


@pytest.mark.parametrize(("wins", "printed"), [(np.greater_equal, "0.5"), (np.greater, "0.5001")])
def test_a_round_critical_bid_is_printed_higher_only_if_it_loses_its_tie(wins, printed):
    @tollway.register("half")
    class Half(tollway.Mechanism):
        def clear(self, bids, coins):
            return tollway.Outcome(won := wins(bids, 0.5), won, won * 0.5)

    network = {"edges": [["r", "a"]], "root": "r"}
    scenario = tollway.Scenario(mechanisms=["half"], network=network, firms={"prior": UNIFORM})
    assert critical_bids(tollway.clear(scenario, {"a": 0.9})[0]) == {"a": printed}


@pytest.mark.parametrize(
    ("price", "bid", "why"),
    [
        (0.4, 0.9, "It pays less than its critical bid."),
        (0.6, 0.9, "It pays more than its critical bid. A bid of 0.5 would have been served too."),
        (0.6, 0.2, "Its bid is below its critical bid, and yet it pays."),
    ],
)
def test_a_plugin_is_described_by_what_it_does(price, bid, why):
    @tollway.register("flat")
    class Flat(tollway.Mechanism):
        def clear(self, bids, coins):
            return tollway.Outcome(bids >= 0.5, bids >= 0.5, np.full(bids.shape, price))

    network = {"edges": [["r", "a"]], "root": "r"}
    scenario = tollway.Scenario(mechanisms=["flat"], network=network, firms={"prior": UNIFORM})
    assert tollway.clear(scenario, {"a": bid})[0].explanation["why"][0] == why


def test_a_market_too_large_to_clear_again_names_no_reason_and_its_bids_still_win(monkeypatch):
    monkeypatch.setattr(reasons.OneMarket, "affords", lambda *_: False)
    assert not kinds(check(hamlet("sites", UNIFORM), 2, ["excludable", "vcg"]), "just less")


@pytest.mark.parametrize(
    ("bid", "text"),
    [
        (1.7872, "1.788"),
        (0.1, "0.1"),
        (0.00123401, "0.001235"),
        (9.9991, "10"),
        (15_154_078.2, "15,154,079"),
        (1.23401e20, "1.235e+20"),
        (0, "0"),
        (np.inf, "–"),
    ],
)
def test_a_bid_is_rounded_up(bid, text):
    assert in_full(rounded_up(bid)) == text


def test_sentences_are_in_the_scenarios_currency():
    network = {"edges": [["r", "a", 1 / 3]], "root": "r"}
    scenario = tollway.Scenario(currency="€", network=network, firms={"prior": UNIFORM})
    (cleared,) = tollway.clear(scenario, {"a": 0.9}, mechanism="pay-as-bid")
    assert "A bid of €0.6667 would" in cleared.explanation["why"][0]
