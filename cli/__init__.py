"""The command line: one thin file a command."""

from typing import Annotated

import typer

from . import (
    audit,
    clear,
    equilibrium,
    evaluate,
    explore,
    init,
    inspect,
    listing,
    report,
    reproduce,
    run,
    sweep,
)
from .terminal import guarded, spell_out_unprintables

app = typer.Typer(
    name="tollway",
    help="Simulate selling roads that nobody can be kept off. Try: tollway run town",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"tollway {version('tollway')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


for _name, _module in {
    "run": run,
    "evaluate": evaluate,
    "clear": clear,
    "explore": explore,
    "audit": audit,
    "equilibrium": equilibrium,
    "inspect": inspect,
    "sweep": sweep,
    "report": report,
    "reproduce": reproduce,
    "list": listing,
    "init": init,
}.items():
    app.command(_name)(guarded(_module.command))


def main() -> None:
    spell_out_unprintables()  # for --help too
    app(prog_name="tollway")
