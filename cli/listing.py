"""`tollway list`."""

from . import options as o
from .terminal import show_json, show_table


def command(plugins: o.Plugins = None, as_json: o.AsJson = False) -> None:
    """List the bundled scenarios, and the mechanisms, strategies, priors and generators."""
    from ..scenarios.catalogue import catalogue

    known = catalogue()
    o.exit_quickly()
    if as_json:
        return show_json(known)
    for title, entries in known.items():
        columns = list(entries[0])
        rows = [[", ".join(v) if isinstance(v, list) else v for v in e.values()] for e in entries]
        show_table([title, *columns[1:]], rows, left=len(columns))
