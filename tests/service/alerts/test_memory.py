"""What keeps two hosts from alerting twice, or from missing a plan."""

from datetime import timedelta
from pathlib import Path

import pytest
from fakeredis import FakeAsyncRedis

from tests.service.alerts.farm import NOON, an_alert
from wheatblend.alerts.delivery.outbox import Parcel
from wheatblend.alerts.memory import Memory, Told
from wheatblend_schemas.events.envelope import Account

pytestmark = pytest.mark.anyio

ASH = Account("ash", "port")
LATER = NOON + timedelta(hours=1)
FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def memory():
    redis = FakeAsyncRedis()
    await redis.flushall()
    memory = Memory(redis, "test", partitions=1)
    await memory.begin("one")
    return memory


async def test_of_two_hosts_that_decide_at_once_one_wins(memory):
    ours, theirs = an_alert(text="ours"), an_alert(text="theirs")
    assert [await memory.claim(alert, "one") for alert in (ours, theirs)] == [True, False]
    (told,) = await memory.recall([ASH])
    assert (told.alert, told.unsent) == (ours, True)


async def test_a_decision_from_before_a_restore_is_not_stored(memory):
    await memory.begin("two")
    assert not await memory.claim(an_alert(), "one")


async def test_a_late_confirmation_does_not_bring_an_older_alert_back(memory):
    newer = an_alert(sequence=2)
    await memory.remember(newer)
    await memory.remember(an_alert())
    (told,) = await memory.recall([ASH])
    assert (told.alert, told.unsent) == (newer, False)


async def test_a_plan_that_comes_during_a_look_gets_another(memory):
    await memory.schedule({ASH: NOON})
    (first,) = await memory.due([0], NOON, 10)
    await memory.schedule({ASH: LATER})
    await memory.finish({first: None})
    (second,) = await memory.due([0], NOON, 10)
    await memory.finish({second: None})
    assert await memory.due([0], LATER, 10) == []


async def test_the_look_after_a_new_setting_is_not_lost_in_an_earlier_one(memory):
    odd = Account("a/extra", "extra")
    await memory.schedule({odd: NOON})
    await memory.schedule_extra(odd, LATER)
    await memory.finish(dict.fromkeys(await memory.due([0], NOON, 10)))
    assert [appointment.account for appointment in await memory.due([0], LATER, 10)] == [odd]


async def test_a_held_alert_waits_for_its_time(memory):
    await memory.schedule({ASH: NOON})
    await memory.finish({(await memory.due([0], NOON, 10))[0]: LATER})
    assert await memory.due([0], LATER - timedelta(seconds=1), 10) == []
    assert len(await memory.due([0], LATER + timedelta(seconds=1), 10)) == 1


@pytest.mark.parametrize(("model", "name"), [(Told, "told-1.json"), (Parcel, "parcel-1.json")])
def test_records_of_the_first_format_still_open(model, name):
    alert = model.model_validate_json((FIXTURES / name).read_bytes()).alert.data
    assert (alert.account, alert.sequence, alert.gain, alert.lots[0].grade) == (ASH, 1, 1000, "H1")
