"""Text in a format that is not a table, and would be misread as one."""

import re

from ....mechanisms.errors import InputError
from .packed import File

_AS_TABLE = "Export its data as CSV."
_AS_ROADS = "Save the network as CSV, with a row for each road, or as GraphML."
_AS_TRIPS = "Export the matrix as CSV or OMX."
_AS_MAP = "Export its roads as a GeoPackage."

# A line near the top that gives each format away, its name, and the advice.
_FORMATS = (
    (r"\A\s*(\[\s*)?(\{\s*\"|\[\s*\[)|\A\x1e\{", "JSON", _AS_TABLE),
    (r"\A\s*<(!doctype html|html|table)", "a web page", "Save the file itself, or its table."),
    (r"\A\s*<([?!]|\w(?s:.*)(</\w|/>))", "XML", _AS_TABLE),
    (r"<number of (links|zones)>", "a TNTP file", "It can be a network, or firms.trips."),
    (r"\Aversion https://git-lfs", "a pointer of Git LFS", "Fetch the file with git lfs pull."),
    (r"\[(network|firms)\] *$", "a scenario", "Give the file that it names."),
    (r"\A\{\\rtf", "an RTF document", _AS_TABLE),
    (r"\\begin\{(tabular|longtable|document)", "LaTeX", _AS_TABLE),
    (r"(create table|insert into) .*\(", "an SQL dump", _AS_TABLE),
    (r"@relation ", "an ARFF file", _AS_TABLE),
    (r"\AID;P\w", "a SYLK spreadsheet", _AS_TABLE),
    (r"\A\s*\$[OVES][MNRY]*(;D\d+)? *$", "a matrix in Visum's O, V, E or S format", _AS_TRIPS),
    (r"t +matrices\b", "an Emme matrix file", _AS_TRIPS),
    (r"t +(nodes|links|lines|turns)( +init)? *$", "an Emme transaction file", _AS_ROADS),
    (r" *&(param|option)\b", "a SATURN file", _AS_ROADS),
    (r"%%MatrixMarket", "a Matrix Market file", _AS_ROADS),
    (r"\*(vertices|arcs|edges)\b", "a Pajek file", _AS_ROADS),
    (r"p +(sp|edges?|col|max|min|tw|asn|aux sp co)( +\d+)+ *$", "a DIMACS file", _AS_ROADS),
    (r"33D32945|section +(graph|comment) *$", "a SteinLib file", _AS_ROADS),
    (r"(dimension *: *\d+|edge_weight_type *: *\w+) *$", "a TSPLIB file", _AS_ROADS),
    (r" *graph\s*\[", "a GML graph", _AS_ROADS),
    (r" *(strict +)?(di)?graph\b[^{},;\n]*\s*\{\s*(?!['}])", "a Graphviz file", _AS_ROADS),
    (r"LEDA\.GRAPH", "a LEDA graph", _AS_ROADS),
    (r"\Adl\s+n[rc]? *=", "a UCINET file", _AS_ROADS),
    (r"nodedef>", "a GDF graph", _AS_ROADS),
    (r"\A\(tlp ", "a Tulip graph", _AS_ROADS),
    (r">>(di)?(graph|sparse)6<<", "a graph6 file", _AS_ROADS),
    (r"\[(junctions|pipes|conduits)\]", "an EPANET or SWMM file", _AS_ROADS),
    (r"mpc\.(version|bus|branch) *=", "a MATPOWER case", _AS_ROADS),
    (r"(param|set) +\w*.*:=", "AMPL data", _AS_TABLE),
    (r"!table\n!version|\Aversion +\d+\ncharset", "a MapInfo file", _AS_MAP),
    (r" *0\nSECTION$", "a DXF drawing", _AS_MAP),
    (r"\Ancols +\d+\s+nrows", "a raster", "Give the roads as lines, in a GeoPackage."),
    (r"\A(PROJ|GEOG)CR?S\[", "a coordinate system", "Give the .shp that it goes with."),
)
# These may have no such line.
_SUFFIXES = {
    **dict.fromkeys([".gml", ".dot", ".gv", ".mtx", ".gr", ".stp", ".adjlist"], _AS_ROADS),
    **dict.fromkeys([".tgf", ".metis", ".g6", ".s6", ".lgl", ".sif"], _AS_ROADS),
    **dict.fromkeys([".prj", ".cpg", ".mif", ".mid", ".dxf"], "Give a .shp or a GeoPackage."),
    **dict.fromkeys([".yml", ".yaml", ".toml"], _AS_TABLE),
}


def refuse_foreign(file: File, text: str) -> None:
    top = text[:20_000]
    for line, name, advice in _FORMATS:
        if re.search(f"^(?:{line})", top, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"{file.name}: this is {name}, which is not read here. {advice}")
    if (suffix := file.path.suffix) in _SUFFIXES:
        plain = " If it is a list of roads already, end its name in .csv."
        advice = _SUFFIXES[suffix] + plain * (_SUFFIXES[suffix] == _AS_ROADS)
        raise InputError(f"{file.name}: {suffix} files are not read. {advice}")
