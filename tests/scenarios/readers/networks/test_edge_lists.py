import csv
import io
import zipfile

import networkx as nx
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios import limits
from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.options import NetworkFile

pytestmark = pytest.mark.filterwarnings("error")


def roads(path, **keys):
    network = read_network(NetworkFile(file=path, **keys))
    return [network.road_ends(road) for road in range(len(network.roads))]


FORMS = {
    "clean": "from,to\n1,2\n2,3\n",
    "mark and CRLF": "\ufefffrom,to\r\n1,2\r\n2,3",
    "semicolons, decimal commas": "from;to;km\n1;2;1,5\n2;3;2,5\n",
    "tabs": "from\tto\n1\t2\n2\t3\n",
    "bars": "| from | to |\n|---|---|\n| 1 | 2 |\n| 2 | 3 |\n",
    "spaces": "from  to\n 1 2\n 2\t3\n",
    "sep line": "sep=;\nfrom;to\n1;2\n2;3\n",
    "blank rows": "\nfrom,to\n\n1,2\n  \n,\n2,3\n,\n",
    "title": "Roads, as of 2020\n\nfrom,to\n1,2\n2,3\n",
    "title with dates": "From,2020,To,2024\nfrom,to\n1,2\n2,3\n",
    "title, short names": "Roads\n\nA,B\n1,2\n2,3\n",
    "title, no header": "Roads from town to town\n1,2\n2,3\n",
    "title, spaces": "Roads from town to town\nfrom to a b\n1 2 0 0\n2 3 0 0\n",
    "comments": "# made in 2020, by hand\nfrom,to\n1,2\n# 7,8\n2,3\n",
    "header in a comment": "# Graph of 3 nodes\n# to from\n2 1\n3 2\n",
    "no header": "1,2\n2,3\n",
    "no header, weights": "1,2,0.5\n2,3,7\n",
    "no header, semicolons": "1;2;0,5\n2;3;7,5\n",
    "no header, spaces, decimal commas": "1 2 0,5\n2 3 7,5\n",
    "case and spaces": " FROM , To \n 1 , 2\n2, 3\n",
    "not first": "id,to,km,from\n7,2,1,1\n8,3,1,2\n",
    "source": "Source,Target\n1,2\n2,3\n",
    "u v": "u,v,key,from,to\n2,1,0,1,2\n2,3,0,2,3\n",
    "A B": "LINK,A,B\n0,1,2\n1,2,3\n",
    "init_node": "init_node,term_node,a,b\n1,2,9,9\n2,3,9,9\n",
    "node ids beat street names": "from,to,from_node_id,to_node_id\nx,y,1,2\ny,z,2,3\n",
    "origin": "origin,destination,length\n1,2,5\n2,3,5\n",
    "unknown names": "départ,arrivée\n1,2\n2,3\n",
    "floats": "from,to\n1.0,2\n2.0,3.00\n",
    "savetxt": "1.000000000000000000e+00 2.000000000000000000e+00\n2 3\n",
    "quotes": '"from","to"\n"1",2\n"2" ,3\n',
    "units and total": "from,to,length\n,,km\n1,2,1\n2,3,1\nTotal,,2\n",
    "two files joined": "from,to\n1,2\nfrom,to\n2,3\n",
    "unused cells": 'from,to,x\n1,2,"[1, 2]"\n2,3,inf\n1,2,\n2,1,"nan\nnan"\n3,2\n',
    "a long geometry": f'from,to,wkt\n1,2,"{"0 0," * 50_000}"\n2,3,\n',
    "a remark beside it": "from,to,\n1,2,check this\n2,3,\n",
    "a code fence": "```csv\nfrom,to\n1,2\n2,3\n```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_roads(write, form):
    assert roads(write(FORMS[form])) == [("1", "2"), ("2", "3")]


@pytest.mark.parametrize(
    "text",
    [
        "A,B\nB,C\n",
        "a,b\nc,d\n",
        "r,a\na,b\nb,c\n",
        "home,work\nA,B\nwork,shop\n",
        "depot,1\n1,2\n",
        "source,a\na,target\nsource,target\n",
        "#1,#2\n#2,#3\n",
        "New York,Boston\nBoston,Fall River\n",
        "Total,Shell\nShell,Total2\n",
    ],
)
def test_a_first_road_is_not_taken_for_a_header(write, text):
    assert roads(write(text)) == [tuple(line.split(",")) for line in text.splitlines()]


def test_ids_are_text(write):
    ids = [
        "NA",
        "NO",
        "null",
        "007",
        "7",
        "0",
        "ne",
        "São João",
        "2146237932",
        "nan",
        "1e5",
        "1.10",
    ]
    path = write("from,to\n" + "".join(f"hub,{site}\n" for site in ids))
    assert read_network(NetworkFile(file=path)).sites == ("hub", *ids)


@given(
    st.lists(
        st.text("abXY019 ,;|'\"é北-", min_size=1).map(str.strip).filter(bool),
        min_size=2,
        unique_by=lambda site: site.replace(" ", ""),
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(tmp_path, sites, delimiter, encoding, quoting):
    links = [(sites[0], site) for site in sites[1:]]
    with (tmp_path / "x.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([("from", "to"), *links])
    assert roads(tmp_path / "x.csv") == links


def test_what_networkx_writes_is_read_back(tmp_path):
    graph = nx.Graph([("p", "q", {"km": 1, "name": "High St"}), ("q", "r", {})])
    nx.write_edgelist(graph, tmp_path / "x.edgelist")
    assert roads(tmp_path / "x.edgelist") == list(graph.edges)


def test_a_code_page_gives_the_clean_result_and_one_warning(write):
    with pytest.warns(TollwayWarning, match="line 2.*São João") as warned:
        found = roads(write("from;to\r\nSão João;Köln\r\n", encoding="cp1252"))
    assert (found, len(warned)) == ([("São João", "Köln")], 1)


def test_bytes_in_unused_columns_never_matter(write):
    assert roads(write("from,to,улица\n1,2,Тверская\n", encoding="cp1251")) == [("1", "2")]


def test_notes_say_what_was_merged_or_dropped(write):
    network = read_network(NetworkFile(file=write("Roads\nfrom,to\n1,2\n2,1\n1,2\n3,3\n4,5\n,\n")))
    assert (network.sites, network.unused) == (("1", "2", "4", "5"), ("3",))
    for said in ("lines skipped: 1.", "merged into a road: 2.", "Loops dropped: 1."):
        assert said in " ".join(network.notes)


@pytest.mark.parametrize(
    ("text", "message", "keys"),
    [
        ("km,p,q\n5,1,2\n", "Set source and target", {"source": "P", "target": 3}),
        ("from,to,u,v\nx,y,1,2\n", 'Set source = "from"', {"source": "u", "target": "v"}),
        ("7,1,2\n8,2,1\n", "Set source = 1", {"source": "2", "target": "3"}),
        ("O,D,Ton\n1,2,5\n", "trips file", {"source": "O", "target": "D"}),
        ("1;2;a,b\n2;1;c,d\n", "Set delimiter", {"delimiter": ";"}),
        ("x\nfrom,to\n7,8\nfrom,to\n1,2", None, {"header": 4}),
    ],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(write, text, message, keys):
    if message:
        with pytest.raises(InputError, match=message):
            roads(write(text))
    assert roads(write(text), **keys) == [("1", "2")]


@pytest.mark.parametrize(
    "text", ["here,there\np,q\nq,r\n", "u,v\nv,q\nq,r\n", "0,1\np,q\nq,r\n", "4 3\n1 2\n2 3\n2 4\n"]
)
def test_a_first_row_that_could_be_either_needs_the_key(write, text):
    with pytest.raises(InputError, match=r"line 1.*Set header = true or header = false"):
        roads(write(text))
    assert roads(write(text), header=False)[1:] == roads(write(text), header=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("from,to\n", "no rows below the header"),
        ("from,to\n1,1\n", "no roads"),
        ("from,to\n1,2\n3,\n", "line 3.*'to'.*missing"),
        ("from,to\n1,#N/A\n", "line 2.*#N/A"),
        ("from,to\n1,2.14624E+09\n", "line 2.*rounded"),
        ("from,to\nWashington, DC,Boston\n", "line 2.*3 cells"),
        ('from,to,x\n1,2,"5 in\n2,3,\n3,4,"6 in\n', "line 2.*quote"),
        ('from,to,x\n1,2,"open\n2,3,\n', "line 2.*quote"),
        ("from,to,to\n1,2,3\n", "both called 'to'"),
        ("to,length\n1,2\n2,3.5\n", "Set source and target"),
        ("1,2\n#2,3\n", "line 2.*road or a comment"),
        ("1 2 3 4\n2 3\n3 4 5\n", "Set source = 1"),
        ("0,1,1\n1,0,0\n1,0,0\n", "Set source = 1"),
        ("1\n2\n", "one cell"),
        ("node,x,y\n1,0,0\n", "lists nodes"),
        (",1,2\n1,0,5\n2,5,0\n", "matrix, as of trips"),
    ],
)
def test_a_bad_table_is_refused(write, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        roads(write(text))


def test_an_unknown_column_suggests_the_nearest(write):
    with pytest.raises(InputError, match=r"source = 'hed'.*Did you mean 'head'"):
        roads(write("head,tail\n1,2\n"), source="hed", target="tail")


@pytest.mark.parametrize(("limit", "fits"), [("MAX_SITES", 3), ("MAX_ROADS", 2)])
def test_limits_count_sites_and_merged_roads(write, monkeypatch, limit, fits):
    path = write("from,to\n1,2\n2,1\n2,3\n")
    monkeypatch.setattr(limits, limit, fits)
    assert len(roads(path)) == 2
    monkeypatch.setattr(limits, limit, fits - 1)
    with pytest.raises(InputError, match=f"limit is {fits - 1}"):
        roads(path)


def test_excel_numbers_and_text_are_one_site(workbook):
    rows = [["Roads"], [], [None, "From", "To"], [None, 3.0, "007"], [None, "3", 2146237932]]
    path = workbook(About=[["Made in", 2020]], Roads=rows)
    assert roads(path) == [("3", "007"), ("3", "2146237932")]


def test_excel_keeps_the_zeros_that_a_format_shows(workbook):
    path = workbook(Roads=[["from", "to"], [7, 8]])
    book = openpyxl.load_workbook(path)
    book.active["A2"].number_format = "000"
    book.save(path)
    assert roads(path) == [("007", "8")]


def test_two_sheets_of_roads_need_the_key(workbook):
    path = workbook(Old=[["from", "to"], [1, 2]], New=[["from", "to"], [3, 4]])
    with pytest.raises(InputError, match=r"'Old', 'New'.*Set sheet"):
        roads(path)
    assert roads(path, sheet="new") == roads(path, sheet=2) == [("3", "4")]


def test_a_formula_with_no_result_is_not_a_blank_row(workbook):
    with pytest.raises(InputError, match=r"row 3.*formula with no stored result"):
        roads(workbook(Roads=[["from", "to"], [1, 2], ["=A2+1", "=B2+1"]]))


def rewrite_sheet(path, change):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name, part in parts.items():
            new.writestr(name, change(part) if name.endswith("sheet1.xml") else part)
    return path


def test_rows_beyond_a_sheets_declared_size_are_read(workbook):
    path = workbook(Roads=[["from", "to"], [1, 2], [2, 3]])
    assert len(roads(rewrite_sheet(path, lambda part: part.replace(b"A1:B3", b"A1:B2")))) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda part: part + b" " * 200_000, "bytes when unpacked"),
        (lambda part: b'<!DOCTYPE x [<!ENTITY e "1">]>' + part, "entities"),
        (lambda part: part[:-40], "cannot be read as an Excel workbook"),
    ],
)
def test_a_bad_workbook_is_refused(workbook, monkeypatch, change, message):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(InputError, match=message):
        roads(rewrite_sheet(workbook(Roads=[["from", "to"], [1, 2]]), change))
