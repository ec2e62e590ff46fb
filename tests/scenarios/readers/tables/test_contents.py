import numpy as np
import pytest

from tollway import InputError, TollwayWarning
from tollway.scenarios.readers.tables.contents import below_labels, numbers_in
from tollway.scenarios.readers.tables.options import TableFile
from tollway.scenarios.readers.tables.readings import listening, range_of, say_read
from tollway.scenarios.readers.tables.table import read_table

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def table(write):
    def table(text):
        found = read_table(TableFile(file=write(text)), lambda row: True)
        return found.with_header(lambda row: True, lambda table: 0)

    return table


def column(*cells):
    return "id,v\n" + "".join(f"r{i},{cell}\n" for i, cell in enumerate(cells))


def test_a_line_says_what_each_column_was_taken_as(table):
    roads = table("a,b,length_km,price\n1,2,1500m,$4\n2,3,2km,$2.5\n")
    with listening() as lines:
        roads.ids(0, "end"), roads.ids(1, "end")
        with pytest.warns(TollwayWarning, match="turned into km"):
            numbers_in(roads.fields, 2, "cost", None)
        numbers_in(roads.fields, 3, "bid", None, summary=range_of)
        for _ in range(2):
            say_read(roads.fields, "2 rows")
    assert lines == [
        "Read table.csv: 2 rows; 'a' and 'b' as ends; 'length_km' as cost (3.5 km in all); "
        "'price' as bid (2.5 to 4 $)."
    ]


def test_a_column_is_never_two_things(table):
    roads = table("a,b,km\n1,2,3\n")
    roads.ids(0, "end")
    with pytest.raises(InputError, match="'a' cannot be both the end and the cost"):
        numbers_in(roads.fields, 0, "cost", None)
    assert numbers_in(roads.fields, 2, "cost", None) == numbers_in(roads.fields, 2, "time", None)


def test_marks_for_no_answer_are_blank(table):
    fields = table(column(4, "NA", "n/a", "NaN", ".", -9, "Refused", 999, 2)).fields
    values = numbers_in(fields, 1, "value", None, missing=[999, -9, "refused"])
    assert values[~np.isnan(values)].tolist() == [4, 2]


@pytest.mark.parametrize("code", [99, 998, 999, 8888, 9999999])
def test_a_code_far_above_the_rest_is_named(table, code):
    fields = table(column(4, code, 6, code)).fields
    with pytest.warns(TollwayWarning, match=f"line 3: the value {code} .*rows: 2"):
        numbers_in(fields, 1, "value", None)
    assert numbers_in(fields, 1, "value", None, missing=[]).max() == code


@pytest.mark.parametrize("cells", [(499, 999), (4, 1000), (99, 999), (0, 999), (1, 9)])
def test_ordinary_numbers_are_no_codes(table, cells):
    assert numbers_in(table(column(*cells)).fields, 1, "value", None).tolist() == list(cells)


def test_a_column_of_zeros_is_named(table):
    with pytest.warns(TollwayWarning, match="'v' was taken as the cost, but is 0 in every row"):
        numbers_in(table(column(0, "", 0)).fields, 1, "cost", None)


def test_leading_rows_of_words_are_not_data(table):
    with pytest.warns(TollwayWarning, match=r"line 2.*skipped as labels \(rows: 2\)"):
        assert below_labels(table(column("How much?", "float", 4, 5)), [1]).cells(1) == ["4", "5"]


@pytest.mark.parametrize("first", ["5k", "1O", "NA", "", "$4", "#REF!", "inf"])
def test_a_number_that_went_wrong_is_no_label(table, first):
    assert len(below_labels(table(column(first, 4, 5)), [1]).rows) == 3
