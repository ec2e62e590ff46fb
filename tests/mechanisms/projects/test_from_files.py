"""From a scenario's files to its payments, against an enumerator built on networkx."""

from collections import Counter
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import networkx as nx
import numpy as np
import plans as brute
import pytest
from plans import Atoms, Uniform, all_plans

import tollway

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")

ZONES, SITES, NEW = (1, 2), range(1, 7), 7
PRIORS = [(Uniform, (0, 1)), (Uniform, (1, 3)), (Atoms, (1, 2, 4)), (Atoms, (0, 1))]


def random_town(rng):
    """A link is (tail, head, time, b). Small whole numbers make many routes and plans tie."""

    def link(ends, longest):
        return (*map(int, ends), int(rng.integers(1, longest)), int(rng.integers(3)))

    ring = [(3, 4), (4, 5), (5, 6), (6, 3)]  # one way
    spurs = [(zone, site) for zone in ZONES for site in rng.choice(range(3, 7), 2)]
    ends = [*ring, *spurs, *(pair[::-1] for pair in spurs), rng.choice(SITES, 2, False)]
    first, last = rng.choice(SITES, 2, False)
    new = [("a", (first, NEW)), (rng.choice(["a", "b"]), (NEW, last)), ("b", ring[0])]
    new.append(("c", rng.choice(SITES, 2, False)))
    projects = [(name, link(ends, 3), rng.random() < 0.5) for name, ends in new]
    pairs = rng.permutation(list(permutations(SITES, 2)))[:6].tolist()
    trips = dict(zip(map(tuple, pairs), (2 ** rng.permutation(6)).tolist(), strict=True))
    return [link(each, 7) for each in ends], projects, trips


def written(standing, projects, trips, costs, settings):
    head = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 6\n<FIRST THRU NODE> 3\n<END OF METADATA>\n"
    head += "~ init_node term_node capacity length free_flow_time b power ;\n"
    Path("net.tntp").write_text(
        head + "".join(f"{u} {v} 16 9 {time} {b} 1 ;\n" for u, v, time, b in standing)
    )
    unpaid = dict(zip("abc", costs, strict=True))
    Path("projects.csv").write_text(
        "project,from,to,time,b,power,capacity,oneway,cost\n"
        + "".join(
            f"{name},{u},{v},{time},{b},1,16,{'yes' if oneway else 'no'},{unpaid.pop(name, 0)}\n"
            for name, (u, v, time, b), oneway in projects
        )
    )
    Path("trips.csv").write_text(
        "from,to,trips\n" + "".join(f"{o},{d},{count}\n" for (o, d), count in trips.items())
    )
    Path("town.toml").write_text(
        "network = {{ file = 'net.tntp', congestion = {congestion} }}\n"
        "projects = {{ file = 'projects.csv', rate = 8, budget = {budget} }}\n"
        "[firms]\nkind = '{kind}'\ntrips = {{ file = 'trips.csv', top = {top} }}\n"
        "[firms.prior]\n".format(**settings)
        + "".join(f"{key} = {value!r}\n" for key, value in settings["prior"].items())
    )
    return "town.toml"


def trip_times(links, trips, congestion):
    """With congestion, trips move between every pair's slowest and quickest route until level."""
    uses = {}
    for origin, end in trips:
        graph = nx.MultiDiGraph()
        for at, (u, v, *_) in enumerate(links):
            if u == origin or u not in ZONES:
                graph.add_edge(u, v, key=at)
        routes = [[at for *_, at in path] for path in nx.all_simple_edge_paths(graph, origin, end)]
        uses[origin, end] = np.array([np.isin(range(len(links)), each) for each in routes], float)
    time, b = np.array(links)[:, 2:].T
    slope = time * b / 16 * congestion
    flows = {pair: np.eye(len(uses[pair]))[0] * trips[pair] for pair in trips}
    load, gap = sum(flows[pair] @ uses[pair] for pair in trips), 1.0
    while congestion and gap > 1e-11:
        gap = 0.0
        for pair, own in flows.items():
            times = uses[pair] @ (time + slope * load)
            slow, quick = np.where(own > 0, times, 0).argmax(), times.argmin()
            change, lag = uses[pair][quick] - uses[pair][slow], times[slow] - times[quick]
            moved = min(own[slow], lag / (slope @ change**2 or 1e-9))
            own[slow], own[quick] = own[slow] - moved, own[quick] + moved * (slow != quick)
            load, gap = load + moved * change, max(gap, lag)
    return {pair: Fraction((uses[pair] @ (time + slope * load)).min()) for pair in trips}


