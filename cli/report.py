"""`tollway report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from . import options as o
from .terminal import say, show_json


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Any stored results.")],
    as_json: o.AsJson = False,
) -> None:
    """Draw a stored run, sweep, audit, equilibrium or plan again."""
    from ..redrawing import redraw

    page = redraw(folder)
    if as_json:
        return show_json({"report": str(page)})
    say(f"Open {page}")
