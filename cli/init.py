"""`tollway init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..mechanisms.errors import InputError
from . import options as o
from .terminal import say, show_json

_TEMPLATE = Path(__file__).with_name("template.toml")


def command(
    file: Annotated[Path, Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "scenario.toml"
    ),
    as_json: o.AsJson = False,
) -> None:
    """Write a commented scenario to start from. Never overwrites."""
    if file.is_dir():
        file /= "scenario.toml"
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb") as stream:
            stream.write(_TEMPLATE.read_bytes())
    except OSError as error:
        reason = "it exists already" if file.exists() else error.strerror
        raise InputError(f"{file}: not written, as {reason}. Give another name.") from None
    if as_json:
        return show_json({"file": str(file)})
    say(f"Wrote {file}. Edit it, then: tollway run {file}")
