"""The live page's server gives what `clear` gives, and only to its own page."""

import json
import os
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from commands import COMMAND, call, write

import tollway
from tollway.explorer import server as serving

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
BIDS = [0.8, 0.7, 0.1]  # quay, pier and mill


def send(address, path, data=None, headers=()):
    connection = HTTPConnection(urlsplit(address).netloc, timeout=120)
    body = data if data is None or isinstance(data, bytes) else json.dumps(data)
    headers = {"Content-Type": "application/json"} | dict(headers)
    connection.request("GET" if data is None else "POST", path, body, headers)
    return connection


def ask(server, path, data=None, headers=()):
    connection = send(server.address, path, data, headers)
    response = connection.getresponse()
    body = response.read()
    connection.close()
    is_json = response.headers["Content-Type"] == "application/json"
    return response.status, json.loads(body) if is_json else body


def question(mechanism="myerson", bids=BIDS, firm=None, value=0.9, **keys):
    picked = None if firm is None else {"firm": firm, "value": value, "top": 1}
    return {"mechanism": mechanism, "bids": bids, "coin": 0.5, "picked": picked} | keys


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.filterwarnings("ignore:.*its guarantee does not apply")
@pytest.mark.parametrize(
    ("kind", "prior", "mechanisms"),
    [
        ("sites", UNIFORM, ["myerson", "vcg", "toll-iid", "pay-as-bid", "mistaken"]),
        ("roads", {"family": "exponential", "mean": 1}, ["myerson", "approx-4"]),
        (
            "pairs",
            {"family": "discrete", "values": [0, 1, 3], "probabilities": [0.3, 0.4, 0.3]},
            ["myerson"],
        ),
    ],
)
def test_outcomes_and_stories_are_those_of_clear(serve, kind, prior, mechanisms):
    edges = [["r", "a", 0.1], ["a", "b", 0.3], ["b", "r", 0.2], ["b", "c", 0.1], ["c", "d", 0.05]]
    mistaken = {"name": "myerson", "label": "mistaken", "seller": {"belief": UNIFORM | {"high": 2}}}
    scenario = tollway.Scenario(
        mechanisms=[mistaken],
        network={"edges": edges, "root": "r", "existing": [["b", "c"]]},
        firms={"kind": kind, "prior": prior},
    )
    server, market = serve(scenario), scenario.market
    drawn = [ask(server, f"/markets/{number}")[1] for number in range(3)]
    profiles = [dict(zip(market.firms, each["values"], strict=True)) for each in drawn]
    for label in mechanisms:
        cleared = tollway.clear(scenario, profiles, mechanism=label)
        for firm, (given, wanted) in enumerate(zip(drawn, cleared, strict=True)):
            asked = question(label, given["values"], firm, coin=given["coin"])
            _, got = ask(server, "/clear", asked)
            assert [market.network.road_ends(road) for road in got["built"]] == wanted.built
            assert [market.firms[at] for at in got["served"]] == wanted.served
            assert got["payments"] == list(wanted.payments.values())
            assert (got["cost"], got["profit"]) == (wanted.cost, wanted.profit)
            assert got["story"]["threshold"] == wanted.thresholds[market.firms[firm]]
            assert got["story"]["why"] == wanted.explanation["why"][firm]
            at_two = ask(server, "/clear", asked | {"values": [2.0] * len(market.firms)})[1]
            assert at_two["utilities"] == [
                2 * (name in wanted.served) - paid for name, paid in wanted.payments.items()
            ]


def test_the_markets_are_those_of_a_run(serve, harbour):
    scenario = harbour()
    server, results = serve(scenario), tollway.run(scenario, markets=4)
    drawn = [ask(server, f"/markets/{number}")[1]["values"] for number in range(4)]
    revenues = [ask(server, "/clear", question(bids=values))[1]["revenue"] for values in drawn]
    assert revenues == pytest.approx(results.markets["revenue"].tolist())
    assert any(revenues)


def test_curves_have_their_closed_forms_also_for_a_plugin(serve, harbour):
    @tollway.register("wrapped")
    class Wrapped(tollway.Mechanism):
        def clear(self, bids, coins):
            return inner.clear(bids, coins)

    scenario = harbour()
    inner, server = tollway.mechanism("myerson", scenario.market), serve(scenario)
    for label in "myerson", "wrapped", "pay-as-bid":
        story = ask(server, "/clear", question(label, firm=1))[1]["story"]
        bids, critical = np.array(story["bids"]), story["threshold"]
        assert critical == pytest.approx(0.65)
        assert {0, 0.9, 1} <= set(story["bids"])
        assert bids[bids < critical].max() == pytest.approx(0.65)
        assert bids[bids > critical].min() == pytest.approx(0.65)
        price = bids if label == "pay-as-bid" else 0.65
        assert story["utilities"] == pytest.approx((bids >= critical) * (0.9 - price))


