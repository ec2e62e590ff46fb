import pytest

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.readers.firms.trips import read_trips
from tollway.scenarios.readers.tables.options import TripsFile

pytestmark = pytest.mark.filterwarnings("error")

TRIPS = {("1", "2"): 1.5, ("2", "1"): 4, ("2", "2"): 3}
TNTP = """<NUMBER OF ZONES> 2
<TOTAL OD FLOW> 8.5
<END OF METADATA>

Origin \t1
  1 :  0.0;  2\t:\t1.5;
~ a comment
Origin 2
1:4;
2 : 3
"""


def read(path, **keys):
    return read_trips(TripsFile(file=path, **keys))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (TNTP, {}),
        ("O,D,Ton\n1,1,0\n1,2,1.5\n2,1,4\n2,2,3\n", {}),
        ("Demand;Destination;Origin\n1,5;2;1\n4;1;2\n3;2;2\n8,5;;Total\n", {}),
        ("1,2,1.5\n2,1,4\n2,2,3\n", {}),
        (
            "p,q,am,pm\n1,2,9,1.5\n2,1,9,4\n2,2,9,3\n",
            {"origin": "p", "destination": 2, "demand": "pm"},
        ),
        (",1,2\n1,0,1.5\n2,4,3\n", {}),
        ("Trips\n\nfrom/to;2;1;Total\n1;1,5;-;1,5\n2;3;4;7\nTotal;4,5;4;8,5\n", {}),
        ('"1" "2"\n"1" 0 1.5\n"2" 4 3\n', {}),
    ],
)
def test_each_form_gives_the_same_trips(write, text, keys):
    assert read(write(text), **keys) == TRIPS


def test_a_matrix_in_excel(workbook):
    assert read(workbook(Trips=[[None, 1, 2], [1, None, 1.5], ["2", 4, 3]])) == TRIPS


def test_rows_without_demand_are_one_trip_each(write):
    with pytest.warns(TollwayWarning, match="repeat a pair.*: 1"):
        assert read(write("origin\tdestination\nde:1\tb\nde:1\tb\n")) == {("de:1", "b"): 2}


def test_a_tntp_file_that_was_cut_short_warns(write):
    with pytest.warns(TollwayWarning, match="total flow of 8.5, but has 5.5"):
        read(write(TNTP.removesuffix("2 : 3\n")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TNTP.replace("1:4", "1:-4"), "line 9: cannot read '1:-4;'"),
        (TNTP.replace("1:4", "1 4"), "line 9: cannot read"),
        ("<NUMBER OF NODES> 2\n<END OF METADATA>\n1 2 900 ;\n", "holds no trips"),
        ("origin,destination,km\n1,2,5\n", "demand = false"),
        ("origin,destination,trips\n1,2,-5\n", "line 2: the demand -5 is negative"),
        (",1,2\n1,0,0\n2,0,0\n", "no trips"),
        ("0,1,2\n1,0,2\n3,4,0\n", "cannot tell the origin"),
        (",1,2\n1,0,x\n2,4,3\n", "line 2: the demand 'x'"),
        (",1,2\n1,0,1,5\n2,4,3\n", "line 2.*4 cells"),
    ],
)
def test_bad_trips(write, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(write(text))
