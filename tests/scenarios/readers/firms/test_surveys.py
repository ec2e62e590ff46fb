"""Yes-or-no surveys, and what surveys put in a column of values."""

from pathlib import Path

import numpy as np
import pytest

import tollway
from tollway import InputError, TollwayWarning
from tollway.scenarios.readers.firms.surveys import turnbull
from tollway.scenarios.readers.tables.readings import listening

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parents[3] / "data" / "cases" / "tables"
SURVEY = {"offer": "offer", "answer": "answer"}


def read(file, **keys):
    return tollway.prior("empirical", file=file, **keys)


def chances(prior):
    return dict(zip(prior.values, prior.probabilities, strict=True))


def test_turnbulls_bound_agrees_with_the_min_max_formula():
    random = np.random.default_rng(0)
    for _ in range(50):
        offers = random.integers(0, 6, 9).astype(float)
        yeses, noes = random.integers(0, 4, (2, 9)).astype(float)
        values, masses = turnbull(offers, yeses, noes)
        asked = np.unique(offers[yeses + noes > 0])

        def pooled(low, high, offers=offers, yeses=yeses, noes=noes):
            inside = (offers >= low) & (offers <= high)
            return yeses[inside].sum() / (yeses + noes)[inside].sum()

        assert masses.sum() == pytest.approx(1)
        assert set(values) <= {0, *asked}
        for at in asked[asked > 0]:
            share = min(max(pooled(a, b) for b in asked[asked >= at]) for a in asked[asked <= at])
            assert masses[values >= at].sum() == pytest.approx(share)


def test_offers_are_not_taken_for_values_in_silence():
    with pytest.warns(TollwayWarning, match='offer = "bid" and answer = "answer"'):
        read(CASES / "samples-offers.csv")
    assert read(CASES / "samples-offers.csv", answer=False).values == (5, 20, 80)
    with listening() as lines:
        prior = read(CASES / "samples-offers.csv", offer="bid", answer="answer")
    assert (prior.monopoly_price, prior.monopoly_revenue) == (20, 10)
    assert "6 rows; 'answer' as answer (3 yes, 3 no); 'bid' as offer (5 to 80)" in lines[0]


def test_noes_are_not_taken_for_weights():
    with pytest.raises(InputError, match=r'offer = "toll" and answer = \["Y", "N"\]'):
        read(CASES / "samples-y-n.csv", column="toll")
    prior = read(CASES / "samples-y-n.csv", column="toll", answer=["Y", "N"])
    assert (prior.monopoly_price, prior.monopoly_revenue) == (4, pytest.approx(2))
    assert chances(prior) == pytest.approx({0: 0.1, 1: 0.4, 4: 0.45, 12: 0.05})


def test_codes_and_marks_for_no_answer_and_rows_of_questions():
    with pytest.warns(TollwayWarning, match=r"missing = \[999\]"):
        read(CASES / "samples-999.csv")
    assert read(CASES / "samples-999.csv", missing=[]).high == 999
    with pytest.warns(TollwayWarning, match="skipped in column 'wtp': 2"):
        assert read(CASES / "samples-999.csv", missing=[999]).monopoly_price == 4
    with pytest.warns(TollwayWarning, match="skipped in column 'wtp': 1"):
        assert read(CASES / "samples-na.csv").values == (2, 4, 6)
    with pytest.warns(TollwayWarning, match="skipped as labels"):
        prior = read(CASES / "samples-question-row.csv", column="Q4")
    assert (prior.values, prior.monopoly_price) == ((1, 2.5, 4), 2.5)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("offer,answer\n2.5,yes\n9,Yes\n9,NO\n", SURVEY),
        ("Answer;Offer (EUR)\n1;2,5\n1.0;9\n0;9\n", SURVEY),
        ("$2.50,TRUE\n$9,true\n$9,false\n", {"offer": 1, "answer": 2}),
        ("offer,answer,w\n2.5,y,3\n9,y,2\n9,n,2\n20,y,0\n", SURVEY | {"weights": "w"}),
        ('offer,y,n\n2.5,"1,200",0\n9,4,4\n', {"offer": 1, "answer": [2, 3]}),
        ("offer,no,yes,n\n9,1,3,4\n2.5,0,7,7\n9,2,0,2\n", {"offer": 1, "answer": ["yes", "no"]}),
    ],
)
def test_each_form_gives_the_same_prior(write, text, keys):
    assert chances(read(write(text), **keys)) == {2.5: 0.5, 9: 0.5}


def test_a_code_for_no_answer_may_also_be_an_offer(write):
    file = write("offer,answer\n2,1\n2,9\n9,1\n9,0\n9,unsure\n9,\n999,0\n")
    with pytest.warns(TollwayWarning, match="rows skipped.*: 4"):
        assert chances(read(file, missing=[9, 999, "Unsure"], **SURVEY)) == {2: 0.5, 9: 0.5}


@pytest.mark.parametrize(
    ("rows", "message"), [("1,no\n5,yes\n", "not swapped"), ("1,no\n5,no\n", "nobody said yes")]
)
def test_a_doubtful_survey_warns(write, rows, message):
    with pytest.warns(TollwayWarning, match=message):
        read(write(f"offer,answer\n{rows}"), **SURVEY)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SURVEY, "line 3: the answer '2' is neither yes nor no"),
        ({"offer": "offer"}, "offer needs answer"),
        ({"answer": "answer"}, "answer needs offer"),
        (SURVEY | {"column": 1}, "offer and column both"),
        ({"offer": 1, "answer": [2, 2]}, "cannot be both"),
        ({"offer": 1, "answer": [2, 3]}, "line 2: the count of noes is missing"),
        ({"offer": 1, "answer": [2, 3], "weights": 3}, "counts already"),
        ({"offer": 1, "answer": [1, 2, 3]}, "two of counts"),
    ],
)
def test_bad_surveys(write, keys, message):
    with pytest.raises(InputError, match=message):
        read(write("offer,answer,other\n1,1,\n5,2,1\n"), **keys)


def test_a_row_with_an_answer_is_no_row_of_labels(write):
    with pytest.raises(InputError, match="line 2: the offer 'about 2'"):
        read(write("offer,answer\nabout 2,yes\n9,no\n"), **SURVEY)


def test_a_prior_in_python_is_the_scenarios(write):
    file = write("offer,answer\n2,yes\n9,yes\n9,no\n")
    parts = [{"family": "empirical", "file": file, **SURVEY}, {"family": "constant", "value": 1}]
    keys = {"family": "mixture", "parts": parts, "weights": [0.5, 0.5]}
    scenario = tollway.Scenario(network={"edges": [["a", "b"]], "root": "a"}, firms={"prior": keys})
    assert tollway.prior(**keys) == scenario.market.priors[0]
    assert tollway.prior(**keys).atoms.tolist() == [1, 2, 9]
