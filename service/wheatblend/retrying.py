"""Waiting out an outage of Kafka or Redis."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

import structlog
from redis.exceptions import RedisError

from wheatblend.store.guard import StaleStore

OUTAGES: tuple[type[Exception], ...] = (OSError, RedisError)
"""What the store, a sender or a reader raises while its server is away. A failed script is none of them."""
_FIRST_WAIT, _LONGEST_WAIT = 0.05, 2.0

T = TypeVar("T")
log = structlog.get_logger()


async def retrying(action: Callable[[], Awaitable[T]], faults: tuple[type[Exception], ...] = OUTAGES) -> T:
    """Try until it succeeds, waiting longer after each fault. Giving up would lose an event."""
    wait, task = _FIRST_WAIT, asyncio.current_task()
    while True:
        try:
            return await action()
        except StaleStore:
            pass  # StoreRecovery logs the reason, once.
        except faults as error:
            log.warning("retrying", error=f"{type(error).__name__}: {error}")
        if task and task.cancelling():  # A client can turn a cancellation into one of its own faults.
            raise asyncio.CancelledError
        await asyncio.sleep(wait)
        wait = min(2 * wait, _LONGEST_WAIT)
