"""Finding out whether this worker is ready and making progress, and telling `serve`."""

import asyncio
import math
import time
from collections.abc import Hashable
from pathlib import Path

from wheatblend.kafka.faults import REFUSALS
from wheatblend.kafka.reader import Reader
from wheatblend.process.heartbeat import Heartbeat, write_heartbeat
from wheatblend.process.stalls import StallWatch
from wheatblend.retrying import OUTAGES
from wheatblend.settings.service import Settings
from wheatblend.worker.consuming.consumer import Consumer
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replanning.backlog import Backlog
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend_schemas.events.envelope import Topic

_BEAT_SECONDS, _CHECK_SECONDS = 0.25, 1.0
_FRESH_SECONDS = 8.0
"""A server that has not answered for this long counts as away, even if no call has failed yet."""


class HealthMonitor:
    """The ends of the topics are asked of the broker apart from the consumer, which may have gone silent."""

    def __init__(
        self,
        settings: Settings,
        topics: list[Topic],
        consumer: Consumer,
        recovery: StoreRecovery,
        tracker: OffsetTracker,
        backlog: Backlog,
    ) -> None:
        self._settings, self._topics = settings, topics
        self._consumer, self._recovery, self._tracker, self._backlog = consumer, recovery, tracker, backlog
        self._watch = StallWatch(settings.stall_seconds)
        # Joining must first wait for a dead member's session to end, perhaps this worker's predecessor's.
        self._join_watch = StallWatch(settings.stall_seconds + 2 * settings.session_timeout_seconds)
        self._joining: dict[str, Hashable] = {}
        self._redis_seen = self._kafka_seen = -math.inf
        self._waiting: dict[str, Hashable] = {}
        self._lag = dict.fromkeys(map(str, topics), 0)

    async def run(self, file: Path) -> None:
        async with asyncio.TaskGroup() as checks:
            checks.create_task(self._check_redis())
            checks.create_task(self._check_kafka())
            while True:
                write_heartbeat(file, self._heartbeat())
                await asyncio.sleep(_BEAT_SECONDS)

    def _heartbeat(self) -> Heartbeat:
        now = time.monotonic()
        kafka_fault, redis_fault = REFUSALS.report(), None
        if not kafka_fault and now - self._kafka_seen > _FRESH_SECONDS:
            kafka_fault = "Kafka does not answer"
        if now - self._redis_seen > _FRESH_SECONDS:
            redis_fault = self._recovery.why_unusable
        unready = kafka_fault or redis_fault
        # While a server is away, a new worker would do no better.
        stalled = self._watch.look({} if unready else self._waiting, now)
        stalled = self._join_watch.look({} if unready else self._joining, now) or stalled
        if not (unready or self._consumer.in_group):
            unready = "it is not in the consumer group"
        only_redis = bool(redis_fault and not kafka_fault)
        return Heartbeat(time=now, unready=unready, stalled=stalled, lag=self._lag, only_redis=only_redis)

    async def _check_redis(self) -> None:
        """This is also how an idle worker notices that Redis has lost something."""
        while True:
            try:
                await self._recovery.audit()
                self._redis_seen = time.monotonic()
            except OUTAGES:
                self._redis_seen = -math.inf
            await asyncio.sleep(_CHECK_SECONDS)

    async def _check_kafka(self) -> None:
        while True:
            try:
                async with Reader(self._settings, *self._topics) as reader:
                    knows_all = True
                    while knows_all:
                        knows_all = await self._measure(reader)
                        await asyncio.sleep(_CHECK_SECONDS)
            except OUTAGES:
                self._kafka_seen = -math.inf
                await asyncio.sleep(_CHECK_SECONDS)

    async def _measure(self, reader: Reader) -> bool:
        """Returns False if a topic has gained partitions that the reader does not know."""
        ends = await reader.ends()
        self._kafka_seen = time.monotonic()
        positions = await self._consumer.positions()
        self._waiting, self._joining = {}, {}
        if positions is None:
            self._joining, self._lag = {"joining the consumer group": None}, dict.fromkeys(self._lag, 0)
            return True
        for topic in self._topics:
            name = self._settings.topic(topic)
            self._lag[topic] = self._tracker.unfinished(name)
            if self._lag[topic]:
                # A request may wait long behind work that has fallen due, which finishes no record.
                done = self._backlog.finished if topic is Topic.REPLANS else self._tracker.finished[name]
                self._waiting[f"handling {name}"] = done
            if topic is Topic.REPLANS:
                self._lag[topic] += self._backlog.in_markets
            for partition, position in positions.items():
                if partition.topic == name and (unfetched := ends.get(partition, 0) - position) > 0:
                    self._lag[topic] += unfetched
                    if self._tracker.has_room(name):
                        self._waiting[f"fetching {name}, partition {partition.partition}"] = position
        return positions.keys() <= ends.keys()
