"""Reading topics outside any consumer group."""

import asyncio
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Self

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from wheatblend.errors import Unavailable
from wheatblend.kafka.acls import check_topics
from wheatblend.kafka.cluster import asking, describe
from wheatblend.kafka.connection import PASSING_FAULTS, consumer_options
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

Offsets = Mapping[TopicPartition, int]

_QUIET_SECONDS, _SILENCE_SECONDS = 5, 30
_CLOSE_SECONDS = 2
_LAST_MILLISECOND = 253_370_764_800_000


def sent_at(timestamp_ms: float | None) -> datetime:
    """A record's timestamp as a time. One that is absent or absurd counts as now."""
    if timestamp_ms is None or not 0 < timestamp_ms < _LAST_MILLISECOND:
        return datetime.now(UTC)
    return datetime.fromtimestamp(timestamp_ms / 1000, UTC)


def header(record: ConsumerRecord, name: str) -> str:
    return next(((value or b"").decode(errors="replace") for key, value in record.headers if key == name), "")


class Reader:
    """All the partitions of some topics. With `group`, it can also tell what that group has committed."""

    def __init__(self, settings: Settings, *topics: Topic, group: str | None = None) -> None:
        self._settings, self._topics, self._group = settings, topics, group
        self.partitions: list[TopicPartition] = []
        self.cluster_id = ""

    async def __aenter__(self) -> Self:
        cluster = await describe(self._settings, self._topics)
        check_topics(self._settings, cluster.missing)
        for topic, reason in cluster.missing.items():
            raise Unavailable(
                f"Kafka at {self._settings.kafka_brokers} has no topic {self._settings.topic(topic)} "
                f"({reason}); `wheatblend serve` creates it"
            )
        self.cluster_id = cluster.id
        self.partitions = [partition for topic in self._topics for partition in cluster.partitions[topic]]
        self._consumer = AIOKafkaConsumer(**consumer_options(self._settings), group_id=self._group)
        try:
            async with asking(self._settings):
                await self._consumer.start()
                # Or the first request for offsets finds no leader, and sleeps for the client's backoff.
                await self._consumer._client.set_topics([partition.topic for partition in self.partitions])
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        # Stopping cancels the consumer's own tasks, and aiokafka lets that escape from one not yet begun.
        stopping = asyncio.ensure_future(self._consumer.stop())
        await asyncio.wait([stopping], timeout=_CLOSE_SECONDS)
        if not stopping.cancel():
            with suppress(asyncio.CancelledError, *PASSING_FAULTS):
                stopping.result()

    async def ends(self) -> dict[TopicPartition, int]:
        """The offset that the next record of each partition will get."""
        async with asking(self._settings):
            return dict(await self._consumer.end_offsets(self.partitions))

    async def beginnings(self) -> dict[TopicPartition, int]:
        async with asking(self._settings):
            return dict(await self._consumer.beginning_offsets(self.partitions))

    async def committed(self) -> dict[TopicPartition, int]:
        async with asking(self._settings):
            offsets = await asyncio.gather(*map(self._consumer.committed, self.partitions))
        return {partition: offset or 0 for partition, offset in zip(self.partitions, offsets, strict=True)}

    async def read(self, start: Offsets, until: Offsets | None) -> AsyncIterator[list[ConsumerRecord]]:
        """Batches of records from `start`, or the beginning, up to but not including `until`, or for ever."""
        beginnings = await self.beginnings()
        first = {partition: max(offset, start.get(partition, 0)) for partition, offset in beginnings.items()}
        unread = [partition for partition in first if until is None or first[partition] < until[partition]]
        if not unread:
            return
        self._consumer.assign(unread)
        for partition in unread:
            self._consumer.seek(partition, first[partition])
        heard = time.monotonic()
        while unread:
            async with asking(self._settings):
                fetched = await self._consumer.getmany(*unread, timeout_ms=200, max_records=500)
                if until is not None:
                    unread = [p for p in unread if await self._consumer.position(p) < until[p]]
            records = [
                record
                for partition, batch in fetched.items()
                for record in batch
                if until is None or record.offset < until[partition]
            ]
            if records:
                yield records
                heard = time.monotonic()
            elif until is None and time.monotonic() - heard > _QUIET_SECONDS:
                await self.ends()  # An empty fetch does not show whether the broker is still up.
                heard = time.monotonic()
            elif time.monotonic() - heard > _SILENCE_SECONDS:
                raise Unavailable(
                    f"Kafka at {self._settings.kafka_brokers} stopped sending {unread[0].topic}"
                )
