"""Running the service on this host."""

import asyncio
import os
import socket
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import structlog
import uvicorn
from fastapi import FastAPI

from wheatblend.serving.child import STOP_SIGNALS
from wheatblend.serving.embedded import describe_embedded, embedded_servers
from wheatblend.serving.preflight import check_servers
from wheatblend.serving.probes import Probes
from wheatblend.serving.supervisor import Supervised
from wheatblend.settings import Settings
from wheatblend.web.app import create_app, end_streams, listen_host
from wheatblend_schemas.errors import InputError

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
"""There is a process for each core, so numpy's own threads would only get in each other's way."""

log = structlog.get_logger()


@dataclass(frozen=True)
class Host:
    """A running service."""

    settings: Settings
    """With the servers that are in use."""
    url: str | None
    probes: Probes


def stop_on_signals() -> asyncio.Event:
    stop = asyncio.Event()
    for number in STOP_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


@asynccontextmanager
async def running(given: Settings, workers: int, *, whole: bool = True) -> AsyncIterator[Host]:
    """Start the workers and, if `whole`, the alerts and HTTP. All have ended once the block is left."""
    async with AsyncExitStack() as stack:
        settings = stack.enter_context(embedded_servers(given))
        if embedded := describe_embedded(given):
            note = f"Using {embedded}. Nothing is kept when the service stops."
            log.warning("embedded", note=note, kafka_brokers=settings.kafka_brokers)
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wheatblend-")))
        env = {
            **_ONE_THREAD,
            **os.environ,
            **settings.environment(),
            "PROMETHEUS_MULTIPROC_DIR": str(directory),
        }
        probes = Probes(
            [
                Supervised(f"worker-{number}", "wheatblend.worker", directory, env, settings.stall_seconds)
                for number in range(workers)
            ],
            [],  # ALERTS
            directory,
        )
        sites = _sites(settings, probes, stack) if whole else []
        if sites:
            env["WHEATBLEND_HTTP_PORT"] = str(sites[0][1].getsockname()[1])  # For the links in alerts.
        await check_servers(settings)

        stop = asyncio.Event()
        jobs = [process.keep_running(stop) for process in (*probes.workers, *probes.others)]
        jobs += [_serve_http(app, listener, stop) for app, listener in sites]
        tasks = [asyncio.create_task(job) for job in jobs]
        owner = asyncio.current_task()
        for task in tasks:
            task.add_done_callback(lambda _: stop.is_set() or (owner and owner.cancel()))
        try:
            yield Host(settings, _url(sites[0][1]) if sites else None, probes)
        finally:
            if sites:
                end_streams(sites[0][0])
            stop.set()
            await asyncio.wait(tasks)
            for task in tasks:
                task.result()


def _sites(settings: Settings, probes: Probes, stack: AsyncExitStack) -> list[tuple[FastAPI, socket.socket]]:
    listener = stack.enter_context(_listen(listen_host(), settings.http_port, "HTTP_PORT"))
    sites = [(create_app(settings), listener)]
    if settings.probe_port:
        listener = stack.enter_context(_listen(settings.probe_host, settings.probe_port, "PROBE_PORT"))
        sites.append((FastAPI(openapi_url=None), listener))
    for app, _ in sites:
        app.include_router(probes.router())
    return sites


def _listen(host: str, port: int, setting: str) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(f"cannot listen on {host}:{port}: {cause}; set WHEATBLEND_{setting}") from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = "127.0.0.1" if host == "0.0.0.0" else "::1" if host == "::" else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The signals are the host's to handle, since the workers must stop too."""
        yield


async def _serve_http(app: FastAPI, listener: socket.socket, stop: asyncio.Event) -> None:
    # Live streams never end by themselves, so shutdown waits only a moment for open requests.
    config = uvicorn.Config(
        app, log_config=None, access_log=False, proxy_headers=False, timeout_graceful_shutdown=2, ws="none"
    )
    server = _Server(config)
    stopping = asyncio.create_task(stop.wait())
    stopping.add_done_callback(lambda _: setattr(server, "should_exit", True))
    await server.serve([listener])
    if not stop.is_set():
        raise RuntimeError("the HTTP server did not start")
