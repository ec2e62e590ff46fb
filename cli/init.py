"""`tollway init`."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..mechanisms.errors import InputError, command_line
from . import options as o
from .terminal import say, show_json

_TEMPLATE = Path(__file__).with_name("template.toml")


@o.with_network_flags
def command(
    file: Annotated[Path, Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "scenario.toml"
    ),
    network: Annotated[
        Path | None, Option(metavar="FILE", help="Write a scenario that runs this network.")
    ] = None,
    as_json: o.AsJson = False,
    **flags: Any,
) -> None:
    """Write a scenario to start from. Never overwrites."""
    if file.is_dir():
        file /= "scenario.toml"
    keys = o.reading(**flags)
    if network is None and keys:
        raise InputError(f"--{next(iter(keys))} says how to read a network. Give --network too.")
    text = _TEMPLATE.read_text("utf-8") if network is None else _for_network(file, network, keys)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb") as stream:
            stream.write(text.encode())
    except OSError as error:
        reason = "it exists already" if file.exists() else error.strerror
        raise InputError(f"{file}: not written, as {reason}. Give another name.") from None
    if as_json:
        return show_json({"file": str(file)})
    then = "Next" if network else "Edit it, then"
    say(f"Wrote {file}. {then}: {command_line('tollway', 'run', file)}")


def _for_network(file: Path, network: Path, keys: dict[str, Any]) -> str:
    from ..scenarios.starter import starter

    keys = {"file": network, **keys}
    paths = {key: path for key, path in keys.items() if isinstance(path, Path)}
    return starter(keys, {key: _seen_from(file.parent, path) for key, path in paths.items()})


def _seen_from(folder: Path, path: Path) -> Path:
    """A scenario's paths are relative to its own folder."""
    if path.is_absolute():
        return path
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
    except ValueError:  # on another drive
        return path.absolute()
