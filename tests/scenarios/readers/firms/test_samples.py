import pytest

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.readers.firms.samples import read_samples
from tollway.scenarios.readers.tables.options import SamplesFile

pytestmark = pytest.mark.filterwarnings("error")


def read(path, **keys):
    return read_samples(SamplesFile(file=path, **keys))[0].tolist()


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1.5\n2.25\n", {}),
        ("value\n1,5\n2,25\n", {}),
        ("Survey of 2020\n\nwillingness to pay\n1.5\n2.25\n", {}),
        ("who,paid\nAnn,1.5\nBo,2.25\n", {}),
        ("Ann,1.5\nBo,2.25\n", {}),
        ("sample,value\n1,1.5\n2,2.25\n", {}),
        (",0\n0,1.5\n1,2.25\n", {}),
        (",price\n0,1.5\n1,2.25\n", {}),
        ("age;Paid (EUR)\n30;1,5\n40;2,25\n", {"column": "paid"}),
        ("2019,2020\n7,1.5\n8,2.25\n", {"column": "2020", "header": True}),
        ("7 1.5\n8 2.25\n", {"column": 2}),
        ("1,5\n2,25\n", {"decimal": ","}),
    ],
)
def test_each_form_gives_the_same_samples(write, text, keys):
    assert read(write(text), **keys) == [1.5, 2.25]


@pytest.mark.parametrize(
    ("text", "message", "expected"),
    [
        ("who,paid\nAnn,\nBo,2\n", "blank cells skipped in column 'paid': 1", [2]),
        ("who,paid\nAnn,1\nBo,2\nTotal,3\n", "line 4.*row of totals", [1, 2]),
        ("1\n2\n4\n7\n", "line 4.*sum of the others", [1, 2, 4, 7]),
        ("Survey\npaid\n1\n", "line 2.*read as the header", [1]),
    ],
)
def test_what_is_skipped_or_doubtful_warns(write, text, message, expected):
    with pytest.warns(TollwayWarning, match=message):
        assert read(write(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n2,25\n", 'Set column = 1.*decimal = ","'),
        ("age,paid\n30,1\n", "Set column"),
        ("value\n1\n-2\n", "line 3: the value -2 is negative"),
        ("who,paid\nAnn,4x\nBo,2\n", "line 2: the value '4x'"),
        ("who,paid\nBo,2\nAnn,about 1.5\n", "line 3: the value 'about 1.5'"),
        ("n/a\n1\n2\n", "line 1.*header or a value"),
        ("0\n1.5\n2.5\n", "line 1.*header or a value"),
    ],
)
def test_bad_samples(write, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(write(text))
