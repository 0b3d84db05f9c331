"""Waiting out a passing fault."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

import structlog
from redis.exceptions import RedisError

from wheatblend.store.writing import StaleStore

OUTAGES = (OSError, RedisError)
"""What the store, a sender or a reader raises while its server is away."""
_FIRST_WAIT, _LONGEST_WAIT = 0.05, 2.0

T = TypeVar("T")
log = structlog.get_logger()


async def retrying(action: Callable[[], Awaitable[T]]) -> T:
    """Try until Redis and Kafka let it succeed, however long that takes. Giving up would lose an event."""
    wait = _FIRST_WAIT
    while True:
        try:
            return await action()
        except StaleStore:
            pass  # The recovery says so, once.
        except OUTAGES as error:
            log.warning("retrying", error=f"{type(error).__name__}: {error}")
        await asyncio.sleep(wait)
        wait = min(2 * wait, _LONGEST_WAIT)
