"""Retries and final failures, with real receivers, the embedded broker and a stand-in for Redis."""

import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from fakeredis import FakeAsyncRedis

from testbed.processes import PATIENCE
from tests.service.alerts.farm import an_alert
from tests.service.alerts.receivers import LOOPBACK, Receiver, mailbox, webhook
from wheatblend.alerts.delivery.addresses import AddressGuard
from wheatblend.alerts.delivery.destinations import Destination
from wheatblend.alerts.delivery.dispatcher import Dispatcher, backoff
from wheatblend.alerts.delivery.queues import Delivery, DeliveryQueues
from wheatblend.alerts.delivery.webhook import Webhooks
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.alerts.restore import restore
from wheatblend.kafka.cluster import describe
from wheatblend.kafka.reader import Reader, header
from wheatblend.kafka.sender import Sender
from wheatblend.serving.embedded import embedded_broker
from wheatblend.settings.alerts import AlertSettings
from wheatblend.settings.service import Settings
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.events.growers import GrowerSettings
from wheatblend_schemas.events.wire import encode

pytestmark = pytest.mark.anyio

PARTITIONS = range(4)
"""Those of a topic on the embedded broker."""


@pytest.fixture
def anyio_backend():
    return "asyncio"


class Rig:
    """What outlasts a dispatcher."""

    def __init__(self, brokers):
        self.settings = Settings(kafka_brokers=brokers, topic_prefix=uuid4().hex)
        self.redis = FakeAsyncRedis()
        self.queues = DeliveryQueues(self.redis, self.settings.topic_prefix)
        self.growers = {}

    async def settings_of(self, account):
        return self.growers.get(account.grower, GrowerSettings())

    @asynccontextmanager
    async def dispatcher(self, *destinations, **more):
        own = AlertSettings(private_networks=LOOPBACK, retry_seconds=0.01, timeout_seconds=300, **more)
        to = [Destination(**destination) for destination in destinations]
        async with (
            Sender(self.settings) as sender,
            Webhooks(AddressGuard(own.private_networks), 300) as webhooks,
        ):
            self._dispatcher = Dispatcher(
                self.queues,
                sender,
                webhooks,
                to,
                settings=own,
                topic_name="alerts",
                owned=lambda: PARTITIONS,
                settings_of=self.settings_of,
            )
            yield
            await self._dispatcher.close()

    async def accept(self, *alerts):
        for alert in alerts:
            await self._dispatcher.accept(
                Delivery(alert=alert, partition=0, offset=7, queued=datetime.now(UTC))
            )

    async def publish(self, *alerts):
        await describe(self.settings, [Topic.ALERTS], create=True)
        async with Sender(self.settings) as sender:
            await sender.send(*alerts)

    async def restore(self):
        prefix = self.settings.topic_prefix
        store, last_alerts = StoreReader(self.redis, prefix), LastAlerts(self.redis, prefix, len(PARTITIONS))
        await restore(self.settings, store, last_alerts, self._dispatcher.accept_again, timedelta(days=1))

    async def until(self, condition=None, due_before=None):
        """By default, until nothing waits."""
        async with asyncio.timeout(PATIENCE):
            while not condition() if condition else await self.waiting(due_before):
                await self._dispatcher.dispatch()
                await asyncio.sleep(0.01)

    async def waiting(self, due_before):
        return await self.queues.due(PARTITIONS, due_before or datetime.now(UTC) + timedelta(days=1))

    async def dead_letters(self):
        await describe(self.settings, [Topic.DEAD_LETTERS], create=True)
        async with Reader(self.settings, Topic.DEAD_LETTERS) as reader:
            return [record async for batch in reader.read({}, await reader.ends()) for record in batch]


@pytest.fixture
def rig():
    with embedded_broker() as brokers:
        yield Rig(brokers)


async def test_retries_outlast_the_dispatcher_and_keep_their_id_and_order(rig):
    first, second = an_alert(), an_alert(sequence=2)
    with Receiver(503) as receiver:
        async with rig.dispatcher(webhook("desk", receiver)):
            await rig.accept(first, second)
            await rig.until(lambda: len(receiver.calls) >= 3)
        assert {call.id for call in receiver.calls} == {first.id}
        receiver.status = 204
        async with rig.dispatcher(webhook("desk", receiver)):
            await rig.until()
    assert [call.verified()["id"] for call in receiver.taken] == [first.id, second.id]


