"""What every way of delivering shares."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


class Undelivered(Exception):
    """One attempt failed. The message is logged, so it holds no URL: those often carry a secret."""


class Overloaded(Undelivered):
    """The receiver asked for a pause, or did not answer. That holds for all that would be sent to it."""

    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


class Gone(Undelivered):
    """The receiver wants nothing more."""


async def in_own_thread(work: Callable[[], T]) -> T:
    """Run a blocking call. In a shared pool, calls that hang would delay the others, and shutdown."""
    future: Future[T] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)
