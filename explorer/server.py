"""The live map's web server. It listens on loopback, and refuses requests from other sites."""

import errno
import json
import socket
import threading
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import uvicorn
from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from ..analysis import report
from ..exploring import Exploration
from ..mechanisms import activity
from ..mechanisms.errors import InputError, TollwayError
from . import answers
from .work_queue import Superseded, WorkQueues

Asked = TypeVar("Asked", bound=BaseModel)
Handler = Callable[[Request], Awaitable[Response]]

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8655  # the same on every machine, so that a link to the page can be passed on
_LAST_MARKET = 10**15  # a browser counts exactly so far
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def listen(port: int | None) -> socket.socket:
    """Open a listening socket on loopback. 0 means any free port, and None the usual, if free."""
    if port is None:
        try:
            return listen(_USUAL_PORT)
        except InputError:
            return listen(0)
    if not 0 <= port <= 65535:
        raise InputError(f"there is no port {port}. Give one up to 65535, or leave out --port.")
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        fault = "is taken" if error.errno == errno.EADDRINUSE else f"is refused ({error.strerror})"
        raise InputError(f"the port {port} {fault}. Give another, or leave out --port.") from None
    # Or else each small answer would wait 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class Server:
    """Serves from a thread of its own while in a `with`, which leaves Ctrl-C to the caller."""

    def __init__(self, exploration: Exploration, listener: socket.socket) -> None:
        port = listener.getsockname()[1]
        self.address, self.queues = f"http://{_LOOPBACK}:{port}/", WorkQueues()
        self._exploration = exploration
        ending = "" if port == 80 else f":{port}"
        self._hosts = {_LOOPBACK + ending, "localhost" + ending}
        settings = uvicorn.Config(
            Starlette(routes=self._routes()),
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            proxy_headers=False,
        )
        self._uvicorn = uvicorn.Server(settings)
        self.thread = threading.Thread(target=self._uvicorn.run, args=([listener],), daemon=True)

    def __enter__(self) -> "Server":
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._uvicorn.should_exit = True
        self.thread.join(1)

    def _routes(self) -> list[Route]:
        """Every file is read here, before any request is heard."""
        here = Path(__file__).parent
        files = {f"/{path.name}": path for path in here.iterdir() if path.suffix in _TYPES}
        files |= {"/": here / "index.html", "/report.css": Path(report.__path__[0], "page.css")}
        got = {at: _fixed(path.read_bytes(), _TYPES[path.suffix]) for at, path in files.items()}
        got["/scenario"] = _fixed(_json(answers.scenario(self._exploration)).body)
        got |= {"/markets/{number:int}": self._market, "/activity": self._activity}
        posted = {"/clear": self._clear, "/bids.csv": self._csv}
        return [
            Route(at, self._guarded(handler), methods=[method])
            for method, handlers in (("GET", got), ("POST", posted))
            for at, handler in handlers.items()
        ]

    def _guarded(self, handler: Handler) -> Handler:
        async def respond(request: Request) -> Response:
            try:
                self._check_sender(request)
                response = await handler(request)
            except HTTPException as refusal:
                response = _json({"error": refusal.detail}, refusal.status_code)
            except (Superseded, ClientDisconnect):
                response = _json({"error": "a newer request has replaced this one."}, 409)
            except TollwayError as error:
                response = _json({"error": str(error)}, 422)
            response.headers.update(_HEADERS)
            return response

        return respond

    def _check_sender(self, request: Request) -> None:
        """Guard against DNS rebinding (by Host) and cross-site request forgery (by Origin)."""
        host = request.headers.get("host", "").lower()
        if host not in self._hosts:
            raise HTTPException(421, f"this server answers only to {self.address}")
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            raise HTTPException(403, "this server answers only its own page.")

    async def _read(self, request: Request, shape: type[Asked]) -> Asked:
        if request.headers.get("content-type", "").partition(";")[0] != "application/json":
            raise HTTPException(415, "send application/json.")
        body, most = bytearray(), 2**16 + 64 * len(self._exploration.market.firms)
        async for chunk in request.stream():
            if len(body := body + chunk) > most:
                raise HTTPException(413, f"send at most {most:,} bytes.")
        try:
            return shape.model_validate_json(body)
        except ValidationError as error:
            fault = error.errors()[0]
            where = ".".join(map(str, fault["loc"])) or "the request"
            raise InputError(f"{where}: {fault['msg']}.") from None

    async def _market(self, request: Request) -> Response:
        if (number := request.path_params["number"]) > _LAST_MARKET:
            raise InputError(f"there is no market {number}. Give 0 to {_LAST_MARKET:,}.")
        return _json(answers.drawn(self._exploration, number))

    async def _activity(self, _: Request) -> Response:
        return _json({"doing": activity.current().removeprefix(activity.WAITING).lstrip(": ")})

    async def _clear(self, request: Request) -> Response:
        question = await self._read(request, answers.ClearRequest)
        question.check(self._exploration)
        work = partial(answers.outcome, self._exploration, question)
        return _json(
            await self.queues.run(question.mechanism, question.asker, work, request.is_disconnected)
        )

    async def _csv(self, request: Request) -> Response:
        given = await self._read(request, answers.SaveRequest)
        table = self._exploration.as_csv(given.market, given.bids, given.coin)
        return Response(table, media_type="text/csv")


def _fixed(content: bytes | memoryview, kind: str = "application/json") -> Handler:
    async def respond(_: Request) -> Response:
        return Response(content, media_type=kind)

    return respond


def _json(data: answers.Data, status: int = 200) -> Response:
    text = json.dumps(data, allow_nan=False, separators=(",", ":"))
    return Response(text, status, media_type="application/json")
