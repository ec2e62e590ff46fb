"""Readers for the files that people have: networks, firms, bids, samples and trips."""

from .bids import Bids, read_bids
from .cells import as_cell
from .files import recording
from .firms import FirmRow, read_firms
from .networks import read_network
from .options import NetworkFile, SamplesFile, TableFile, TripsFile
from .samples import read_samples
from .text import read_text
from .trips import read_trips

__all__ = [
    "Bids",
    "FirmRow",
    "NetworkFile",
    "SamplesFile",
    "TableFile",
    "TripsFile",
    "as_cell",
    "read_bids",
    "read_firms",
    "read_network",
    "read_samples",
    "read_text",
    "read_trips",
    "recording",
]
