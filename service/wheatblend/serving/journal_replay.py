"""Sending the journal to each new embedded broker, and trimming it so that it does not grow with history."""

import asyncio
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import structlog
from aiokafka import TopicPartition
from redis.exceptions import RedisError

from wheatblend.errors import Unavailable
from wheatblend.kafka.journal import REPLAYED_HEADER, Journal, JournalEntry
from wheatblend.kafka.reader import Offsets, Reader
from wheatblend.kafka.sender import Outgoing, Sender
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

_TRIM_SECONDS = 1
_WINDOW_BYTES = 2**20
"""For each partition. Well inside the 5 MB that the embedded broker holds of one."""

log = structlog.get_logger()


class _Sent(NamedTuple):
    """A journalled record, and where the running broker has it."""

    record: Outgoing
    partition: TopicPartition
    offset: int

    @property
    def size(self) -> int:
        return len(self.record.value or b"")


def record_of(entry: JournalEntry) -> Outgoing:
    marks = [(REPLAYED_HEADER, b"true")] if entry.topic is Topic.ALERTS else []
    return Outgoing(entry.topic, entry.key, entry.value, [*entry.headers, *marks])


class JournalReplay:
    """A record of a `consumed` topic is kept until the workers have finished it: the store then holds it.

    Any other topic keeps its newest records and the last of each key, which suits a log and a table alike.
    """

    def __init__(self, settings: Settings, journal: Journal, consumed: Collection[Topic]) -> None:
        # What is sent again is in the journal already.
        self._settings = settings.model_copy(update={"journal_url": None})
        self._journal, self._consumed = journal, consumed
        self._sent: dict[bytes, _Sent] = {}
        self._last_id = b"0"

    async def replay(self) -> None:
        """Call before anything else writes to the broker."""
        async with Sender(self._settings) as sender:
            for id_, entry in await self._journal.in_broker_order():
                await self._send(sender, id_, record_of(entry))
        self._last_id = await self._journal.last_id()
        log.info("journal_replayed", records=len(self._sent))

    async def keep_trimmed(self, stop: asyncio.Event) -> None:
        """Raises if the folder's Redis fails: nothing could be kept, so the service must not go on."""
        while not stop.is_set():
            try:
                await self.trim()
            except Unavailable as error:
                log.warning("journal_not_trimmed", cause=str(error))
            except RedisError as error:
                raise Unavailable(f"the data folder's redis-server has failed: {error}") from None
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), _TRIM_SECONDS)

    async def trim(self) -> None:
        async for id_, entry in self._journal.read(self._last_id):
            partition = TopicPartition(self._settings.topic(entry.topic), entry.partition)
            self._last_id, self._sent[id_] = id_, _Sent(record_of(entry), partition, entry.offset)
        await self._delete(list(self._superseded()))
        waiting = {id_: sent for id_, sent in self._sent.items() if sent.record.topic in self._consumed}
        if not waiting:
            return
        topics = {sent.record.topic for sent in waiting.values()}
        async with Reader(self._settings, *topics, group=self._settings.group) as reader:
            # In this order: workers cannot have skipped a record that the broker still held afterwards.
            committed, beginnings = await reader.committed(), await reader.beginnings()
        finished = [
            id_
            for id_, sent in waiting.items()
            if beginnings[sent.partition] <= sent.offset < committed[sent.partition]
        ]
        await self._delete(finished)
        await self._resend_dropped({id_: waiting[id_] for id_ in waiting if id_ in self._sent}, beginnings)

    def _superseded(self) -> Iterator[bytes]:
        newer_bytes: Counter[TopicPartition] = Counter()
        newer_keys = set()
        for id_, sent in sorted(self._sent.items(), key=lambda each: -each[1].offset):
            newer_bytes[sent.partition] += sent.size
            is_old = sent.record.topic not in self._consumed and newer_bytes[sent.partition] > _WINDOW_BYTES
            if is_old and (sent.partition, sent.record.key) in newer_keys:
                yield id_
            newer_keys.add((sent.partition, sent.record.key))

    async def _resend_dropped(self, unfinished: Mapping[bytes, _Sent], beginnings: Offsets) -> None:
        """A burst can push records out of the broker before they are read. They go again, a few at a time."""
        dropped = {id_: sent for id_, sent in unfinished.items() if sent.offset < beginnings[sent.partition]}
        held: Counter[TopicPartition] = Counter()
        for id_ in unfinished.keys() - dropped.keys():
            held[unfinished[id_].partition] += unfinished[id_].size
        async with Sender(self._settings) as sender:
            for id_, sent in dropped.items():
                if held[sent.partition] < _WINDOW_BYTES:
                    held[sent.partition] += sent.size
                    await self._send(sender, id_, sent.record)

    async def _send(self, sender: Sender, id_: bytes, record: Outgoing) -> None:
        (at,) = await sender.deliver([record])
        self._sent[id_] = _Sent(record, TopicPartition(at.topic, at.partition), at.offset)

    async def _delete(self, ids: list[bytes]) -> None:
        await self._journal.delete(ids)
        for id_ in ids:
            del self._sent[id_]
