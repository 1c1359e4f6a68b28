"""Serves the page to this computer alone."""

import errno
import json
import socket
import threading
from collections.abc import Callable
from importlib import resources
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from pdsl.diagnostics import Diagnostic, error, render
from pdsl.explore.explorer import Explorer, Refused
from pdsl.explore.writing import Json

LOOPBACK = "127.0.0.1"
_LARGEST_REQUEST = 1_000_000
_WSAEACCES, _WSAEADDRINUSE = 10013, 10048  # Windows numbers its sockets' faults apart.
_REFUSALS = {
    **dict.fromkeys((errno.EADDRINUSE, _WSAEADDRINUSE), "another program is using it"),
    **dict.fromkeys((errno.EACCES, _WSAEACCES), "the system keeps it for another use"),
}
_FILES = {
    "/": ("pdsl.explore", "static/index.html", "text/html"),
    "/explore.css": ("pdsl.explore", "static/explore.css", "text/css"),
    "/explore.js": ("pdsl.explore", "static/explore.js", "text/javascript"),
    "/results.js": ("pdsl.explore", "static/results.js", "text/javascript"),
    "/sliders.js": ("pdsl.explore", "static/sliders.js", "text/javascript"),
    "/report.css": ("pdsl.report", "page.css", "text/css"),
    "/plotly.js": ("plotly", "package_data/plotly.min.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def listen(port: int) -> socket.socket:
    """Port 0 is any that is free."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as fault:
        # `create_server` adds the address to the system's words, in brackets.
        own_words = (fault.strerror or str(fault)).partition(" (while")[0].lower()
        reason = _REFUSALS.get(fault.errno or 0, own_words)
        remedy = "Give another number, or leave `--port` out to take any that is free."
        raise error("E850", f"the port {port} cannot be used: {reason}", None, remedy) from None


class _OwnPageOnly:
    """Another site's page could reach this port: by its own name, or with a request of its own."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app = app
        suffix = "" if port == 80 else f":{port}"
        self.hosts = {f"{LOOPBACK}{suffix}", f"localhost{suffix}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host = headers.get("host")
        is_own = host in self.hosts and set(headers.getlist("origin")) <= {f"http://{host}"}
        refusal = PlainTextResponse("pdsl explore answers only its own page.", 403)
        await (self.app if is_own else refusal)(scope, receive, send)


class PageServer(uvicorn.Server):
    """`scenario` is the one that a new page opens with."""

    def __init__(self, explorer: Explorer, scenario: str, listener: socket.socket) -> None:
        self.explorer, self.scenario, self.listener = explorer, scenario, listener
        self._turn = threading.Lock()
        port = listener.getsockname()[1]
        self.address = f"http://{LOOPBACK}:{port}/"
        routes = [Route(path, _file) for path in _FILES] + [
            Route("/version", self._version),
            Route("/controls", self._controls),
            Route("/redraw", self._redraw, methods=["POST"]),
        ]
        app = Starlette(routes=routes, middleware=[Middleware(_OwnPageOnly, port)])
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            proxy_headers=False,
            headers=list(_HEADERS.items()),
        )
        super().__init__(config)

    def serve_until_stopped(self) -> None:
        self.run([self.listener])

    def _version(self, _: Request) -> Response:
        return JSONResponse(self.explorer.version)

    def _controls(self, request: Request) -> Response:
        scenario = request.query_params.get("scenario", self.scenario)
        return self._in_turn(lambda: self.explorer.controls(scenario))

    async def _redraw(self, request: Request) -> Response:
        match await _content(request):
            case {"scenario": str(scenario), "values": dict(values)}:
                return await run_in_threadpool(
                    self._in_turn, lambda: self.explorer.redraw(scenario, values, self._go_on)
                )
        raise HTTPException(400, "a request holds `scenario` and `values`")

    def _go_on(self, _: float) -> None:
        """Called as a run proceeds, so that Ctrl-C need not wait for its end."""
        if self.should_exit:
            raise HTTPException(503, "pdsl explore is stopping")

    def _in_turn(self, work: Callable[[], Json]) -> Response:
        with self._turn:
            try:
                return JSONResponse(work())
            except Refused as refusal:
                raise HTTPException(400, str(refusal)) from None
            except MemoryError:
                fault = Diagnostic("E901", "the memory has run out", None, "Run fewer paths.")
                return JSONResponse({"errors": [render(fault)]})


def _file(request: Request) -> Response:
    package, name, kind = _FILES[request.url.path]
    return Response(resources.files(package).joinpath(name).read_bytes(), media_type=kind)


async def _content(request: Request) -> Any:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LARGEST_REQUEST:
            raise HTTPException(413)
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise HTTPException(400, "a request is JSON") from None
