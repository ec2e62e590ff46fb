import pytest

from tollway.analysis.key_names import in_words
from tollway.scenarios import schema


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("network.cost.rate", "the cost of roads"),
        ("firms.list.old_mill.prior.high", "the high end of the prior of firm old_mill"),
        ("mechanisms.myerson.time_limit", "the time limit of myerson"),
        ("projects.list.bridge.cost", "the cost of project bridge"),
        ("timing.arrival.mean", "the mean of the firms' time of arrival"),
    ],
)
def test_a_key_reads_as_words_and_keeps_the_users_names(key, words):
    assert in_words(key) == words


def test_no_two_keys_of_a_scenario_read_the_same():
    tables = {
        "": schema.ScenarioKeys,
        "projects.": schema.ProjectsKeys,
        "firms.": schema.FirmsKeys,
        "firms.list.a.": schema.FirmKeys,
        "mechanisms.a.seller.": schema.SellerKeys,
        "timing.": schema.TimingKeys,
    }
    said = [in_words(head + key) for head, keys in tables.items() for key in schema.keys_of(keys)]
    assert len(set(said)) == len(said)
    assert not set("".join(said)) & set("._{")
