"""Whether the store is behind Kafka. While it is, a plan can look up to date and not be."""

import asyncio
import time
from typing import Literal

import structlog
from redis.exceptions import RedisError

from wheatblend.errors import Unavailable
from wheatblend.kafka.reader import Offsets, Reader
from wheatblend.settings.service import Settings
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Topic

Lag = Literal["none", "behind", "unknown"]

_GRACE_SECONDS = 1.5
"""How long an event may wait for a worker before that counts as lag."""
_IDLE_SECONDS = 60


class LagWatch:
    """Watches in the background, and only while pages keep asking."""

    def __init__(self, settings: Settings, store: StoreReader) -> None:
        self._settings, self._store = settings, store
        self._lag: Lag = "none"
        self._wanted_until = 0.0
        self._watcher: asyncio.Task[None] | None = None

    def latest(self) -> Lag:
        self._wanted_until = time.monotonic() + _IDLE_SECONDS
        if not self._watcher or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        return self._lag

    async def close(self) -> None:
        if self._watcher:
            self._watcher.cancel()
            await asyncio.wait([self._watcher])

    async def _watch(self) -> None:
        try:
            async with Reader(self._settings, Topic.SETTINGS, Topic.PRICES, Topic.LOADS) as reader:
                while time.monotonic() < self._wanted_until:
                    ends = await reader.ends()
                    await asyncio.sleep(_GRACE_SECONDS)
                    self._lag = "behind" if await self._has_unapplied(reader, ends) else "none"
            self._lag = "none"
        except (Unavailable, RedisError) as error:
            structlog.get_logger().warning("lag_unknown", cause=str(error))
            self._lag = "unknown"

    async def _has_unapplied(self, reader: Reader, ends: Offsets) -> bool:
        stored = await self._store.offsets(reader.cluster_id)
        applied = {partition: stored.get(partition, 0) for partition in ends}
        if all(applied[partition] >= end for partition, end in ends.items()):
            return False
        # The offsets between may hold no event: a transaction's marker, or records past their retention.
        return bool(await anext(reader.read(applied, ends), None))
