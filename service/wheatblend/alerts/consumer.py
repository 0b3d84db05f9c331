"""The consumer group: it notes whom to look at, takes alerts in for delivery, and shares out the work."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord
from aiokafka.errors import CommitFailedError, IllegalStateError

from wheatblend.alerts.delivery.queues import Delivery
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.errors import Unavailable
from wheatblend.kafka.cluster import asking
from wheatblend.kafka.connection import consumer_options
from wheatblend.kafka.reader import sent_at
from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account, Event, Topic
from wheatblend_schemas.events.growers import GrowerConfigured
from wheatblend_schemas.events.plans import AlertRaised
from wheatblend_schemas.events.wire import decode

_TOPICS = (Topic.PLANS, Topic.STATUSES, Topic.SETTINGS, Topic.ALERTS)
_TO_RECORD_A_SETTING = timedelta(seconds=2)
"""A new threshold leads to no plan, so it is heard of here, perhaps before a worker has stored it."""
_STALE = timedelta(days=7)
"""Kafka forgets the offsets of a group that is away this long, and a season's alerts must not be resent."""
_BATCH, _GATHER_SECONDS = 500, 0.25
"""After a price move, plans come a few at a time, and each fetch costs a commit and a look."""
_CLOSE_SECONDS = 3

log = structlog.get_logger()


def delivery_of(record: ConsumerRecord) -> Delivery | None:
    """None for a record on the alerts topic that is no alert."""
    try:
        alert = Event[AlertRaised].model_validate_json(record.value or b"")
    except ValueError:
        log.warning("alert_unreadable", topic=record.topic, partition=record.partition, offset=record.offset)
        return None
    return Delivery(alert=alert, partition=record.partition, offset=record.offset, queued=datetime.now(UTC))


class AlertsConsumer:
    """An offset is committed only once what its record asks for is in Redis."""

    def __init__(
        self,
        settings: Settings,
        last_alerts: LastAlerts,
        accept: Callable[[Delivery], Awaitable[None]],
        heard: asyncio.Event,
    ) -> None:
        self._settings, self._last_alerts, self._accept, self._heard = settings, last_alerts, accept, heard
        self._consumer: AIOKafkaConsumer | None = None

    def owned(self) -> list[int]:
        """The partitions of the alerts topic that are this host's now."""
        assigned = self._consumer.assignment() if self._consumer else ()
        return [place.partition for place in assigned if place.topic == self._settings.topic(Topic.ALERTS)]

    async def listen(self) -> None:
        """Until a fault. A new call starts a new consumer from the committed offsets."""
        session_ms = int(self._settings.session_timeout_seconds * 1000)
        consumer = AIOKafkaConsumer(
            *map(self._settings.topic, _TOPICS),
            **consumer_options(self._settings),
            group_id=f"{self._settings.topic_prefix}.alerts",
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=session_ms // 5,
            rebalance_timeout_ms=session_ms,
        )
        try:
            async with asking(self._settings, self._settings.stall_seconds + session_ms / 1000):
                await consumer.start()
            self._consumer = consumer
            await self._follow(consumer)
        finally:
            self._consumer = None
            stopping = asyncio.ensure_future(consumer.stop())
            stopping.add_done_callback(lambda done: done.cancelled() or done.exception())
            await asyncio.wait([stopping], timeout=_CLOSE_SECONDS)
            stopping.cancel()

    async def _follow(self, consumer: AIOKafkaConsumer) -> None:
        last_heard, was_behind = time.monotonic(), False
        while True:
            async with asking(self._settings, self._settings.stall_seconds):
                fetched = await consumer.getmany(timeout_ms=500, max_records=_BATCH)
            if fetched:
                records = [record for batch in fetched.values() for record in batch]
                await self._take_in(records)
                async with asking(self._settings):
                    # After a rebalance the new owner reads these again, which does no harm.
                    with suppress(CommitFailedError, IllegalStateError):
                        await consumer.commit(
                            {place: batch[-1].offset + 1 for place, batch in fetched.items()}
                        )
                if len(records) < _BATCH:
                    await asyncio.sleep(_GATHER_SECONDS)
                last_heard, was_behind = time.monotonic(), False
            elif time.monotonic() - last_heard > self._settings.stall_seconds / 2:
                is_behind = await self._is_behind(consumer)
                if is_behind and was_behind:
                    raise Unavailable("the alerts consumer has records waiting, but is given none")
                last_heard, was_behind = time.monotonic(), is_behind

    async def _is_behind(self, consumer: AIOKafkaConsumer) -> bool:
        """A consumer can go silent after an outage (aiokafka#703)."""
        async with asking(self._settings):
            ends = await consumer.end_offsets(list(consumer.assignment()))
            return any([await consumer.position(place) < end for place, end in ends.items()])

    async def _take_in(self, records: Sequence[ConsumerRecord]) -> None:
        now, changed = datetime.now(UTC), {}
        for record in records:
            if record.topic == self._settings.topic(Topic.ALERTS):
                if now - sent_at(record.timestamp) < _STALE and (delivery := delivery_of(record)):
                    await self._accept(delivery)
            elif record.topic == self._settings.topic(Topic.SETTINGS):
                with suppress(InputError):  # The workers make it a dead letter.
                    if isinstance(data := decode(record.value, record.headers).data, GrowerConfigured):
                        await self._last_alerts.schedule_extra(data.account, now + _TO_RECORD_A_SETTING)
            elif record.key:
                changed[Account.from_key(record.key.decode(errors="replace"))] = now
        await self._last_alerts.schedule(changed)
        self._heard.set()
