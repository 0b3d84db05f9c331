"""Retries and final failures, with real receivers, the embedded broker and a stand-in for Redis."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.service.alerts.farm import an_alert
from tests.service.alerts.receivers import Receiver, mailbox, webhook
from wheatblend.alerts.policy import Policy
from wheatblend.kafka.reader import header
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.events.wire import encode

pytestmark = pytest.mark.anyio


async def test_retries_outlast_a_restart_and_keep_their_id_and_order(rig):
    first, second = an_alert(), an_alert(sequence=2)
    with Receiver(503) as receiver:
        async with rig.host(webhook("desk", receiver)):
            await rig.accept(first, second)
            await rig.until(lambda: len(receiver.calls) >= 3)
        assert {call.id for call in receiver.calls} == {first.id}
        receiver.status = 204
        async with rig.host(webhook("desk", receiver)):
            await rig.until()
    assert [call.verified()["id"] for call in receiver.taken] == [first.id, second.id]


async def test_a_retry_waits_out_the_growers_quiet_hours_and_no_one_elses(rig):
    now, minute = datetime.now(UTC), timedelta(minutes=1)
    ends = (now + 10 * minute).replace(second=0, microsecond=0)
    with Receiver(503) as receiver:
        async with rig.host(webhook("desk", receiver)):
            await rig.accept(an_alert("ash"), an_alert("birch"))
            await rig.until(lambda: len(receiver.calls) >= 2)
        rig.policies["ash"] = Policy(quiet_hours=f"{now - minute:%H:%M}-{ends:%H:%M}")
        receiver.status = 204
        async with rig.host(webhook("desk", receiver)):
            await rig.until(due_before=ends - minute)
    assert [call.verified()["data"]["grower"] for call in receiver.taken] == ["birch"]
    assert [route.account.grower for route in await rig.waiting(ends)] == ["ash"]


async def test_after_redis_is_lost_a_webhook_gets_every_recent_alert_and_a_person_the_last_once(rig):
    old = an_alert().model_copy(update={"time": datetime.now(UTC) - timedelta(days=2)})
    second, third, fourth = (an_alert(sequence=n, text=f"alert {n}") for n in (2, 3, 4))
    await rig.publish(old, second, third, fourth, second)
    with Receiver() as receiver, mailbox() as mail:
        async with rig.host(webhook("desk", receiver), {"name": "mail", "apprise": mail.url}):
            for _ in range(2):  # The second time, the receipts in Kafka show that they arrived.
                await rig.redis.flushall()
                await rig.restore()
                await rig.until()
    assert [call.id for call in receiver.calls] == [second.id, third.id, fourth.id]
    assert [message.get_content().splitlines()[0] for message in mail.messages] == ["alert 4"]


async def test_a_destination_can_do_without_the_link(rig):
    alert = an_alert()
    with Receiver() as trusted, Receiver() as shared, mailbox() as mail:
        sms = {"name": "sms", "apprise": mail.url, "link": False}
        async with rig.host(webhook("trusted", trusted), webhook("shared", shared, link=False), sms):
            await rig.accept(alert)
            await rig.until()
    assert [to.calls[0].verified()["data"]["link"] for to in (trusted, shared)] == [alert.data.link, None]
    assert mail.messages[0].get_content().splitlines() == [alert.data.text]


async def test_a_repeat_on_the_topic_is_delivered_once(rig):
    alert = an_alert()
    with Receiver() as receiver:
        async with rig.host(webhook("desk", receiver)):
            await rig.accept(alert, alert)
            await rig.until()
            await rig.accept(alert)
            await rig.until()
    assert len(receiver.calls) == 1


async def test_a_destination_gets_only_its_growers_and_markets(rig):
    with Receiver() as ash, Receiver() as inland:
        async with rig.host(webhook("a", ash, growers=["ash"]), webhook("i", inland, markets=["inland"])):
            await rig.accept(an_alert("ash"), an_alert("birch:/%"))
            await rig.until()
    assert ([call.verified()["data"]["grower"] for call in ash.calls], inland.calls) == (["ash"], [])


async def test_a_final_failure_is_a_dead_letter_and_a_resend_goes_only_where_it_failed(rig):
    alert = an_alert("birch:/%")
    with Receiver(500) as broken, Receiver() as sound:
        async with rig.host(webhook("broken", broken), webhook("sound", sound), give_up_seconds=0.1):
            await rig.accept(alert)
            await rig.until()
            broken.status = 204
            await rig.accept(alert)
            await rig.until()
    (letter,) = await rig.records(Topic.DEAD_LETTERS)
    cause = header(letter, "__connect.errors.exception.message")
    assert cause.startswith("the alert was not delivered to broken")
    assert cause.endswith("the endpoint answered 500")
    assert (letter.value, header(letter, "__connect.errors.offset")) == (encode(alert), "7")
    assert (len(broken.taken), len(sound.taken)) == (1, 1)


async def test_410_switches_an_endpoint_off_through_a_restart_until_it_passes_a_test(rig):
    with Receiver(410) as receiver:
        for sequence in (1, 2):
            async with rig.host(webhook("desk", receiver)):
                await rig.accept(an_alert(sequence=sequence), an_alert("birch", sequence))
                await rig.until()
            await rig.redis.flushall()
        assert (len(receiver.calls), len(await rig.records(Topic.DEAD_LETTERS))) == (1, 4)
        async with rig.host(webhook("desk", receiver)):
            assert await rig.directory.test("desk") == "the endpoint answered 410 Gone"
            assert [each.state for each in rig.directory.listed()] == ["switched off"]
            receiver.status = 204
            assert await rig.directory.test("desk") is None
            await rig.accept(an_alert(sequence=3))
            await rig.until()
    types = [call.verified()["type"] for call in receiver.taken]
    assert types == ["wheatblend.destination.tested.v1", "wheatblend.alert.raised.v1"]
