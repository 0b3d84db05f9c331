"""The HTTP port, with the web app and the probes, and the optional port with the probes alone."""

import asyncio
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import uvicorn
from fastapi import FastAPI

from wheatblend.serving.probes import Probes
from wheatblend.settings.service import Settings
from wheatblend.web.app import create_app, end_streams, listen_host
from wheatblend_schemas.errors import InputError


class Http(ExitStack):
    """The ports are taken at once, so that one in use is an error before any worker starts."""

    def __init__(self, settings: Settings, probes: Probes, *, any_port: bool) -> None:
        """With `any_port`, a free port will do if the usual one is taken."""
        super().__init__()
        self._app = create_app(settings)
        host = listen_host()
        try:
            listener = self.enter_context(_listen(host, settings.http_port, "HTTP_PORT"))
        except InputError:
            if not any_port:
                raise
            listener = self.enter_context(_listen(host, 0, "HTTP_PORT"))
        self.url, self.port = _url(listener), listener.getsockname()[1]
        self._sites = [(self._app, listener)]
        if settings.probe_port:
            listener = self.enter_context(_listen(settings.probe_host, settings.probe_port, "PROBE_PORT"))
            self._sites.append((FastAPI(openapi_url=None), listener))
        for app, _ in self._sites:
            app.include_router(probes.router())

    async def serve(self, stop: asyncio.Event) -> None:
        servers = [(_Server(_config(app)), listener) for app, listener in self._sites]
        tasks = [asyncio.create_task(server.serve([listener])) for server, listener in servers]
        await asyncio.wait([*tasks, asyncio.create_task(stop.wait())], return_when="FIRST_COMPLETED")
        end_streams(self._app)
        for server, _ in servers:
            server.should_exit = True
        await asyncio.gather(*tasks)
        if not stop.is_set():
            raise RuntimeError("the HTTP server has stopped")


def _config(app: FastAPI) -> uvicorn.Config:
    return uvicorn.Config(
        app, log_config=None, access_log=False, proxy_headers=False, timeout_graceful_shutdown=2, ws="none"
    )


def _listen(host: str, port: int, setting: str) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(f"cannot listen on {host}:{port}: {cause}; set WHEATBLEND_{setting}") from None
    # Connections inherit this. asyncio skips it for such a socket, and a reply's body would wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = "127.0.0.1" if host == "0.0.0.0" else "::1" if host == "::" else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The signals are the host's to handle, since the workers must stop too."""
        yield
