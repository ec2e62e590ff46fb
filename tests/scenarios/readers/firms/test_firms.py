import pytest

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios import limits
from tollway.scenarios.readers.firms.listed import read_firms
from tollway.scenarios.readers.tables.options import FirmsFile

pytestmark = pytest.mark.filterwarnings("error")

ACME = {
    "id": "acme",
    "at": "007",
    "prior": {"family": "uniform", "low": 0, "high": 1.5},
    "strategy": {"name": "shade", "factor": 0.8},
}


def entries(path):
    return [entry for _, entry in read_firms(FirmsFile(file=path), {"a"})[0]]


@pytest.mark.parametrize(
    "text",
    [
        "id,at,family,low,high,mean,strategy,factor\nacme,007,uniform,0,1.5,,shade,0.8\n",
        "Location;Lima\n\nFirm;Site;Prior;Min;Max;Strategy;Factor\nacme;007;Uniform;0;1,5;shade;0,8",
        'name\tnode\tprior\tstrategy\nacme\t007\t{ family = "uniform", low = 0, high = 1.5 }\t'
        "name = “shade”, factor = 0.8\n",
        "id,place,prior.family,prior.low,prior.high,strategy.name,strategy.factor\n"
        "acme,007,uniform,0,1.5,shade,0.8\n",
    ],
)
def test_each_form_gives_the_same_firm(write, text):
    assert entries(write(text)) == [ACME]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("site\nNA\n3.0\n", [{"at": "NA"}, {"at": "3"}]),
        ("a\n0\n", [{"at": "a"}, {"at": "0"}]),
        ("id,from,to\n0,a,b\n", [{"id": "0", "at": ["a", "b"]}]),
        ("origin,destination\n1,2\n", [{"at": ["1", "2"]}]),
        ("firm,A,B\nx,A,B\n", [{"id": "x", "at": ["A", "B"]}]),
        ('id;at\nx;["a, b", 2]\n', [{"id": "x", "at": ["a, b", "2"]}]),
        ("at,high\na,2\nb,\n", [{"at": "a", "prior": {"high": 2}}, {"at": "b"}]),
        ("at,strategy\na,truthful\n", [{"at": "a", "strategy": "truthful"}]),
        ("id,at,high\nTotal,a,2\nTotal,,2\n", [{"id": "Total", "at": "a", "prior": {"high": 2}}]),
    ],
)
def test_places_and_defaults(write, text, expected):
    assert entries(write(text)) == expected


@pytest.mark.parametrize("cell", ["0.5 2", "0.5;2", "[0.5, 2]", "0.5,2", "0,5; 2", "0,5 2", ".5|2"])
def test_a_list_in_a_cell(write, cell):
    assert entries(write(f'at,values\na,"{cell}"\n'))[0]["prior"] == {"values": [0.5, 2]}


def test_rows_know_where_they_are(write, workbook):
    text, book = write("Firms\n\nid,at\nx,a\n"), workbook(Firms=[["id", "at"], [], [1, 2]])
    assert read_firms(FirmsFile(file=text))[0][0][0] == "table.csv, line 4"
    assert read_firms(FirmsFile(file=book))[0][0][0] == "book.xlsx, row 3"


def test_other_columns_are_named_in_one_warning(write):
    with pytest.warns(TollwayWarning, match="not used: 'lon', 'lat', 'note'"):
        assert entries(write("site,lon,lat,note\na,1,2,inf\n")) == [{"at": "a"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("at,low,hihg\na,0,1\n", "'hihg'. Did you mean 'high'"),
        ("at,stratgey\na,shade\n", "Did you mean 'strategy'"),
        ("firm,stie\nx,a\n", "Did you mean 'at'"),
        ("firm,high\nx,1\n", "says where each firm is"),
        ("a,b\nb,c\n", "says where each firm is"),
        ("x,a,b\ny,b,c\n", "says where each firm is"),
        ("site,node\na,b\n", "could each say where"),
        ("id,at\nx,\n", "line 2.*missing"),
        ("at,high\na,lots\n", "line 2: the high 'lots' is not a number"),
        ("at;prior\na;{ family = uniform }\n", "line 2: cannot read"),
        ("at;prior\na;{ x = " + "[" * 5000 + " }\n", "line 2: cannot read"),
        ("at;prior;low\na;{ low = 1 };2\n", "line 2: low is given twice"),
    ],
)
def test_bad_firms(write, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        entries(write(text))


def test_too_many_firms(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FIRMS", 2)
    with pytest.raises(InputError, match="3 firms, but the limit is 2"):
        entries(write("at\na\nb\nc\n"))
