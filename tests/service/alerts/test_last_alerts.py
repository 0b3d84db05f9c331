"""What keeps two hosts from alerting twice, or from missing a plan."""

from datetime import timedelta
from pathlib import Path

import pytest
from fakeredis import FakeAsyncRedis

from tests.service.alerts.farm import NOON, an_alert
from wheatblend.alerts.delivery.queues import Delivery
from wheatblend.alerts.last_alerts import LastAlerts, StoredAlert
from wheatblend_schemas.events.envelope import Account

pytestmark = pytest.mark.anyio

ASH = Account("ash", "port")
LATER = NOON + timedelta(hours=1)
FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def last_alerts():
    redis = FakeAsyncRedis()
    await redis.flushall()
    last_alerts = LastAlerts(redis, "test", partitions=1)
    await last_alerts.begin("one")
    return last_alerts


async def test_of_two_hosts_that_decide_at_once_one_wins(last_alerts):
    ours, theirs = an_alert(text="ours"), an_alert(text="theirs")
    assert [await last_alerts.claim(alert, "one") for alert in (ours, theirs)] == [True, False]
    (told,) = await last_alerts.recall([ASH])
    assert (told.alert, told.unsent) == (ours, True)


async def test_a_decision_from_before_a_restore_is_not_stored(last_alerts):
    await last_alerts.begin("two")
    assert not await last_alerts.claim(an_alert(), "one")


async def test_a_late_confirmation_does_not_bring_an_older_alert_back(last_alerts):
    newer = an_alert(sequence=2)
    await last_alerts.remember(newer)
    await last_alerts.remember(an_alert())
    (told,) = await last_alerts.recall([ASH])
    assert (told.alert, told.unsent) == (newer, False)


async def test_a_plan_that_comes_during_a_look_gets_another(last_alerts):
    await last_alerts.schedule({ASH: NOON})
    (first,) = await last_alerts.due([0], NOON, 10)
    await last_alerts.schedule({ASH: LATER})
    await last_alerts.finish({first: None})
    (second,) = await last_alerts.due([0], NOON, 10)
    await last_alerts.finish({second: None})
    assert await last_alerts.due([0], LATER, 10) == []


async def test_the_look_after_a_new_setting_is_not_lost_in_an_earlier_one(last_alerts):
    odd = Account("a/extra", "extra")
    await last_alerts.schedule({odd: NOON})
    await last_alerts.schedule_extra(odd, LATER)
    await last_alerts.finish(dict.fromkeys(await last_alerts.due([0], NOON, 10)))
    assert [entry.account for entry in await last_alerts.due([0], LATER, 10)] == [odd]


async def test_a_held_alert_waits_for_its_time(last_alerts):
    await last_alerts.schedule({ASH: NOON})
    await last_alerts.finish({(await last_alerts.due([0], NOON, 10))[0]: LATER})
    assert await last_alerts.due([0], LATER - timedelta(seconds=1), 10) == []
    assert len(await last_alerts.due([0], LATER + timedelta(seconds=1), 10)) == 1


@pytest.mark.parametrize(("model", "name"), [(StoredAlert, "told-1.json"), (Delivery, "parcel-1.json")])
def test_records_of_the_first_format_still_open(model, name):
    alert = model.model_validate_json((FIXTURES / name).read_bytes()).alert.data
    assert (alert.account, alert.sequence, alert.gain, alert.lots[0].grade) == (ASH, 1, 1000, "H1")
