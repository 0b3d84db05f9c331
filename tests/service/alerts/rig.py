"""The delivering half of the service, on the embedded broker and a stand-in for Redis."""

import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from uuid import uuid4

from fakeredis import FakeAsyncRedis

from testbed.processes import PATIENCE
from tests.service.alerts.receivers import LOOPBACK, destinations_file
from wheatblend.alerts.checks import Checks
from wheatblend.alerts.delivery.channels import Channels
from wheatblend.alerts.delivery.directory import Directory
from wheatblend.alerts.delivery.dispatcher import Dispatcher
from wheatblend.alerts.delivery.pacing import Pacer
from wheatblend.alerts.delivery.queues import DeliveryQueues
from wheatblend.alerts.delivery.receipts import Receipts
from wheatblend.alerts.delivery.routing import Router
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.alerts.links import AlertLinks
from wheatblend.alerts.policy import Policy
from wheatblend.alerts.restore import restore
from wheatblend.kafka.cluster import describe
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Sender, outgoing
from wheatblend.registry import Registry
from wheatblend.settings.alerts import AlertSettings
from wheatblend.settings.service import Settings
from wheatblend.settings.web import WebSettings
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Topic

PARTITIONS = range(4)
"""Those of a topic on the embedded broker."""
KEY = "a key for tests, which is long enough"


class Rig:
    """What outlasts a restart. Each `host` block is one run of the service."""

    def __init__(self, brokers, folder):
        self.settings, self._folder = Settings(kafka_brokers=brokers, topic_prefix=uuid4().hex), folder
        self.redis = FakeAsyncRedis(max_connections=10_000)
        self.queues = DeliveryQueues(self.redis, self.settings.topic_prefix)
        self.policies = {}

    async def _policy_of(self, account):
        return self.policies.get(account.grower, Policy())

    @asynccontextmanager
    async def host(self, *in_file, **more):
        await describe(self.settings, Topic, create=True)
        usual = {"retry_seconds": 0.01, "timeout_seconds": 300, "destinations_key": KEY}
        file = destinations_file(self._folder, *in_file)
        own = AlertSettings(private_networks=LOOPBACK, destinations_file=file, **usual | more)
        async with Sender(self.settings) as sender, Channels(own) as channels:
            self.directory = Directory(Registry(self.settings, self.redis, sender), own)
            await self.directory.refresh()
            receipts = Receipts(self.settings, sender)
            self._router = Router(self.queues, self.directory, receipts)
            self._dispatcher = Dispatcher(
                self.queues,
                self.directory,
                channels,
                Pacer(self.redis, self.settings.topic_prefix, own.retry_seconds),
                receipts,
                sender,
                settings=own,
                topic_name="alerts",
                owned=lambda: PARTITIONS,
                policy_of=self._policy_of,
                links=AlertLinks("https://blend.example", WebSettings(), signed_on_topic=False),
            )
            yield
            await self._dispatcher.close()
            await receipts.flush()

    async def accept(self, *alerts):
        records = (outgoing(alert) for alert in alerts)
        await self._router.queue(
            [SimpleNamespace(key=r.key, value=r.value, partition=0, offset=7) for r in records]
        )

    async def publish(self, *alerts):
        await describe(self.settings, [Topic.ALERTS], create=True)
        async with Sender(self.settings) as sender:
            await sender.send(*alerts)

    async def restore(self):
        redis, prefix = self.redis, self.settings.topic_prefix
        kept = StoreReader(redis, prefix), LastAlerts(redis, prefix), Checks(redis, prefix, len(PARTITIONS))
        await restore(self.settings, *kept, self._router, timedelta(days=1))

    async def until(self, condition=None, due_before=None):
        """By default, until nothing waits."""
        async with asyncio.timeout(PATIENCE):
            while not condition() if condition else await self._is_busy(due_before):
                await self._dispatcher.dispatch()
                await asyncio.sleep(0.01)

    async def _is_busy(self, due_before):
        return await self.waiting(due_before) or self._dispatcher._under_way

    async def waiting(self, due_before=None):
        return await self.queues.due(PARTITIONS, due_before or datetime.now(UTC) + timedelta(days=1))

    async def records(self, topic):
        async with Reader(self.settings, topic) as reader:
            return [record async for batch in reader.read({}, await reader.ends()) for record in batch]
