"""`tollway explore`."""

import os
import threading
import webbrowser
from typing import Annotated

from typer import Option

from ..mechanisms.activity import WAITING, doing
from . import options as o
from .terminal import INTERRUPTED, say, tell


def command(
    scenario: o.ScenarioName,
    port: Annotated[
        int | None,
        Option(metavar="N", help="On loopback. Default: 8655, or else any that is free."),
    ] = None,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Print the page's address, and do not open it.")
    ] = False,
    plugins: o.Plugins = None,
) -> None:
    """Serve a live map on which to move a bid, and see why each firm pays what it pays."""
    from ..explorer.server import Server, listen
    from ..exploring import Exploration
    from ..scenarios.loading import load

    with listen(port) as listener:
        exploration = Exploration(load(scenario))
        with doing("laying out the map"):
            server = Server(exploration, listener)
        try:
            with server, doing(WAITING):
                say(f"Exploring {exploration.name} at {server.address}")
                tell("Press Ctrl-C to stop.")
                if not no_browser:  # one that runs in the terminal would not return
                    opening = threading.Thread(target=webbrowser.open, args=[server.address])
                    opening.daemon = True
                    opening.start()
                while server.thread.is_alive():
                    server.thread.join(0.2)
        except KeyboardInterrupt:
            if server.queues.busy:  # a solver cannot be stopped, and an orderly exit would wait
                tell("Interrupted.")
                os._exit(INTERRUPTED)
            raise
