"""Faust's consumer, with every workaround that it needs to lose no event.

1. Faust commits a record once its agent has moved on, even by an exception. Here `OffsetTracker` decides.
2. Faust drops what it has fetched during a rebalance and then seeks to the committed offsets, but not in a
   partition that has none yet. Here every new assignment starts from the commit, or from the beginning.
3. Faust stops the whole app when a commit fails, as it does while the broker restarts. Here it is retried.
4. Faust lets a fetch wait 1.5 s, all of which the embedded broker sleeps. Here the options are the service's.
5. The embedded broker fails a member whose sync comes after the leader's, so the leader waits a moment.
6. Faust keeps each acked offset until its own commit, which never runs. Here no topic has acks.

Faust's producer is not used at all, since it puts no deadline on a send: see `Sender`.
"""

import asyncio
import time
from collections.abc import Coroutine, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import faust
import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import ConsumerStoppedError
from faust.app import BootStrategy
from faust.exceptions import ConsumerNotStarted
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from wheatblend.kafka.connection import PASSING_FAULTS, REQUEST_SECONDS, consumer_options
from wheatblend.kafka.faults import explain
from wheatblend.settings.service import Settings
from wheatblend.worker.consuming.offsets import OffsetTracker, Partition

_SYNC_PAUSE_SECONDS = 0.25
_POLL_MS = 200
_MOST_RECORDS = 500
_IDLE_SECONDS = 0.02
_POSITIONS_SECONDS = 3
"""Short, so that the health can tell a consumer that hangs from a broker that is away."""

T = TypeVar("T")
log = structlog.get_logger()


class _WithoutProducer(BootStrategy):
    enable_kafka_producer = False


class App(faust.App):
    """A Faust app that only consumes, and leaves its records' bytes as they are."""

    BootStrategy = _WithoutProducer

    def __init__(self, settings: Settings, tracker: OffsetTracker, directory: str) -> None:
        super().__init__(
            settings.group,
            key_serializer="raw",
            value_serializer="raw",  # The JSON serializer skips and commits what it cannot parse.
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            stream_recovery_delay=0.0,
            broker_commit_interval=1.0,
            broker_session_timeout=settings.session_timeout_seconds,
            datadir=directory,
        )
        self.settings, self.tracker = settings, tracker

    def _new_transport(self) -> driver.Transport:
        return _Transport(self.conf.broker_consumer, self)


class PausingAssignor(RoundRobinPartitionAssignor):  # type: ignore[misc]
    @classmethod
    def assign(cls, cluster: Any, members: Mapping[str, Any]) -> Any:
        if len(members) > 1:
            time.sleep(_SYNC_PAUSE_SECONDS)
        return super().assign(cluster, members)


class _Thread(driver.AIOKafkaConsumerThread):
    app: App

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        settings = self.app.settings
        session_ms = int(settings.session_timeout_seconds * 1000)
        options = consumer_options(settings)
        # A request to join waits for the slowest member, which may be one that has died.
        options["request_timeout_ms"] += session_ms
        return AIOKafkaConsumer(
            **options,
            group_id=settings.group,
            partition_assignment_strategy=[PausingAssignor],
            session_timeout_ms=session_ms,
            rebalance_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 4),
        )

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust only logs a stall, and wrongly once it no longer commits. The health acts on one."""


class Consumer(driver.Consumer):
    app: App
    _thread: _Thread

    draining = False
    """Set at shutdown: nothing more is fetched."""
    _generation = 0
    """The count of rebalances when the assignment now being read was made."""
    _sent: Mapping[Partition, int] = {}

    @property
    def in_group(self) -> bool:
        return not self.app.rebalancing and 0 < self._generation == self.app.rebalancing_count

    def owned(self, topic: str) -> list[int]:
        """The partitions of a topic that are this worker's."""
        return [tp.partition for tp in self.assignment() if tp.topic == topic] if self.in_group else []

    async def positions(self) -> dict[TopicPartition, int] | None:
        """How far each of this worker's partitions has been fetched, or None if it is not in the group."""

        async def ask() -> dict[TopicPartition, int]:
            return {tp: await self._kafka.position(tp) for tp in self._kafka.assignment()}

        with suppress(*PASSING_FAULTS):
            return await self._in_thread(ask(), _POSITIONS_SECONDS) if self.in_group else None
        return None

    async def leave(self) -> None:
        """Commit and leave the group, so that others take over now rather than after the session timeout."""
        await self.commit()
        with suppress(ConsumerNotStarted, *PASSING_FAULTS):
            await self._in_thread(self._kafka.stop())

    async def commit(self, topics: Any = None, start_new_transaction: bool = True) -> bool:
        offsets = self.app.tracker.committable()
        if not offsets or offsets == self._sent:
            return False
        try:
            await self._in_thread(self._kafka.commit({TopicPartition(*p): at for p, at in offsets.items()}))
        except PASSING_FAULTS as error:
            log.info("commit_put_off", error=repr(error))
            return False
        self._sent = offsets
        return True

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        await self.commit()
        self.app.tracker.forget()
        await super().on_partitions_revoked(revoked)

    async def perform_seek(self) -> None:
        """Left to the loop that fetches, so that no seek comes between a fetch and its delivery."""

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _drain_messages(self, fetcher: Any) -> None:
        while not (self.should_stop or fetcher.should_stop):
            try:
                if self.draining or self.app.rebalancing:
                    await asyncio.sleep(_IDLE_SECONDS)
                elif self.in_group:
                    await self._deliver()
                else:
                    generation = self.app.rebalancing_count
                    self.app.tracker.forget()
                    await self._in_thread(self._rewind())
                    self._generation, self._sent = generation, {}
            except ConsumerStoppedError:
                return
            except PASSING_FAULTS as error:
                cause = str(explain(self.app.settings, error))
                (log.warning if self.in_group else log.info)("fetch_failed", error=cause)
                # Records may have been taken from the client and never returned.
                self._generation = 0
                await asyncio.sleep(0.5)

    async def _rewind(self) -> None:
        partitions = list(self._kafka.assignment())
        commits = await asyncio.gather(*map(self._kafka.committed, partitions))
        uncommitted = []
        for partition, offset in zip(partitions, commits, strict=True):
            if offset:
                self._kafka.seek(partition, offset)
            else:
                uncommitted.append(partition)
        if uncommitted:  # All in one call, since each call waits out a whole fetch.
            await self._kafka.seek_to_beginning(*uncommitted)

    async def _deliver(self) -> None:
        tracker = self.app.tracker
        assigned = self._kafka.assignment()
        wanted = [partition for partition in assigned if tracker.has_room(partition.topic)]
        if assigned and not wanted:
            await asyncio.sleep(_IDLE_SECONDS)
            return
        # With no partitions this still polls, which is how the client shows the group that it is alive.
        fetching = self._kafka.getmany(*wanted, timeout_ms=_POLL_MS, max_records=_MOST_RECORDS)
        for (topic, partition), records in (await self._in_thread(fetching)).items():
            for record in records:
                if not self.in_group:
                    return
                tracker.fetched(topic, partition, record.offset, len(record.value or b""))
                await self.callback(self._to_message(TP(topic, partition), record))

    @property
    def _kafka(self) -> AIOKafkaConsumer:
        return self._thread._ensure_consumer()

    async def _in_thread(self, call: Coroutine[Any, Any, T], seconds: float = REQUEST_SECONDS) -> T:
        """Faust's own way to call its thread takes no deadline."""
        async with asyncio.timeout(seconds):
            return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(call, self._thread.thread_loop))


class _Transport(driver.Transport):
    Consumer = Consumer
