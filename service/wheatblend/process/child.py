"""Setting up a process that `serve` has started: its logs, its signals and its exit."""

import asyncio
import os
import signal
import sys
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn

import structlog

from wheatblend.process.logs import configure_logs
from wheatblend.settings.service import Settings, read_settings

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
STOP_SECONDS = 15


@dataclass(frozen=True)
class Child:
    settings: Settings

    def run(self, job: Callable[[Settings, asyncio.Event], Awaitable[None]]) -> None:
        """Run a job that returns once its event is set."""

        async def until_stopped() -> None:
            stop = asyncio.Event()
            for number in STOP_SIGNALS:
                loop.add_signal_handler(number, stop.set)
            await job(self.settings, stop)

        loop = asyncio.new_event_loop()
        asyncio.set_event_loop(loop)
        loop.run_until_complete(until_stopped())


@contextmanager
def run_child(name: str) -> Iterator[Child]:
    """Ends the process on leaving, without waiting for a thread or a client that hangs."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: _exit(0))  # No work has started, so none needs finishing.
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    settings = read_settings()
    configure_logs(settings, name)
    try:
        yield Child(settings)
    except Exception:
        structlog.get_logger().exception("process_failed")
        _exit(1)
    _exit(0)


def _stop_with_parent() -> None:
    """`serve` holds the other end of standard input, which closes however it dies."""
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    threading.Timer(STOP_SECONDS, _exit, [1]).start()


def _exit(status: int) -> NoReturn:
    try:
        sys.stderr.flush()
    finally:
        os._exit(status)
