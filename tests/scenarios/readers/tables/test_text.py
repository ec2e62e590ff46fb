import gzip
import hashlib

import pytest
from pydantic import ValidationError

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios import limits
from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.files import recording
from tollway.scenarios.readers.tables.options import NetworkFile
from tollway.scenarios.readers.tables.text import read_text

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_unicode_encoding_gives_the_same_text(write, encoding):
    assert read_text(write("São João\r\nb\rc\n", encoding=encoding)) == "São João\nb\nc\n"


@pytest.mark.parametrize(
    "name",
    ["São João", "Conceição", "Größe", "Å", "L’Haÿ – Évry", "ÖSTERGÖTLAND", "Þórshöfn", "Nº 5"],
)
def test_western_text_in_a_code_page_is_read_with_a_warning(write, name):
    with pytest.warns(TollwayWarning, match="line 2.*Windows-1252"):
        assert read_text(write(f"x\n{name}", encoding="cp1252")) == f"x\n{name}"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Уфа", "cp1251"),
        ("Łódź", "cp1250"),
        ("Białystok", "cp1250"),
        ("Αθήνα", "cp1253"),
        ("北京", "gbk"),
        ("東京", "cp932"),
        ("서울", "cp949"),
        ("São João", "mac-roman"),
        ("São João", "cp850"),
    ],
)
def test_other_code_pages_need_the_key(write, name, encoding):
    path = write(name, encoding=encoding)
    with pytest.raises(InputError, match=r"line 1.*Set encoding"):
        read_text(path)
    assert read_text(path, encoding) == name


def test_a_guess_never_refuses(write):
    with pytest.warns(TollwayWarning, match="line 1.*save the file as UTF-8"):
        text = read_text(write("# Москва\nseed = 1", encoding="cp1251"), guess=True)
    assert text.endswith("\nseed = 1")


def test_a_stray_byte_leaves_the_other_letters_alone(write):
    with pytest.warns(TollwayWarning):
        assert read_text(write("Москва\nK".encode() + b"\xf6ln")) == "Москва\nKöln"


def test_accents_are_composed(write):
    assert read_text(write("Sa\u0303o")) == "São"


def test_what_is_not_text_is_named(write):
    with pytest.raises(InputError, match="gzip"):
        read_text(write(gzip.compress(b"a,b")))


def test_a_missing_file_suggests_its_neighbour(write):
    with pytest.raises(InputError, match=r"no such file. Did you mean 'roads.csv'"):
        read_text(write("", "roads.csv").with_name("road.csv"))


def test_a_file_beyond_the_limit_is_refused_unread(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    assert read_text(write("x" * 10)) == "x" * 10
    with recording() as hashes, pytest.raises(InputError, match="11 bytes, but the limit is 10"):
        read_text(write("x" * 11))
    assert not hashes


def test_recording_hashes_every_file_read_inside_it(write):
    links, nodes = write("A,B\n1,2\n", "x_net.csv"), write("node,x,y\n1,0,0\n", "x_node.csv")
    other = write("text", "other.txt")
    with recording() as outer:
        read_text(other)
        with recording() as inner:
            read_network(NetworkFile(file=links))
    read_text(write("later", "later.txt"))
    assert inner == {p: hashlib.sha256(p.read_bytes()).hexdigest() for p in (links, nodes)}
    assert set(outer) == {other, links, nodes}


@pytest.mark.parametrize(
    "keys",
    [
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"delimiter": ",,"},
        {"source": 0},
        {"sep": ","},
    ],
)
def test_bad_options_are_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        NetworkFile(file="x.csv", **keys)


def test_options_survive_being_stored():
    spec = NetworkFile(file="x.csv", delimiter="tab", header=3, source="a", target=2)
    assert spec.delimiter == "\t"
    assert NetworkFile.model_validate_json(spec.model_dump_json()) == spec
