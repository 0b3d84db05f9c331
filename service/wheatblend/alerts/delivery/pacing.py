"""Calling each receiver no faster than it allows."""

import asyncio
import random
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from redis.asyncio import Redis

from wheatblend.alerts.delivery.attempt import Overloaded, Undelivered
from wheatblend.alerts.delivery.destinations import Destination

_AT_AN_ENDPOINT, _AT_A_HOST, _IN_ALL = 8, 32, 256
"""Calls at once: enough to reach a market in good time, too few to flood a receiver or run out of sockets."""
_LONGEST_BACKOFF_SECONDS, _LONGEST_PAUSE_SECONDS = 3600, 31 * 24 * 3600


def backoff(first_seconds: float, failures: int) -> timedelta:
    """Doubles with each failure, with jitter so that a receiver that recovers is not met by all at once."""
    seconds = first_seconds * 2 ** min(failures - 1, 30) * random.uniform(1, 1.25)
    return timedelta(seconds=min(seconds, _LONGEST_BACKOFF_SECONDS))


@dataclass
class _Endpoint:
    slots: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(_AT_AN_ENDPOINT))
    first_call: asyncio.Lock = field(default_factory=asyncio.Lock)
    responsive: bool = False
    """Until it has answered, and again after it was overloaded, it gets one call at a time."""
    pauses: int = 0
    """In a row."""
    paused_until: float = 0


class Pacer:
    """A pause is kept in Redis, so that it binds every host and outlasts a restart."""

    def __init__(self, redis: Redis, prefix: str, retry_seconds: float) -> None:
        self._redis: Any = redis
        self._prefix, self._retry_seconds = prefix, retry_seconds
        self._endpoints = defaultdict[str, _Endpoint](_Endpoint)
        self._hosts = defaultdict[str, asyncio.Semaphore](lambda: asyncio.Semaphore(_AT_A_HOST))
        self._all = asyncio.Semaphore(_IN_ALL)

    @asynccontextmanager
    async def turn(self, to: Destination) -> AsyncIterator[None]:
        """Wait until a call may begin. Check `paused_until` and `record` the outcome within the block."""
        endpoint = self._endpoints[to.endpoint]
        async with endpoint.slots, AsyncExitStack() as alone:
            await alone.enter_async_context(endpoint.first_call)
            if endpoint.responsive:
                await alone.aclose()
            async with self._hosts[to.host], self._all:
                yield

    async def paused_until(self, to: Destination) -> datetime | None:
        shared = float(await self._redis.get(self._key(to)) or 0)
        until = datetime.fromtimestamp(max(shared, self._endpoints[to.endpoint].paused_until), UTC)
        return until if until > datetime.now(UTC) else None

    async def record(self, to: Destination, failure: Undelivered | None) -> None:
        endpoint, now = self._endpoints[to.endpoint], datetime.now(UTC).timestamp()
        endpoint.responsive = not isinstance(failure, Overloaded)
        if not isinstance(failure, Overloaded):
            endpoint.pauses = 0
            return
        if now >= endpoint.paused_until:  # Calls that were in flight together count as one.
            endpoint.pauses += 1
        asked = min(failure.wait_seconds, _LONGEST_PAUSE_SECONDS)
        seconds = max(asked, backoff(self._retry_seconds, endpoint.pauses).total_seconds())
        if now + seconds > endpoint.paused_until:
            endpoint.paused_until = now + seconds
            await self._redis.set(self._key(to), endpoint.paused_until, px=int(1000 * seconds) + 1)

    def _key(self, to: Destination) -> str:
        return f"{self._prefix}:alerts:pause:{to.endpoint}"
