import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.readers.firms.bids import read_bids
from tollway.scenarios.readers.tables.cells import as_cell
from tollway.scenarios.readers.tables.options import TableFile

pytestmark = pytest.mark.filterwarnings("error")


def read(path, firms=("NA", "3"), **keys):
    return read_bids(TableFile(file=path, **keys), firms, [0.25] * len(firms))


@pytest.mark.parametrize(
    "text",
    [
        "firm,bid\nNA,0.5\n3,1200.25\n",
        "Round one\n\n Bid (EUR) ,note,FIRM\n1.20025e3,x,3.0\n.5,,NA\n1200.75,,Total\n",
        "NA,0.5\n3,1200.25\n",
        "firm;bid\nNA;0,5\n3;1.200,25\n",
        "firm\tbid\nNA\t0,500\n3\t1\xa0200,25\n",
        'firm,bid\nNA,"0,5"\n3,"1200,25"\n',
        'firm,bid\nNA,０.５\n3,"1,200.25"\n',
    ],
)
def test_each_form_gives_the_same_bids(write, text):
    found = read(write(text))
    assert (found.markets, found.bids.tolist(), found.coins) == (("1",), [[0.5, 1200.25]], None)


def test_excel_numbers_are_not_reread_with_the_decimal_mark(workbook):
    path = workbook(Bids=[["firm", "bid"], ["NA", "0,5"], [3, 1.234]])
    assert read(path).bids.tolist() == [[0.5, 1.234]]


def test_markets_keep_the_files_order(write):
    found = read(write("market,firm,bid,coin\n9,3,1,0.5\n02,3,2,\n02,NA,3,0\n9,NA,4,0.5\n"))
    assert found.markets == ("9", "02")
    assert (found.bids.tolist(), found.coins.tolist()) == ([[4, 1], [3, 2]], [0.5, 0])


@given(st.lists(st.floats(0.25, allow_infinity=False), min_size=8, max_size=8))
def test_floats_and_guarded_ids_round_trip(tmp_path, amounts):
    firms = ["=1+1", "-3", "@a", "\tb", "3.0", "3", "<script>", 'a,"b"']
    with (tmp_path / "x.csv").open("w", newline="") as file:
        rows = zip(map(as_cell, firms), amounts, strict=True)
        csv.writer(file).writerows([("firm", "bid"), *rows])
    assert read(tmp_path / "x.csv", firms).bids.tolist() == [amounts]


def test_formulas_are_guarded_and_numbers_are_not():
    for text in ("=1+1", "+a", "-1+1", "@a", "\ta", "\ra", "-inf", "-1\n"):
        assert as_cell(text) == "'" + text
    for text in ("-1.5", "+2e-3", "a=b", ""):
        assert as_cell(text) == text


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,200", 1200, 1.2), ("1.200", 1.2, 1200)])
def test_a_number_that_reads_two_ways_needs_the_key(write, cell, point, comma):
    path = write(f"firm;bid\nNA;{cell}\n3;950\n")
    with pytest.raises(InputError, match=rf"line 2: '{cell}' could be.*Set decimal"):
        read(path)
    assert [read(path, decimal=mark).bids[0, 0] for mark in ".,"] == [point, comma]


def test_a_column_of_another_name_is_reported_when_it_has_rivals(write):
    with pytest.warns(TollwayWarning, match="from column 'value', not 'sealed'"):
        read(write("firm,value,sealed\nNA,1,2\n3,1,2\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("firm,bid\nNA,1\n", "no bid from '3'"),
        ("market,firm,bid\n1,NA,1\n1,3,1\n2,3,1\n", "market '2': no bid from 'NA'"),
        ("firm,bid\nNA,1\n3,\n", "line 3: the bid is missing"),
        ("firm,bid\nNA,1\nNA,2\n", "line 3.*already on line 2"),
        ("firm,bid\nNA,ten\n", "line 2.*'ten' is not a number"),
        ("firm,bid\nNA,nan\n", "line 2.*bid is missing"),
        ("firm,bid\nNA,1_0\n", "line 2.*'1_0' is not a number"),
        ("firm,bid\nNA,inf\n", "line 2.*'inf' is not finite"),
        ("firm,bid\nNA,1e999\n", "line 2.*'1e999' is not finite"),
        ("firm,bid\nNA,0.2\n", "line 2.*bids 0.2, below 0.25"),
        ("firm,bid\nna,1\n", "line 2.*no firm 'na'. Did you mean 'NA'"),
        ("firm,bid\nNA,1,5\n3,2\n", "line 2.*3 cells"),
        ("firm,bid,\nNA,1,5\n3,2,\n", "line 2.*3 cells"),
        ("firm;bid\nNA;1,5\n3;2.5\n", "line 3.*decimal mark is ','"),
        ("firm,value,bdi\nNA,1,1\n", "'bdi'. Did you mean 'bid'"),
        ("firm,bid,coin\nNA,1,1\n3,1,1\n", "line 2: the coin is 1.0"),
        ("firm,bid,coin\nNA,1,0.5\n3,1,0.25\n", "line 3.*one coin"),
        ("who,much\nNA,1\n", "no column 'firm'"),
    ],
)
def test_bad_bids(write, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(write(text))
