"""A receiver is called no faster than it allows."""

from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from tests.service.alerts.farm import an_alert
from tests.service.alerts.receivers import Receiver, webhook
from wheatblend.alerts.delivery.pacing import backoff
from wheatblend.kafka.reader import header
from wheatblend_schemas.events.envelope import Topic

pytestmark = pytest.mark.anyio


def alerts_for(growers):
    return [an_alert(f"grower {number}") for number in range(growers)]


@pytest.mark.parametrize("form", ["seconds", "date"])
async def test_retry_after_pauses_the_endpoint_for_all_growers_and_outlasts_a_restart(rig, form):
    soon, later = (datetime.now(UTC) + timedelta(minutes=minutes) for minutes in (9, 10))
    with Receiver(429, {"retry-after": "600" if form == "seconds" else format_datetime(later)}) as busy:
        twin = webhook("twin", busy) | {"webhook": f"{busy.url}?for=twin"}
        for alerts in (alerts_for(20), [an_alert("new")]):
            async with rig.host(webhook("desk", busy), twin):
                await rig.accept(*alerts)
                await rig.until(due_before=soon)
    assert (len(busy.calls), len(await rig.waiting())) == (1, 42)


async def test_after_its_pause_an_endpoint_gets_each_alert_once(rig):
    with Receiver(429, {"retry-after": "1"}) as desk:
        async with rig.host(webhook("desk", desk)):
            await rig.accept(*(alerts := alerts_for(20)))
            await rig.until(lambda: desk.calls)
            desk.status = 204
            await rig.until()
    assert sorted(call.id for call in desk.calls[1:]) == sorted(alert.id for alert in alerts)
    assert desk.calls[1].time - desk.calls[0].time >= 1


async def test_a_pause_beyond_the_last_chance_ends_in_dead_letters_and_no_further_call(rig):
    with Receiver(503, {"retry-after": "9" * 400}) as desk:
        async with rig.host(webhook("desk", desk), give_up_seconds=0.2):
            await rig.accept(*alerts_for(2))
            await rig.until()
    letters = await rig.records(Topic.DEAD_LETTERS)
    assert (len(desk.calls), len(letters)) == (1, 2)
    assert any(
        "is not to be called before" in header(r, "__connect.errors.exception.message") for r in letters
    )


async def test_an_endpoint_that_hangs_gets_few_calls_and_delays_no_other(rig):
    with Receiver() as dead, Receiver() as alive:
        async with rig.host(webhook("dead", dead), webhook("alive", alive)):
            await rig.accept(an_alert())
            await rig.until()
            dead.status = None
            await rig.accept(*alerts_for(30))
            await rig.until(lambda: len(alive.calls) == 31 and len(dead.calls) >= 9)
            assert len(dead.calls) == 1 + 8
            dead.closing.set()


async def test_a_host_that_takes_over_does_not_repeat_a_call_in_flight(rig):
    with Receiver(None) as slow:
        async with rig.host(webhook("slow", slow)):
            await rig.accept(an_alert())
            await rig.until(lambda: slow.calls)
            (route,), now = await rig.waiting(), datetime.now(UTC)
            assert await rig.queues.take(route, now, now) is None
            slow.closing.set()


def test_waits_double_up_to_an_hour():
    for attempts, least in [(1, 5), (2, 10), (5, 80)]:
        assert least <= backoff(5, attempts).total_seconds() <= least * 1.25
    assert backoff(5, 5000) == timedelta(hours=1)