async def test_a_retry_waits_out_the_growers_quiet_hours_and_no_one_elses(rig):
    now, minute = datetime.now(UTC), timedelta(minutes=1)
    ends = (now + 10 * minute).replace(second=0, microsecond=0)
    with Receiver(503) as receiver:
        async with rig.dispatcher(webhook("desk", receiver)):
            await rig.accept(an_alert("ash"), an_alert("birch"))
            await rig.until(lambda: len(receiver.calls) >= 2)
        rig.growers["ash"] = GrowerSettings(quiet_hours=f"{now - minute:%H:%M}-{ends:%H:%M}")
        receiver.status = 204
        async with rig.dispatcher(webhook("desk", receiver)):
            await rig.until(due_before=ends - minute)
    assert [call.verified()["data"]["grower"] for call in receiver.taken] == ["birch"]
    assert [route.account.grower for route in await rig.queues.due(PARTITIONS, ends)] == ["ash"]


async def test_after_redis_is_lost_a_webhook_gets_every_recent_alert_and_a_person_the_last(rig):
    old = an_alert().model_copy(update={"time": datetime.now(UTC) - timedelta(days=2)})
    second, third, fourth = (an_alert(sequence=n, text=f"alert {n}") for n in (2, 3, 4))
    await rig.publish(old, second, third, fourth, second)
    with Receiver() as receiver, mailbox() as mail:
        async with rig.dispatcher(webhook("desk", receiver), {"name": "mail", "apprise": mail.url}):
            for _ in range(2):  # The second time, Redis knows that they arrived.
                await rig.restore()
                await rig.until()
    assert [call.id for call in receiver.calls] == [second.id, third.id, fourth.id]
    assert [message.get_content().splitlines()[0] for message in mail.messages] == ["alert 4"]


async def test_a_destination_can_do_without_the_link(rig):
    alert = an_alert()
    with Receiver() as trusted, Receiver() as shared, mailbox() as mail:
        sms = {"name": "sms", "apprise": mail.url, "link": False}
        async with rig.dispatcher(webhook("trusted", trusted), webhook("shared", shared, link=False), sms):
            await rig.accept(alert)
            await rig.until()
    assert [to.calls[0].verified()["data"]["link"] for to in (trusted, shared)] == [alert.data.link, None]
    assert mail.messages[0].get_content().splitlines() == [alert.data.text]


async def test_a_repeat_on_the_topic_is_delivered_once(rig):
    alert = an_alert()
    with Receiver() as receiver:
        async with rig.dispatcher(webhook("desk", receiver)):
            await rig.accept(alert, alert)
            await rig.until()
            await rig.accept(alert)
            await rig.until()
    assert len(receiver.calls) == 1


async def test_an_endpoint_that_hangs_delays_no_other(rig):
    with Receiver(None) as dead, Receiver() as alive:
        async with rig.dispatcher(webhook("dead", dead), webhook("alive", alive)):
            await rig.accept(*(an_alert(f"grower {n}") for n in range(30)))
            await rig.until(lambda: len(alive.calls) == 30 and len(dead.calls) >= 8)
            assert len(dead.calls) == 8
            dead.closing.set()


async def test_a_destination_gets_only_its_growers_and_markets(rig):
    with Receiver() as ash, Receiver() as inland:
        async with rig.dispatcher(
            webhook("a", ash, growers=["ash"]), webhook("i", inland, markets=["inland"])
        ):
            await rig.accept(an_alert("ash"), an_alert("birch:/%"))
            await rig.until()
    assert ([call.verified()["data"]["grower"] for call in ash.calls], inland.calls) == (["ash"], [])


async def test_a_final_failure_is_a_dead_letter_and_a_resend_goes_only_where_it_failed(rig):
    alert = an_alert("birch:/%")
    with Receiver(500) as broken, Receiver() as sound:
        async with rig.dispatcher(webhook("broken", broken), webhook("sound", sound), give_up_seconds=0.1):
            await rig.accept(alert)
            await rig.until()
            broken.status = 204
            await rig.accept(alert)
            await rig.until()
    (letter,) = await rig.dead_letters()
    cause = header(letter, "__connect.errors.exception.message")
    assert cause.startswith("the alert was not delivered to broken")
    assert cause.endswith("the endpoint answered 500")
    assert (letter.value, header(letter, "__connect.errors.offset")) == (encode(alert), "7")
    assert (len(broken.taken), len(sound.taken)) == (1, 1)


async def test_410_switches_an_endpoint_off(rig):
    with Receiver(410) as receiver:
        async with rig.dispatcher(webhook("desk", receiver)):
            await rig.accept(an_alert(), an_alert(sequence=2))
            await rig.until()
    assert (len(receiver.calls), len(await rig.dead_letters())) == (1, 2)


def test_waits_double_up_to_an_hour():
    for attempts, least in [(1, 5), (2, 10), (5, 80)]:
        assert least <= backoff(5, attempts).total_seconds() <= least * 1.25
    assert backoff(5, 5000) == backoff(5, 1, asked_seconds=float("inf")) == timedelta(hours=1)
    assert backoff(5, 1, asked_seconds=120) == timedelta(minutes=2)
