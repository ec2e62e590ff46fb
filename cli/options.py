"""The arguments and flags that several commands share."""

import atexit
import gc
import inspect
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..mechanisms.errors import InputError, command_line
from .terminal import interruptions


def _option(help: str, metavar: str | None = None, *flags: str) -> Any:
    return Option(*flags, help=help, metavar=metavar, show_default=False)


ScenarioName = Annotated[
    str,
    Argument(metavar="SCENARIO", help="A scenario file, or a bundled name.", show_default=False),
]
AsJson = Annotated[bool, _option("Print one JSON object and nothing else.", None, "--json")]
Out = Annotated[Path | None, _option("The folder to write. Default: a new one in runs/.", "DIR")]
Markets = Annotated[int | None, _option("How many markets, in place of the scenario's.", "N")]
Seed = Annotated[int | None, _option("The seed, in place of the scenario's.", "S")]
Mechanisms = Annotated[
    list[str] | None,
    _option("In place of the scenario's list. May be repeated.", "NAME", "--mechanism"),
]
Plugins = Annotated[
    list[Path] | None,
    _option("A file of your own mechanisms or strategies. May be repeated.", "FILE.py", "--plugin"),
]
EngineName = Annotated[str, _option("Both engines give the same numbers.", "auto|events|batch")]
Workers = Annotated[
    int | None, _option("Processes, of one core each. Default: one, on every core.", "N")
]
Scheduler = Annotated[str | None, _option("Run on this Dask scheduler.", "ADDRESS")]
KeepFirms = Annotated[
    bool, _option("Keep a row for each firm in each market.", None, "--keep-firms")
]
NoReport = Annotated[bool, _option("Write no report and no figures.", None, "--no-report")]

Encoding = Annotated[str | None, _option("The file's encoding, such as cp1252.", "NAME")]
Delimiter = Annotated[str | None, _option("What separates the cells.", "CHARACTER")]
Decimal = Annotated[str | None, _option("The decimal mark.", ".|,")]
Header = Annotated[str | None, _option("Whether there is a header, or its line.", "true|false|N")]
Sheet = Annotated[str | None, _option("A workbook's sheet, by name or number.", "SHEET")]

_NETWORK_FLAGS = {
    "format": ("NAME", "The network's format."),
    "source": ("COLUMN", "A column of ends: name or number."),
    "target": ("COLUMN", "The other column of ends."),
    "nodes": ("FILE", "A table of coordinates."),
    "join": ("ends|shared", "Where lines join."),
    "layer": ("NAME", "A GeoPackage's layer, or a file in a zip."),
    "highways": ("drive|all|TAG,...", "Which ways of OpenStreetMap to keep."),
    "zones": ("through|ends", "Whether roads may pass through a zone."),
    "uses": ("USE", "Keep the links that admit this use, such as auto."),
    "names": ("ATTRIBUTE", "The attribute of GraphML's nodes that names the sites."),
    "cost": ("COLUMN|NUMBER", "What each road costs."),
    "existing": ("COLUMN", "A column that says which roads stand already."),
    "degrees": ("true|false", "Whether coordinates are longitude and latitude."),
    "crs": ("CODE", "The coordinate system, such as EPSG:27700."),
}


def with_network_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command, in place of its `**flags`, a flag for each key of a network file."""
    flags: dict[str, Any] = {
        name: Annotated[str | None, _option(help, metavar, f"--{name}")]
        for name, (metavar, help) in _NETWORK_FLAGS.items()
    }
    flags |= {"encoding": Encoding, "delimiter": Delimiter, "decimal": Decimal}
    flags |= {"header": Header, "sheet": Sheet}
    *own, _ = inspect.signature(command).parameters.values()
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in flags.items()
    ]
    vars(command)["__signature__"] = inspect.Signature([*own, *added])
    return command


def reading(**flags: Any) -> dict[str, Any]:
    """The flags that were given, typed as the keys of a scenario file would be."""
    return {key: _typed(key, text) for key, text in flags.items() if text is not None}


def _typed(key: str, text: str) -> Any:
    if key in ("header", "sheet", "source", "target") and text.isdecimal():
        return int(text)
    if key in ("header", "degrees"):
        return {"true": True, "false": False}.get(text.lower(), text)
    if key == "highways" and text not in ("drive", "all"):
        return [tag.strip() for tag in text.split(",")]
    if key == "cost" and re.fullmatch(r"-?\d*\.?\d+(e-?\d+)?", text):
        return float(text)
    return Path(text) if key == "nodes" else text


def exit_quickly() -> None:
    """Spare Python's half second of taking the libraries apart, unless a plug-in may need it."""
    from ..simulation.agents.registry import REGISTRIES

    if not any(registry.registered for registry in REGISTRIES):
        atexit.register(gc.freeze)


@contextmanager
def destination(out: Path | None, scenario: str, suffix: str = "") -> Iterator[Path]:
    """`out`, or else a folder in runs/ that no earlier command has used."""
    folder = out or _fresh(re.sub(r"[^\w.-]+", "-", Path(scenario).stem) + suffix)
    flag = command_line("--out", folder)
    advice = f"Finished markets are kept. To continue, run the same command with {flag}"

    def leave() -> str:
        if out is None and {path.name for path in folder.glob("*")} <= {".lock"}:
            shutil.rmtree(folder, ignore_errors=True)
        return advice if (folder / "manifest.json").exists() else ""

    try:
        with interruptions(leave):
            yield folder
    finally:
        leave()


def _fresh(stem: str) -> Path:
    for number in count(1):
        folder = Path("runs", stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)  # making it is what reserves it
        except OSError as error:
            if not folder.exists():
                raise InputError(
                    f"{folder}: cannot be made ({error.strerror}). Give --out."
                ) from None
        else:
            break
    return folder
