import pytest

import tollway
from tollway.analysis.wording import Money, amount, number

ROAD = {
    "network": {"edges": [["r", "a"]], "root": "r"},
    "firms": {"prior": {"family": "uniform", "low": 0, "high": 1}},
    "markets": 20,
}


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.0025, "0.0025"),
        (0.0000125, "0.0000125"),
        (-12.5, "−12.5"),
        (100, "100"),
        (999_999.7, "1,000,000"),
        (4.5e9, "4,500,000,000"),
        (2e-10, "2e−10"),
    ],
)
def test_an_amount_is_written_in_full(value, text):
    assert amount(value) == text


def test_an_amount_reads_back_to_its_digits_at_every_size():
    for power in range(-7, 14):
        value = 1.23456789 * 10**power
        for text in amount(value, 5), number(value, 5):
            assert float(text.replace(",", "")) == pytest.approx(value, rel=5e-5)
            assert "e" not in text


def test_a_sign_goes_before_the_figures_and_a_name_after():
    assert Money("€")(-1250.5) == "−€1,250.5"
    assert Money("k€").estimate(5.24, 5.21, 5.27).endswith(" k€")
    assert Money("EUR").mean(45_312_345) == "45,300,000 EUR"
    assert Money("$")(float("nan")) == "–"
    assert Money().heading("profit") == "profit"


@pytest.mark.parametrize("command", [tollway.run, tollway.audit, tollway.equilibrium])
def test_the_currency_is_no_part_of_a_folders_identity(command, tmp_path):
    command(tollway.Scenario(**ROAD), out=tmp_path, report=False)
    again = command(tollway.Scenario(**ROAD, currency="€"), out=tmp_path, report=False)
    assert Money.of(again.manifest) == Money("€")


@pytest.mark.parametrize("currency", [3, " ", "x" * 25, "\x1b[31m"])
def test_a_currency_is_a_short_text(currency):
    with pytest.raises(tollway.InputError, match="currency has"):
        tollway.Scenario(**ROAD, currency=currency)
