"""Handing out the store, but only once it is known to hold every fact."""

import asyncio
from collections.abc import Awaitable, Callable
from enum import StrEnum
from typing import TypeVar

import structlog
from redis.asyncio import Redis
from redis.exceptions import OutOfMemoryError

from wheatblend.kafka.cluster import describe
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Sender
from wheatblend.kafka.topics import ensure_topics
from wheatblend.retrying import OUTAGES, retrying
from wheatblend.settings.service import Settings
from wheatblend.store.guard import StaleStore
from wheatblend.store.marker import Marker, begin_epoch, read_marker
from wheatblend.store.reading import StoreReader
from wheatblend.store.scripts import RedisFull
from wheatblend.store.writing import Store
from wheatblend.worker.restoring.restore import FACT_TOPICS, restore
from wheatblend_schemas.events.envelope import Topic

_AWAY = "Redis does not answer, or is being restored"

T = TypeVar("T")
log = structlog.get_logger()


class _Reason(StrEnum):
    """Why the store must be restored."""

    ASKED = "an operator asked for it"
    EMPTY = "Redis is empty"
    RESTARTED = "Redis has restarted or failed over"
    MISSING_KEY = "a key is missing from Redis"
    UPGRADED = "an earlier release wrote the store"
    NEW_CLUSTER = "the Kafka cluster is a new one"
    GONE_BACK = "Redis has gone back in time"
    TOPICS_REPLACED = "the topics are shorter than what the store has read of them"
    BEHIND = "Redis lacks events that the workers have recorded"


class StoreRecovery:
    def __init__(self, settings: Settings, redis: Redis, sender: Sender) -> None:
        self._settings, self._redis, self._sender = settings, redis, sender
        self._store: Store | None = None
        self._ended_epochs: set[str] = set()
        self._establishing = asyncio.Lock()
        self.why_unusable = _AWAY
        """For the probes to say, while Redis cannot be used."""

    async def store(self) -> Store:
        """Waits for as long as it takes to reach Redis and, if need be, to restore it."""
        async with self._establishing:
            if self._store is None or self._store.stale:
                if self._store:
                    self._ended_epochs.add(self._store.epoch_name)
                self._store = await retrying(lambda: self._noting_why(self.establish()))
            return self._store

    async def use(self, action: Callable[[Store], Awaitable[T]]) -> T:
        """Do something with the store, from the start again after any outage."""

        async def attempt() -> T:
            return await action(await self.store())

        return await retrying(attempt)

    async def establish(self, *, from_scratch: bool = False) -> Store:
        """Find the store complete, or make it so. Restoring is idempotent, so workers need no lock for it."""
        prefix = self._settings.topic_prefix
        cluster = await self._cluster_id()
        while True:
            marker = await read_marker(self._redis, prefix)
            reason = _Reason.ASKED if from_scratch else await self._reason_to_restore(marker, cluster)
            if reason:
                from_scratch &= not await self._begin_epoch(marker, cluster, reason)
                continue
            store = Store(self._redis, prefix, marker.epoch, marker.floor)
            if marker.ready:
                return store
            await restore(self._settings, store, self._sender)

    async def audit(self) -> None:
        """Make one guarded write, and look for missing keys."""
        await self._noting_why((await self.store()).audit())

    async def compare_with_kafka(self) -> None:
        """End the epoch if Kafka has been replaced under running workers, which no write would notice."""
        cluster, marker = (
            await self._cluster_id(),
            await read_marker(self._redis, self._settings.topic_prefix),
        )
        if reason := await self._reason_to_restore(marker, cluster):
            await self._begin_epoch(marker, cluster, reason)
            raise StaleStore(reason.value)

    async def _noting_why(self, work: Awaitable[T]) -> T:
        try:
            result = await work
        except OUTAGES as error:
            full = isinstance(error, RedisFull | OutOfMemoryError)
            if full and self.why_unusable == _AWAY:
                log.error("redis_full", note=str(RedisFull()))
            self.why_unusable = str(RedisFull()) if full else _AWAY
            raise
        self.why_unusable = _AWAY
        return result

    async def _cluster_id(self) -> str:
        cluster = await describe(self._settings, [*FACT_TOPICS, Topic.CHECKPOINTS])
        if cluster.missing:
            await ensure_topics(self._settings)
        return cluster.id

    async def _begin_epoch(self, marker: Marker, cluster: str, reason: _Reason) -> bool:
        expected = reason in (_Reason.ASKED, _Reason.UPGRADED) or not (marker.epoch or self._ended_epochs)
        tell = log.info if expected else log.warning
        tell("store_doubted", reason=reason.value, key=marker.missing or None)
        afresh = reason in (_Reason.ASKED, _Reason.TOPICS_REPLACED)
        return await begin_epoch(
            self._redis, self._settings.topic_prefix, marker, cluster, from_scratch=afresh
        )

    async def _reason_to_restore(self, marker: Marker, cluster: str) -> _Reason | None:
        if not marker.epoch:
            return _Reason.EMPTY
        if marker.missing:
            return _Reason.MISSING_KEY
        if marker.outdated:
            return _Reason.UPGRADED
        if marker.restarted:
            return _Reason.RESTARTED
        if marker.cluster != cluster:
            return _Reason.NEW_CLUSTER
        if marker.epoch in self._ended_epochs:
            return _Reason.GONE_BACK
        # Facts are stored before their offsets are committed, so these three, in this order, must rise.
        async with Reader(
            self._settings, *FACT_TOPICS, Topic.CHECKPOINTS, group=self._settings.group
        ) as reader:
            committed = await reader.committed() if marker.ready else {}
            applied = await StoreReader(self._redis, self._settings.topic_prefix).offsets(cluster)
            ends = await reader.ends()
        if any(applied.get(partition, 0) > end for partition, end in ends.items()):
            return _Reason.TOPICS_REPLACED
        if any(min(offset, ends[p]) > applied.get(p, 0) for p, offset in committed.items()):
            return _Reason.BEHIND
        return None