def test_a_story_follows_the_others_bids(serve, harbour):
    server = serve(harbour())
    for quay, critical in (0.8, 0.65), (0.4, 0.8):
        story = ask(server, "/clear", question(bids=[quay, 0.7, 0.1], firm=1))[1]["story"]
        assert story["threshold"] == pytest.approx(critical)


def test_why_fits_the_mechanism(harbour):
    def why(mechanism, prior, bid):
        bids = {"quay": bid, "pier": 0, "mill": 0}
        return tollway.clear(harbour(mechanism, prior=prior), bids)[0].explanation["why"][0]

    two = {"family": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]}
    assert why("pay-as-bid", two, 1) == "It pays its bid, which is just its critical bid."
    assert "whatever it bids above" in why("myerson", two, 1)
    assert "monopoly" not in why("vcg", UNIFORM, 0.9)


def test_a_bid_of_exactly_the_critical_one_is_not_called_too_high(harbour):
    bids = dict(zip(["quay", "pier", "mill"], BIDS, strict=True))
    for firm, critical in tollway.clear(harbour(), bids)[0].thresholds.items():
        (cleared,) = tollway.clear(harbour(), bids | {firm: critical})
        why = cleared.explanation.set_index("firm")["why"][firm]
        assert ("pays its critical bid" if firm in cleared.served else "loses the tie") in why


def test_the_menu_has_the_scenarios_mechanisms_and_then_those_that_fit(serve, harbour):
    menu = ask(serve(harbour("vcg", kind="roads")), "/scenario")[1]["mechanisms"]
    labels = [each["label"] for each in menu]
    assert [each["label"] for each in menu if each["listed"]] == labels[:1] == ["vcg"]
    assert {"myerson", "pay-as-bid", "approx-3"} <= set(labels)
    assert "toll-iid" not in labels
    assert labels.count("vcg") == 1


@pytest.mark.parametrize(
    "ids",
    [
        ["=1+1", "'=1+1x", "@a", "-b", "+1", "007", "7", "1.0", "total", "firm", "Zürich", "#c"],
        [" a", "a", "a ", "a  b", "a\u00a0b", 'x,"y"', "p;q", "two\nlines", "\tt", "c\rd", "NA"],
        ["1", "2"],
    ],
)
def test_saved_bids_clear_to_the_same_outcome(serve, harbour, tmp_path, ids):
    @tollway.register("echo")
    class Echo(tollway.Mechanism):
        def clear(self, bids, coins):
            return tollway.Outcome(np.ones((1, 3), bool), bids > 0, bids * coins[:, None])

    scenario = harbour("echo", list=[{"id": name, "at": "quay"} for name in ids])
    server, bids = serve(scenario), [0.125, 1e-7, *np.random.default_rng(1).random(len(ids) - 2)]
    _, table = ask(server, "/bids.csv", {"bids": bids, "coin": 1 / 3})
    (tmp_path / "bids.csv").write_bytes(table)
    (cleared,) = tollway.clear(scenario, "bids.csv")
    assert cleared.payments == {name: bid * (1 / 3) for name, bid in zip(ids, bids, strict=True)}
    assert b"\n=" not in table
    assert b"\n@" not in table


def test_it_answers_only_its_own_page(serve, harbour):
    server = serve(harbour())
    port = urlsplit(server.address).port
    assert urlsplit(server.address).hostname == "127.0.0.1"
    for path, data in ("/", None), ("/scenario", None), ("/clear", question()):
        own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
        assert ask(server, path, data, own)[0] == 200
        for host in f"other.test:{port}", f"localhost.other.test:{port}", "127.0.0.1":
            assert ask(server, path, data, {"Host": host})[0] == 421
        for origin in "http://other.test", "null", f"http://127.0.0.1:{port + 1}":
            assert ask(server, path, data, {"Origin": origin})[0] == 403
    assert ask(server, "/clear", question(), {"Content-Type": "text/plain"})[0] == 415


