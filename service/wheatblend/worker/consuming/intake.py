"""From a record to an event, or to a dead letter."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple, Self

import structlog
from aiokafka import ConsumerRecord

from wheatblend.kafka.dead_letters import dead_letter
from wheatblend.kafka.reader import sent_at
from wheatblend.kafka.sender import Sender, TooLarge
from wheatblend.planning.facts import Facts, facts_of, facts_of_refusal
from wheatblend.positions import Position
from wheatblend.retrying import retrying
from wheatblend.worker import metrics
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.envelope import Cause, Data, Event, Topic
from wheatblend_schemas.events.wire import UnusableStandard, decode

_BATCH_RECORDS, _BATCH_BYTES = 500, 2**19

log = structlog.get_logger()


class Delivery(NamedTuple):
    """A record as it came."""

    topic: Topic
    position: Position
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]
    timestamp_ms: float | None

    @classmethod
    def of(cls, topic: Topic, record: ConsumerRecord) -> Self:
        position = Position(record.topic, record.partition, record.offset)
        return cls(topic, position, record.key, record.value, record.headers, record.timestamp)


class Reading(NamedTuple):
    """What a record says. An unusable standard has both an error and a fact."""

    event: Event[Data] | None = None
    error: InputError | None = None
    facts: Facts | None = None
    cause: Cause | None = None


class Inbox(asyncio.Queue[Delivery]):
    """Between an agent and its stage. `OffsetTracker` bounds it."""

    async def batch(self) -> list[Delivery]:
        """Wait for one record, then take those that are waiting behind it."""
        batch = [await self.get()]
        size = len(batch[0].value or b"")
        while not self.empty() and len(batch) < _BATCH_RECORDS and size < _BATCH_BYTES:
            batch.append(self.get_nowait())
            size += len(batch[-1].value or b"")
        return batch

    def clear(self) -> None:
        while not self.empty():
            self.get_nowait()


def read(delivery: Delivery) -> Reading:
    """Never raises: whatever a record holds, the stream goes on."""
    try:
        # Where a topic keeps its senders' timestamps, one from a fast clock is itself in the future.
        received = min(sent_at(delivery.timestamp_ms), datetime.now(UTC))
        event = decode(delivery.value, delivery.headers, topic=delivery.topic, received=received)
        return Reading(event, facts=facts_of(event), cause=event.cause)
    except UnusableStandard as error:
        return Reading(error=error, facts=facts_of_refusal(error, delivery.key), cause=error.envelope.cause)
    except InputError as error:
        return Reading(error=error)
    except Exception as error:
        log.exception("reading_failed", **delivery.position._asdict())
        return Reading(error=InputError(f"the worker could not read it: {type(error).__name__}: {error}"))


def retired(market: str) -> InputError:
    return InputError(f"market {quote(market)} is retired")


async def send_dead_letters(sender: Sender, refused: Sequence[tuple[Delivery, InputError]]) -> None:
    """Send records to the dead letters, and wait until the broker has them."""
    letters = [
        dead_letter(each.position, each.key, each.value, each.headers, error.problems)
        for each, error in refused
    ]
    try:
        await retrying(lambda: sender.deliver(letters))
    except TooLarge:
        if len(refused) > 1:
            for one in refused:
                await send_dead_letters(sender, [one])
            return
        delivery, error = refused[0]
        causes = (*error.problems, "it is too large to be copied here, and is at the offset given")
        letter = dead_letter(delivery.position, None, None, (), causes)
        await retrying(lambda: sender.deliver([letter]))
    for delivery, error in refused:
        metrics.DEAD_LETTERS.labels(delivery.topic).inc()
        log.warning("dead_letter", **delivery.position._asdict(), cause=error.problems[0])