def check(seed, congestion):
    rng = np.random.default_rng(seed)
    standing, projects, trips = random_town(rng)
    # Savings under congestion are not exact, so there the costs must leave no ties.
    costs = (rng.integers(0, 4, 3) + congestion * rng.random(3).round(3) + congestion).tolist()
    (family, ends), kind = PRIORS[seed % 4], ("pairs", "sites")[seed // 4 % 2]
    budget, top = int(rng.choice([32, 999])), int(rng.choice([2, 9]))
    settings = {"congestion": str(congestion).lower(), "budget": budget, "kind": kind, "top": top}
    file = written(standing, projects, trips, costs, settings | {"prior": family(*ends).spec})
    market = tollway.load(file).market

    costs = [8 * Fraction(cost) for cost in costs]
    plans, times = all_plans(costs, budget), []
    for plan in plans:
        built = [(link, oneway) for name, link, oneway in projects if plan["abc".index(name)]]
        back = [(v, u, *rest) for (u, v, *rest), oneway in built if not oneway]
        times.append(
            trip_times([*standing, *(link for link, _ in built), *back], trips, congestion)
        )
    owner = {pair: frozenset(pair if kind == "pairs" else pair[:1]) for pair in trips}
    sizes = Counter(owner[pair] for pair in Counter(trips).elements())
    firms = [frozenset(map(int, firm.split("-"))) for firm in market.firms]
    assert set(firms) == set(dict(sizes.most_common(top)))
    savings = [
        [
            sum(trips[p] * (times[0][p] - own[p]) for p in trips if owner[p] == firm) / sizes[firm]
            for firm in firms
        ]
        for own in times
    ]
    error = 1e-5 if congestion else 1e-10
    assert market.plans.tolist() == plans.tolist()
    assert market.savings == pytest.approx(np.array(savings, float), abs=error)
    totals = [float(sum(trips[pair] * own[pair] for pair in trips)) for own in times]
    assert market.total_times == pytest.approx(totals, abs=error)

    priors, seen = [family(*(end * sizes[firm] for end in ends)) for firm in firms], Counter()
    for name, welfare in [("myerson", 0), ("vcg", 1), ("excludable", 0)][: 3 - congestion]:
        bids = [int(rng.choice(ends[family is Uniform :])) * Fraction(sizes[f]) for f in firms]
        bids[0] -= Fraction(sizes[firms[0]], 4) * (family is Uniform)
        plan, saved, paid = brute.clear(
            priors, costs, plans, savings, bids, welfare, name == "excludable"
        )
        outcome = tollway.mechanism(name, market).clear(np.array([bids], float), np.zeros(1))
        assert outcome.built[0].tolist() == plans[plan].tolist()
        assert outcome.served[0] == pytest.approx(list(map(float, saved)), abs=error)
        assert outcome.payments[0] == pytest.approx(list(map(float, paid)), abs=100 * error)
        steps = [p - prior.low * s for p, prior, s in zip(paid, priors, saved, strict=True)]
        seen.update(slowed=min(saved) < -error, stepped=max(steps) > error)
    return seen


@pytest.mark.parametrize("congestion", [False, True])
def test_plans_savings_and_payments_are_the_enumerator_s(congestion):
    seen = sum((check(seed, congestion) for seed in range(40, 48)), Counter())
    assert seen["stepped"] > 3
    assert (seen["slowed"] > 0) == congestion