def test_it_reads_no_file_on_a_requests_word(serve, harbour, tmp_path):
    server, own = serve(harbour()), write(tmp_path / "own.js", "private")
    assert ask(server, "/page.js")[0] == 200
    for path in "/server.py", "/own.js", str(own), "/../explorer/page.js", "/%2e%2e/README.md":
        assert ask(server, path)[0] == 404
    assert ask(server, "/clear", question(str(own)))[0] == 422


def test_a_bad_request_is_told_why(serve, harbour):
    server = serve(harbour(prior=UNIFORM | {"low": 0.05}))
    for data, cause in [
        (question("myersen"), "Did you mean 'myerson'"),
        (question(bids=[0.5]), "shape"),
        (question(bids=[0.5, 0.01, 0.5]), "firm 'pier' bids 0.01"),
        (question(bids=[0.5, float("nan"), 0.5]), "bids.1"),
        (question(bids=[0.5, "0.5", 0.5]), "bids.1"),
        (question() | {"values": [0.5]}, "each of the 3 firms"),
        (question(coin=1), "coin"),
        (question(firm=3), "no firm 3"),
        (b"{", "JSON"),
    ]:
        status, answer = ask(server, "/clear", data)
        assert status == 422
        assert cause in answer["error"]
    assert ask(server, "/clear", question(bids=[0.5] * 14_000))[0] == 413
    assert ask(server, f"/markets/{10**30}")[0] == 422
    assert ask(server, "/clear", question())[0] == 200


def test_stale_requests_are_dropped_and_other_mechanisms_go_on(serve, harbour, slow):
    server = serve(harbour())

    def move(bid, asker="page"):
        return question("slow", [bid, 0, 0], asker=asker)

    with ThreadPoolExecutor(4) as pool:
        answers = [pool.submit(ask, server, "/clear", move(0.1))]
        assert slow.began.wait(60)
        for bid, asker in (0.2, "page"), (0.3, "other page"), (0.4, "page"):
            before = dict(server.queues._newest)
            answers.append(pool.submit(ask, server, "/clear", move(bid, asker)))
            until(lambda before=before: server.queues._newest != before)
        leaving = send(server.address, "/clear", move(0.5, "closed page"))
        until(lambda: "closed page" in server.queues._newest)
        leaving.close()
        assert ask(server, "/clear", question())[1]["served"] == [0, 1]
        assert ask(server, "/activity")[1] == {"doing": "thinking hard"}
        slow.go.set()
        assert [answer.result()[0] for answer in answers] == [200, 409, 200, 200]
    assert ask(server, "/clear", move(0.6))[0] == 200
    assert [bids[0] for bids in slow.seen] == [0.1, 0.3, 0.4, 0.6]


def test_the_usual_port_is_taken_if_it_is_free_and_else_another(monkeypatch):
    with serving.listen(0) as taken:
        monkeypatch.setattr(serving, "_USUAL_PORT", usual := taken.getsockname()[1])
        with serving.listen(None) as other:
            assert other.getsockname()[1] != usual
    with serving.listen(None) as free:
        assert free.getsockname()[1] == usual


def test_a_taken_port_or_a_bad_one_gets_one_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for given, cause in (port, "is taken"), (70_000, "no port"), (-1, "no port"):
            answer = call("explore", "builder", "--no-browser", "--port", given)
            assert (answer.code, answer.out, answer.err.count("\n")) == (2, "", 1)
            assert cause in answer.err


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
def test_ctrl_c_ends_it_during_a_slow_solve(tmp_path):
    plugin = """
        import pathlib, time, tollway
        from concurrent.futures import ThreadPoolExecutor

        @tollway.register("stuck")
        class Stuck(tollway.Mechanism):
            def clear(self, bids, coins):
                work = ThreadPoolExecutor().submit(time.sleep, 600)  # an exit waits for a pool
                pathlib.Path("began").touch()
                work.result()
    """
    write(tmp_path / "stuck.py", plugin)
    with subprocess.Popen(
        [*COMMAND, "explore", "hard-star", "--no-browser", "--port=0", "--plugin", "stuck.py"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            address = process.stdout.readline().split()[-1]
            values = json.load(send(address, "/markets/0").getresponse())["values"]
            waiting = send(address, "/clear", question("stuck", values))
            until((tmp_path / "began").exists)
            process.send_signal(signal.SIGINT)
            assert process.wait(5) == 130
            assert "Traceback" not in process.stderr.read()
            waiting.close()
        finally:
            process.kill()
