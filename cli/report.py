"""`tollway report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from . import options as o
from .terminal import say, show_json


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="A stored run, sweep or audit.")],
    as_json: o.AsJson = False,
) -> None:
    """Draw a stored run, sweep or audit again."""
    from ..redrawing import redraw

    page = redraw(folder)
    if as_json:
        return show_json({"report": str(page)})
    say(f"Open {page}")
