"""Wires the parts of alerting together, and keeps them going through outages. `serve` runs it."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from redis.asyncio import Redis

from wheatblend.alerts.checker import Checker
from wheatblend.alerts.checks import Checks
from wheatblend.alerts.consumer import AlertsConsumer
from wheatblend.alerts.delivery.addresses import AddressGuard
from wheatblend.alerts.delivery.channels import Channels
from wheatblend.alerts.delivery.destinations import read_destinations
from wheatblend.alerts.delivery.directory import Directory
from wheatblend.alerts.delivery.dispatcher import Dispatcher
from wheatblend.alerts.delivery.pacing import Pacer
from wheatblend.alerts.delivery.queues import DeliveryQueues
from wheatblend.alerts.delivery.receipts import Receipts
from wheatblend.alerts.delivery.routing import Router
from wheatblend.alerts.evaluator import Evaluator
from wheatblend.alerts.index import update_index
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.alerts.links import AlertLinks
from wheatblend.alerts.policy import Policy
from wheatblend.alerts.restore import restore
from wheatblend.errors import Unavailable
from wheatblend.kafka.acls import check_topics
from wheatblend.kafka.cluster import Cluster, describe
from wheatblend.kafka.connection import PASSING_FAULTS
from wheatblend.kafka.faults import REFUSALS
from wheatblend.kafka.sender import Sender
from wheatblend.process.heartbeat import Heartbeat, write_heartbeat
from wheatblend.registry import Registry
from wheatblend.retrying import OUTAGES, retrying
from wheatblend.settings.alerts import read_alert_settings
from wheatblend.settings.service import Settings
from wheatblend.settings.web import read_web_settings
from wheatblend.store.connection import connect
from wheatblend.store.latest_plans import latest_plans
from wheatblend.store.marker import read_marker
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Account, Topic

_POLL_SECONDS, _CLOSE_SECONDS, _INDEX_SECONDS = 0.5, 2, 3600
_FAULTS = (*OUTAGES, *PASSING_FAULTS)


def check_settings() -> None:
    """Raise an InputError if `run` could not start."""
    settings = read_alert_settings()
    read_destinations(settings.destinations_file, AddressGuard(settings.private_networks))


async def run(settings: Settings, stop: asyncio.Event, heartbeat_file: Path) -> None:
    """Raise and deliver alerts until `stop` is set."""

    async def beat() -> None:
        heartbeat = Heartbeat(time=time.monotonic(), unready=REFUSALS.report(), stalled=None, lag={})
        write_heartbeat(heartbeat_file, heartbeat)

    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(_repeat(beat, _POLL_SECONDS)), group.create_task(_work(settings))]
        await stop.wait()
        for task in tasks:
            task.cancel()


async def _repeat(step: Callable[[], Awaitable[None]], pause_seconds: float = 0) -> None:
    """All unfinished work is in Kafka or Redis, so any step can begin again after a fault."""
    task = asyncio.current_task()
    while not (task and task.cancelling()):
        await retrying(step, _FAULTS)
        await asyncio.sleep(pause_seconds)


async def _work(settings: Settings) -> None:
    async def find_topic() -> Cluster:
        cluster = await describe(settings, [Topic.ALERTS])
        check_topics(settings, cluster.missing)
        if cluster.missing:
            raise Unavailable(f"Kafka has no topic {settings.topic(Topic.ALERTS)} yet")
        return cluster

    cluster = await retrying(find_topic, _FAULTS)
    async with AsyncExitStack() as stack:
        redis = connect(settings)
        stack.push_async_callback(redis.aclose)
        sender = await stack.enter_async_context(Sender(settings))
        channels = await stack.enter_async_context(Channels(read_alert_settings()))
        await _Alerting(settings, cluster, redis, sender, channels).run()


class _Alerting:
    def __init__(
        self, settings: Settings, cluster: Cluster, redis: Redis, sender: Sender, channels: Channels
    ) -> None:
        own, web, prefix = read_alert_settings(), read_web_settings(), settings.topic_prefix
        self._settings, self._redis, self._sender = settings, redis, sender
        self._policy, self._still_wanted = (
            Policy().overlaid(own.defaults),
            timedelta(seconds=own.give_up_seconds),
        )
        self._store, self._last_alerts = StoreReader(redis, prefix), LastAlerts(redis, prefix)
        self._checks = Checks(redis, prefix, len(cluster.partitions[Topic.ALERTS]))
        self._registry, self._receipts = Registry(settings, redis, sender), Receipts(settings, sender)
        directory, queues = Directory(self._registry, own), DeliveryQueues(redis, prefix)
        self._router = Router(queues, directory, self._receipts)
        self._consumer = AlertsConsumer(settings, self._checks, self._router)
        self._checker = Checker(
            self._store, self._last_alerts, self._policy, timedelta(seconds=own.wait_seconds)
        )
        links = AlertLinks(f"http://127.0.0.1:{settings.http_port}", web, own.publishes_signed_links)
        self._evaluator = Evaluator(
            partial(latest_plans, redis, self._store.keys),
            self._checks,
            self._checker,
            self._last_alerts,
            sender,
            link=links.to_publish,
            deployment=f"{cluster.id}/{prefix}",
        )
        self._dispatcher = Dispatcher(
            queues,
            directory,
            channels,
            Pacer(redis, prefix, own.retry_seconds),
            self._receipts,
            sender,
            settings=own,
            topic_name=settings.topic(Topic.ALERTS),
            owned=self._consumer.owned,
            policy_of=self._policy_of,
            links=links,
        )

    async def run(self) -> None:
        # A writer may have died between Kafka and Redis.
        await retrying(lambda: self._registry.refresh(from_topic=True), _FAULTS)
        await retrying(self._router.directory.announce_key, _FAULTS)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(_repeat(self._consumer.consume))
                tasks.create_task(_repeat(self._evaluate))
                tasks.create_task(_repeat(self._dispatcher.dispatch, _POLL_SECONDS))
                tasks.create_task(_repeat(self._receipts.flush, _POLL_SECONDS))
                tasks.create_task(_repeat(self._update_index, _INDEX_SECONDS))
        finally:
            await self._dispatcher.close()
            with suppress(*_FAULTS):
                await asyncio.wait_for(self._receipts.flush(), _CLOSE_SECONDS)

    async def _update_index(self) -> None:
        await update_index(self._settings, self._sender, before=datetime.now(UTC) - self._still_wanted)

    async def _policy_of(self, account: Account) -> Policy:
        return self._policy.overlaid(await self._store.settings(account))

    async def _evaluate(self) -> None:
        self._consumer.fetched.clear()
        marker = await read_marker(self._redis, self._settings.topic_prefix)
        # Until a worker has restored the store, it may hold a plan older than the one last told.
        if marker.ready and not marker.restarted:
            if await self._last_alerts.epoch() != marker.epoch:
                await restore(
                    self._settings,
                    self._store,
                    self._last_alerts,
                    self._checks,
                    self._router,
                    self._still_wanted,
                )
                await self._last_alerts.begin(marker.epoch)
                return
            if await self._evaluator.run_batch(self._consumer.owned(), marker.epoch):
                return
        with suppress(TimeoutError):
            async with asyncio.timeout(_POLL_SECONDS):
                await self._consumer.fetched.wait()
