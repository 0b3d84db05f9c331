"""The alerts' consumer group: it schedules checks, queues alerts for delivery, and shares out the work."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from aiokafka import AIOKafkaConsumer, ConsumerRecord
from aiokafka.errors import CommitFailedError, IllegalStateError

from wheatblend.alerts.checks import Checks
from wheatblend.alerts.delivery.routing import Router
from wheatblend.errors import Unavailable
from wheatblend.kafka.cluster import asking
from wheatblend.kafka.connection import consumer_options
from wheatblend.kafka.journal import REPLAYED_HEADER
from wheatblend.kafka.reader import header, sent_at
from wheatblend.process.stalls import StallWatch
from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account, Topic
from wheatblend_schemas.events.growers import GrowerConfigured
from wheatblend_schemas.events.wire import decode

_TOPICS = (Topic.PLANS, Topic.STATUSES, Topic.SETTINGS, Topic.ALERTS)
_TO_RECORD_A_SETTING = timedelta(seconds=2)
"""A new threshold leads to no plan, so it is read here, perhaps before a worker has stored it."""
_STALE = timedelta(days=7)
"""Kafka forgets the offsets of a group that is away this long, and a season's alerts must not be resent."""
_BATCH, _GATHER_SECONDS = 500, 0.25
"""After a price move, plans come a few at a time, and each fetch costs a commit and a batch of checks."""
_CLOSE_SECONDS = 3


class AlertsConsumer:
    """An offset is committed only once what its record asks for is in Redis."""

    def __init__(self, settings: Settings, checks: Checks, router: Router) -> None:
        self._settings, self._checks, self._router = settings, checks, router
        self._consumer: AIOKafkaConsumer | None = None
        self.fetched = asyncio.Event()

    def owned(self) -> list[int]:
        """The partitions of the alerts topic that are this host's now."""
        assigned = self._consumer.assignment() if self._consumer else ()
        return [place.partition for place in assigned if place.topic == self._settings.topic(Topic.ALERTS)]

    async def consume(self) -> None:
        """Until a fault. A new call starts a new consumer from the committed offsets."""
        session_ms = int(self._settings.session_timeout_seconds * 1000)
        consumer = AIOKafkaConsumer(
            *map(self._settings.topic, _TOPICS),
            **consumer_options(self._settings),
            group_id=self._settings.alerts_group,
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
        watch, last_news = StallWatch(self._settings.stall_seconds / 2), time.monotonic()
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
                last_news = time.monotonic()
            elif time.monotonic() - last_news > self._settings.stall_seconds / 4:
                last_news = time.monotonic()
                if stalled := watch.look(await self._unfetched(consumer), last_news):
                    raise Unavailable(f"the alerts consumer has records waiting in {stalled}, but gets none")

    async def _unfetched(self, consumer: AIOKafkaConsumer) -> dict[str, int]:
        """Its position in each partition that has more. It can go silent after an outage (aiokafka#703)."""
        async with asking(self._settings):
            ends = await consumer.end_offsets(list(consumer.assignment()))
            positions = {place: await consumer.position(place) for place in ends}
        return {f"{place.topic}:{place.partition}": at for place, at in positions.items() if at < ends[place]}

    async def _take_in(self, records: Sequence[ConsumerRecord]) -> None:
        """Of a plan, a valuation or a status, only the key is read: the store has the newest."""
        now, alerts, configured, keys = datetime.now(UTC), [], set(), set()
        alerts_topic, settings_topic = map(self._settings.topic, (Topic.ALERTS, Topic.SETTINGS))
        for record in records:
            if record.topic == alerts_topic:
                # Of those that a journal replays, `restore` queues the ones that are still owed.
                if now - sent_at(record.timestamp) < _STALE and not header(record, REPLAYED_HEADER):
                    alerts.append(record)
            elif record.topic == settings_topic:
                with suppress(InputError):  # The workers make it a dead letter.
                    if isinstance(data := decode(record.value, record.headers).data, GrowerConfigured):
                        configured.add(data.account)
            elif record.key:
                keys.add(record.key)
        if alerts:
            await self._router.queue(alerts)
        await self._checks.add(configured, now + _TO_RECORD_A_SETTING, extra=True)
        await self._checks.add((Account.from_key(key.decode(errors="replace")) for key in keys), now)
        self.fetched.set()
