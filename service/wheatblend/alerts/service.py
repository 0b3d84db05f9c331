"""Wires the parts of alerting together, and keeps them going through outages. `serve` runs it."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from datetime import timedelta

import structlog
from redis.asyncio import Redis
from redis.exceptions import RedisError

from wheatblend.access.links import grower_url
from wheatblend.alerts.consumer import AlertsConsumer
from wheatblend.alerts.delivery.addresses import AddressGuard
from wheatblend.alerts.delivery.destinations import read_destinations
from wheatblend.alerts.delivery.dispatcher import Dispatcher
from wheatblend.alerts.delivery.queues import DeliveryQueues
from wheatblend.alerts.delivery.webhook import Webhooks
from wheatblend.alerts.evaluator import Evaluator
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.alerts.policy import Policy
from wheatblend.alerts.restore import restore
from wheatblend.errors import Unavailable
from wheatblend.kafka.cluster import Cluster, describe
from wheatblend.kafka.connection import PASSING_FAULTS
from wheatblend.kafka.sender import Sender
from wheatblend.settings.alerts import read_alert_settings
from wheatblend.settings.service import Settings
from wheatblend.settings.web import read_web_settings
from wheatblend.store.connection import connect
from wheatblend.store.marker import read_marker
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Topic

_POLL_SECONDS = 0.5
_AFTER_A_FAULT_SECONDS = 1

log = structlog.get_logger()


def check_settings() -> None:
    """Raise an InputError if `run` could not start."""
    settings = read_alert_settings()
    read_destinations(settings.destinations_file, AddressGuard(settings.private_networks))


async def run(settings: Settings, stop: asyncio.Event) -> None:
    """Raise and deliver alerts until `stop` is set."""
    async with asyncio.TaskGroup() as tasks:
        working = tasks.create_task(_persist(lambda: _work(settings)))
        await stop.wait()
        working.cancel()


async def _persist(work: Callable[[], Awaitable[None]]) -> None:
    """All that is owed is in Kafka or Redis, so any part can begin again after a fault."""
    task = asyncio.current_task()
    # A client can turn a cancellation into one of its own faults.
    while not (task and task.cancelling()):
        try:
            await work()
        except (RedisError, *PASSING_FAULTS) as error:
            log.warning("alerts_waiting", cause=str(error) or type(error).__name__)
            await asyncio.sleep(_AFTER_A_FAULT_SECONDS)


async def _work(settings: Settings) -> None:
    cluster = await describe(settings, [Topic.ALERTS])
    if cluster.missing:
        raise Unavailable(f"Kafka has no topic {settings.topic(Topic.ALERTS)} yet")
    own = read_alert_settings()
    async with AsyncExitStack() as stack:
        redis = connect(settings)
        stack.push_async_callback(redis.aclose)
        sender = await stack.enter_async_context(Sender(settings))
        webhooks = await stack.enter_async_context(
            Webhooks(AddressGuard(own.private_networks), own.timeout_seconds)
        )
        await _Alerting(settings, cluster, redis, sender, webhooks).run()


class _Alerting:
    def __init__(
        self, settings: Settings, cluster: Cluster, redis: Redis, sender: Sender, webhooks: Webhooks
    ) -> None:
        own, web, prefix = read_alert_settings(), read_web_settings(), settings.topic_prefix
        self._settings, self._redis = settings, redis
        self._still_wanted = timedelta(seconds=own.give_up_seconds)
        self._store = StoreReader(redis, prefix)
        self._last_alerts = LastAlerts(redis, prefix, len(cluster.partitions[Topic.ALERTS]))
        self._heard = asyncio.Event()
        self._dispatcher = Dispatcher(
            DeliveryQueues(redis, prefix),
            sender,
            webhooks,
            read_destinations(own.destinations_file, AddressGuard(own.private_networks)),
            settings=own,
            topic_name=settings.topic(Topic.ALERTS),
            owned=lambda: self._consumer.owned(),
            settings_of=self._store.settings,
        )
        self._consumer: AlertsConsumer = AlertsConsumer(
            settings, self._last_alerts, self._dispatcher.accept, self._heard
        )
        self._evaluator = Evaluator(
            self._store,
            self._last_alerts,
            sender,
            policy=Policy().overlaid(own.defaults),
            patience=timedelta(seconds=settings.refine_seconds + 1),
            link=lambda account, now: grower_url(f"http://127.0.0.1:{settings.http_port}", account, web, now),
            deployment=f"{cluster.id}/{prefix}",
        )

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(_persist(self._consumer.listen))
            tasks.create_task(_persist(self._watch))
            tasks.create_task(self._deliver())

    async def _watch(self) -> None:
        self._heard.clear()
        marker = await read_marker(self._redis, self._settings.topic_prefix)
        # Until a worker has restored the store, it may hold a plan older than the one last told.
        if marker.ready and not marker.restarted:
            if await self._last_alerts.epoch() != marker.epoch:
                await restore(
                    self._settings,
                    self._store,
                    self._last_alerts,
                    self._dispatcher.accept_again,
                    self._still_wanted,
                )
                await self._last_alerts.begin(marker.epoch)
                return
            if await self._evaluator.look(self._consumer.owned(), marker.epoch):
                return
        with suppress(TimeoutError):
            async with asyncio.timeout(_POLL_SECONDS):
                await self._heard.wait()

    async def _deliver(self) -> None:
        async def dispatch() -> None:
            await self._dispatcher.dispatch()
            await asyncio.sleep(_POLL_SECONDS)

        try:
            await _persist(dispatch)
        finally:
            await self._dispatcher.close()
