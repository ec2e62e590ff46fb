"""Readers for the files that people have: networks, firms, bids, samples and trips.

`tables/` goes from bytes to cells: `packed` opens a file, `text` decodes it, and `table` has its
rows. In `networks/`, `reading` tells the format, whose own file makes `Links` (through `lines`, if
it draws its roads), and `costs` merges those into a `Network`. `firms/` has a file for each table.
"""

from .firms.bids import Bids, read_bids
from .firms.listed import FirmRow, read_firms
from .firms.samples import read_samples
from .firms.trips import read_trips
from .networks.costs import merge
from .networks.given import Edges, from_edges, from_graph, priced
from .networks.links import Links
from .networks.reading import read_links, read_network
from .tables.cells import as_cell
from .tables.files import recording
from .tables.options import Cost, CostKeys, NetworkFile, SamplesFile, TableFile, TripsFile
from .tables.text import read_text

__all__ = [
    "Bids",
    "Cost",
    "CostKeys",
    "Edges",
    "FirmRow",
    "Links",
    "NetworkFile",
    "SamplesFile",
    "TableFile",
    "TripsFile",
    "as_cell",
    "from_edges",
    "from_graph",
    "merge",
    "priced",
    "read_bids",
    "read_firms",
    "read_links",
    "read_network",
    "read_samples",
    "read_text",
    "read_trips",
    "recording",
]
