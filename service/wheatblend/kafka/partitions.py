"""Asking partitions' leaders directly where they end and what they hold, one round trip at a time.

A consumer would do both, but behind a fetch that is waiting for news, and with a list of partitions that
may be half a minute old. A sale can afford neither.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from aiokafka import AIOKafkaClient, ConsumerRecord, TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED, READ_UNCOMMITTED, PartitionRecords
from aiokafka.errors import LeaderNotAvailableError, OffsetOutOfRangeError, for_code
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.offset import OffsetRequest, OffsetResetStrategy
from aiokafka.record.memory_records import MemoryRecords

from wheatblend.kafka.cluster import asking
from wheatblend.kafka.connection import client_options
from wheatblend.kafka.header_names import tolerate_bad_header_names
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

_NOT_A_BROKER = -1
_FETCH_WAIT_MS = 100
"""Spent only while an open transaction holds back the records that are asked for."""
_FETCH_BYTES = 2**19
"""A broker sends at least one batch, whatever its size."""


class Fetched(NamedTuple):
    records: list[ConsumerRecord]
    next_offset: int
    """Past the records, and past any that have expired or were aborted."""


class Partitions:
    """A connection to the leaders of some topics. After any fault it is dropped, and made again."""

    def __init__(self, settings: Settings, *topics: Topic) -> None:
        self._settings, self._names = settings, [settings.topic(topic) for topic in topics]
        self._client: AIOKafkaClient | None = None
        self._leaders: dict[TopicPartition, int] = {}
        self.cluster_id = ""
        tolerate_bad_header_names()

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            await client.close()

    async def refresh(self) -> None:
        """Learn which partitions there are now, and who leads them."""
        async with self._connected() as client:
            answer = await client.send(client.get_random_node(), MetadataRequest(self._names, False))
            for code, name, *_ in answer.topics:
                _check(code, name)
            client.cluster.update_metadata(answer)
        self.cluster_id = answer.cluster_id or ""
        self._leaders = {
            TopicPartition(name, number): leader
            for _, name, *_, partitions in answer.topics
            for _, number, leader, *_ in partitions
        }

    def of(self, topic: Topic) -> list[TopicPartition]:
        """In order, as of the last `refresh`."""
        name = self._settings.topic(topic)
        return sorted(partition for partition in self._leaders if partition.topic == name)

    async def ends(self, partitions: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        """Past every record that the broker has confirmed, even one behind an open transaction."""
        return await self._offsets(partitions, OffsetResetStrategy.LATEST)

    async def fetch(self, partition: TopicPartition, offset: int, most_bytes: int = _FETCH_BYTES) -> Fetched:
        """Some of the records from this offset on."""
        wanted = [(partition.topic, [(partition.partition, offset, most_bytes)])]
        async with self._connected() as client:
            request = FetchRequest(_FETCH_WAIT_MS, 1, most_bytes, READ_COMMITTED, wanted)
            ((_, ((_, code, *fields),)),) = (await client.send(self._leader(partition), request)).topics
            if code == OffsetOutOfRangeError.errno:
                first = (await self._offsets([partition], OffsetResetStrategy.EARLIEST))[partition]
                if offset < first:
                    return Fetched([], first)
            _check(code, partition)
            # Which field lists the aborted transactions depends on the version of the protocol.
            aborted = next((field for field in fields if isinstance(field, list)), None)
            batches = MemoryRecords(fields[-1] or b"")
            unpacked = PartitionRecords(partition, batches, aborted, offset, None, None, True, READ_COMMITTED)
            return Fetched(list(unpacked), unpacked.next_fetch_offset)

    async def _offsets(self, partitions: Iterable[TopicPartition], which: int) -> dict[TopicPartition, int]:
        async with self._connected() as client:
            wanted: defaultdict[int, defaultdict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
            for partition in partitions:
                wanted[self._leader(partition)][partition.topic].append((partition.partition, which))
            asked = [
                client.send(leader, OffsetRequest(_NOT_A_BROKER, READ_UNCOMMITTED, list(topics.items())))
                for leader, topics in wanted.items()
            ]
            offsets = {}
            for answer in await asyncio.gather(*asked):
                for name, rows in answer.topics:
                    for number, code, _, offset, *_ in rows:
                        _check(code, name)
                        offsets[TopicPartition(name, number)] = offset
            return offsets

    def _leader(self, partition: TopicPartition) -> int:
        if (leader := self._leaders[partition]) < 0:
            raise LeaderNotAvailableError(partition)
        return leader

    @asynccontextmanager
    async def _connected(self) -> AsyncIterator[AIOKafkaClient]:
        try:
            async with asking(self._settings):
                if self._client is None:
                    self._client = AIOKafkaClient(**client_options(self._settings))
                    await self._client.bootstrap()
                yield self._client
        except BaseException:
            await self.close()
            raise


def _check(code: int, about: object) -> None:
    if code:
        raise for_code(code)(about)
