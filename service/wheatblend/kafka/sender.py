"""Sending records, and waiting until the broker has them."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from typing import NamedTuple, Self

from aiokafka import AIOKafkaProducer, ConsumerRecord
from aiokafka.errors import MessageSizeTooLargeError, RecordListTooLargeError
from aiokafka.structs import RecordMetadata

from wheatblend.kafka.compression import compression_type
from wheatblend.kafka.connection import PASSING_FAULTS, REQUEST_SECONDS, client_options
from wheatblend.kafka.faults import explain
from wheatblend.kafka.journal import DERIVED_TOPICS, Journal, JournalEntry
from wheatblend.positions import Position
from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Data, Event, Topic
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.events.valuations import PlanValued
from wheatblend_schemas.events.wire import CONTENT_TYPE, MAX_EVENT_BYTES, check_time, encode

VERSION_HEADER = "wheatblend-version"
CHANGE_HEADER = "wheatblend-change"
VALUED = "valued"
"""That header on a valuation event."""
_CLOSE_SECONDS = 2
_BROKERS_TIME = 1
"""The timestamp type LogAppendTime."""
_EARLIEST_REAL_TIMESTAMP = 10**12
"""The embedded broker answers with a made-up one, in 1970."""


class Outgoing(NamedTuple):
    topic: Topic
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]] = ()
    partition: int | None = None
    """By default the key chooses it."""


class TooLarge(InputError):
    """The broker will never take this record."""


def outgoing(event: Event[Data], value: bytes | None = None) -> Outgoing:
    """An event as a record. `value` is its bytes, if they are at hand."""
    data, headers = event.data, [CONTENT_TYPE]
    if isinstance(data, PlanPublished | PlanValued | StatusChanged):
        headers.append((VERSION_HEADER, str(data.version).encode()))
    if isinstance(data, PlanPublished):
        headers.append((CHANGE_HEADER, data.change.encode()))
    elif isinstance(data, PlanValued):
        headers.append((CHANGE_HEADER, VALUED.encode()))
    return Outgoing(data.topic, data.key.encode(), value or encode(event), headers)


class Sender:
    """A producer with a deadline on every call.

    An aiokafka producer can hang or stay broken once the broker has been away (aiokafka#1101, #1133), so
    after any fault it is dropped, and the next call makes a new one.
    """

    def __init__(self, settings: Settings, seconds: float = REQUEST_SECONDS + 5) -> None:
        self._settings, self._seconds = settings, seconds
        self._producer: AIOKafkaProducer | None = None
        self._starting = asyncio.Lock()
        url = settings.journal_url
        self.journal = Journal(url.get_secret_value(), settings.topic_prefix) if url else None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._drop(self._producer)
        if self.journal:
            await self.journal.aclose()

    async def send(self, *events: Event[Data]) -> None:
        """Raises an InputError if the broker's clock shows that the workers will refuse an event's time."""
        records = [outgoing(event) for event in events]
        for record in records:
            if (size := len(record.value or b"")) > MAX_EVENT_BYTES:
                raise TooLarge(f"the event has {size:,} bytes; the most is {MAX_EVENT_BYTES:,}")
        for event, stored in zip(events, await self._store(records), strict=True):
            if stored.timestamp_type == _BROKERS_TIME and stored.timestamp > _EARLIEST_REAL_TIMESTAMP:
                check_time(event, datetime.fromtimestamp(stored.timestamp / 1000, UTC))

    async def deliver(self, records: Sequence[Outgoing]) -> list[Position]:
        """Send them all, then wait for all. After a fault, any of them may have arrived."""
        return [Position(done.topic, done.partition, done.offset) for done in await self._store(records)]

    async def keep(
        self, records: Sequence[Outgoing], places: Sequence[RecordMetadata | ConsumerRecord]
    ) -> None:
        """Under `serve --data`, put records that the broker has at these places into the journal."""
        if self.journal:
            broker = str(self._settings.kafka_brokers)
            await self.journal.append(
                [
                    JournalEntry(
                        **record._asdict() | {"partition": at.partition}, offset=at.offset, broker=broker
                    )
                    for record, at in zip(records, places, strict=True)
                    if record.topic not in DERIVED_TOPICS
                ]
            )

    async def _store(self, records: Sequence[Outgoing]) -> list[RecordMetadata]:
        places = await self._produce(records)
        await self.keep(records, places)
        return places

    async def partitions(self, topic: Topic) -> int:
        """How many the topic has, as far as the producer knows."""
        async with self._producing() as producer:
            return len(await producer.partitions_for(self._settings.topic(topic)))

    async def _produce(self, records: Sequence[Outgoing]) -> list[RecordMetadata]:
        if not records:
            return []
        try:
            async with self._producing() as producer:
                sent = [await self._queue(producer, record) for record in records]
                # Unlike gather, wait leaves the producer's own futures alone if the deadline comes.
                await asyncio.wait(sent)
                return [future.result() for future in sent]
        except (MessageSizeTooLargeError, RecordListTooLargeError) as error:
            size = max(len(record.value or b"") for record in records)
            raise TooLarge(
                f"the broker refuses a record of {size:,} bytes; raise max.message.bytes, and with it "
                "WHEATBLEND_KAFKA_MAX_RECORD_BYTES"
            ) from error

    @asynccontextmanager
    async def _producing(self) -> AsyncIterator[AIOKafkaProducer]:
        producer = None
        try:
            async with asyncio.timeout(self._seconds):
                producer = await self._started()
                yield producer
        except (MessageSizeTooLargeError, RecordListTooLargeError):
            raise  # The record is at fault, and the producer is sound.
        except PASSING_FAULTS as error:
            await self._drop(producer)
            raise explain(self._settings, error, "did not confirm a record") from error

    async def _queue(self, producer: AIOKafkaProducer, record: Outgoing) -> "asyncio.Future[RecordMetadata]":
        sent: asyncio.Future[RecordMetadata] = await producer.send(
            self._settings.topic(record.topic),
            record.value,
            record.key,
            partition=record.partition,
            headers=list(record.headers),
        )
        # One fault is reported for the whole call; this keeps asyncio from logging each of the others.
        sent.add_done_callback(lambda future: future.cancelled() or future.exception())
        return sent

    async def _started(self) -> AIOKafkaProducer:
        async with self._starting:
            if self._producer is None:
                producer = AIOKafkaProducer(
                    **client_options(self._settings),
                    acks="all",
                    compression_type=compression_type(self._settings),
                    max_request_size=self._settings.kafka_max_record_bytes,
                    max_batch_size=2**18,
                )
                try:
                    await producer.start()
                except BaseException:
                    await self._drop(producer)
                    raise
                self._producer = producer
            return self._producer

    async def _drop(self, producer: AIOKafkaProducer | None) -> None:
        if self._producer is producer:
            self._producer = None
        if producer is None:
            return
        with suppress(*PASSING_FAULTS):
            async with asyncio.timeout(_CLOSE_SECONDS):
                await producer.stop()
        await producer.client.close()
