"""An index of the alerts topic, so that a restore need not read a season's alerts to find each grower's last.

It follows from the topic alone, and an older index only covers less. So any host may write it, with no lock.
"""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from datetime import datetime
from typing import Literal, NamedTuple

from aiokafka import ConsumerRecord, TopicPartition
from pydantic import AwareDatetime

from wheatblend.kafka.partitions import Partitions
from wheatblend.kafka.reader import sent_at
from wheatblend.kafka.sender import Sender
from wheatblend.registry import Entry, publish, read_topic, why_no_topic
from wheatblend.settings.service import Settings
from wheatblend.store.records import read
from wheatblend_schemas.events.envelope import Account, Topic
from wheatblend_schemas.values import Record

_KIND = "alerts-index"


class PartitionIndex(Record):
    """The stored form: an entry on the registry's compacted topic."""

    format: Literal[1] = 1
    covers: int = -1
    """The offset of the last record that it stands for."""
    timestamp: int = 0
    """That record's. On a topic that has been replaced it differs, and the index is ignored."""
    offsets: tuple[int, ...] = ()
    """Of each account's last alert up to there."""


class _Data(Record):
    grower: str
    market: str
    sequence: int


class _Outline(Record):
    time: AwareDatetime
    data: _Data


class FoundAlert(NamedTuple):
    """A record of the alerts topic. Its lots, which are slow to parse, have not been."""

    account: Account
    sequence: int
    time: datetime
    record: ConsumerRecord


class LastOfEach(dict[Account, FoundAlert]):
    """By sequence, since a dead letter that is resent comes after later alerts."""

    def take(self, found: FoundAlert) -> None:
        if found.account not in self or found.sequence > self[found.account].sequence:
            self[found.account] = found


async def read_alerts(settings: Settings) -> AsyncIterator[FoundAlert]:
    """Each account's last alert of those that the index covers, and every alert since."""
    async with _opened(settings) as partitions:
        for partition in partitions:
            for records in (partition.at(partition.indexed.offsets), partition.unindexed()):
                async for record in records:
                    if found := _found(record):
                        yield found


async def update_index(settings: Settings, sender: Sender, before: datetime) -> None:
    """Cover the alerts that were sent before this time. Later ones may still be owed to a destination."""
    if await why_no_topic(settings):
        return
    async with _opened(settings) as partitions:
        for partition in partitions:
            if index := await _extended(partition, before):
                entry = Entry.following(None, index.model_dump_json())
                await publish(sender, {f"{_KIND}/{partition.place.partition}": entry})


class _Partition(NamedTuple):
    leaders: Partitions
    place: TopicPartition
    end: int
    indexed: PartitionIndex

    async def at(self, offsets: Iterable[int]) -> AsyncIterator[ConsumerRecord]:
        """Less any that have expired."""
        for offset in offsets:
            for record in (await self.leaders.fetch(self.place, offset, most_bytes=1)).records[:1]:
                if record.offset == offset:
                    yield record

    async def unindexed(self) -> AsyncIterator[ConsumerRecord]:
        offset = self.indexed.covers + 1
        while offset < self.end:
            records, offset = await self.leaders.fetch(self.place, offset)
            for record in records:
                yield record

    async def matches_index(self) -> bool:
        last = [self.indexed.covers] if 0 <= self.indexed.covers < self.end else []
        return [record.timestamp async for record in self.at(last)] == [self.indexed.timestamp]


@asynccontextmanager
async def _opened(settings: Settings) -> AsyncIterator[list[_Partition]]:
    stored: dict[str, str | None] = {}
    if not await why_no_topic(settings):
        stored = {key: entry.value async for key, entry in read_topic(settings, [_KIND])}
    leaders, partitions = Partitions(settings, Topic.ALERTS), []
    try:
        await leaders.refresh()
        for place, end in (await leaders.ends(leaders.of(Topic.ALERTS))).items():
            index = read(PartitionIndex, (stored.get(f"{_KIND}/{place.partition}") or "").encode())
            each = _Partition(leaders, place, end, index or PartitionIndex())
            partitions.append(each if await each.matches_index() else each._replace(indexed=PartitionIndex()))
        yield partitions
    finally:
        await leaders.close()


async def _extended(partition: _Partition, before: datetime) -> PartitionIndex | None:
    """None while it would save fewer reads than it costs."""
    last, newest = LastOfEach(), None
    async for record in partition.unindexed():
        if sent_at(record.timestamp) >= before:
            break
        newest = record
        if found := _found(record):
            last.take(found)
    if newest is None or newest.offset - partition.indexed.covers < len(partition.indexed.offsets):
        return None
    async for record in partition.at(partition.indexed.offsets):
        if found := _found(record):
            last.take(found)
    offsets = tuple(sorted(found.record.offset for found in last.values()))
    return PartitionIndex(covers=newest.offset, timestamp=newest.timestamp, offsets=offsets)


def _found(record: ConsumerRecord) -> FoundAlert | None:
    if (outline := read(_Outline, record.value)) is None:
        return None
    data = outline.data
    return FoundAlert(Account(data.grower, data.market), data.sequence, outline.time, record)
