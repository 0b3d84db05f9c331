"""What keeps two hosts from alerting twice, or from missing a plan."""

from datetime import timedelta
from pathlib import Path
from uuid import uuid4

import pytest
from fakeredis import FakeAsyncRedis

from tests.service.alerts.farm import NOON, an_alert
from wheatblend.alerts.checks import Checks, account_of
from wheatblend.alerts.delivery.queues import QueuedAlert
from wheatblend.alerts.last_alerts import LastAlerts, StoredAlert
from wheatblend_schemas.events.envelope import Account

pytestmark = pytest.mark.anyio

ASH = Account("ash", "port")
LATER = NOON + timedelta(hours=1)
FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture
async def last_alerts():
    last_alerts = LastAlerts(FakeAsyncRedis(), uuid4().hex)
    await last_alerts.begin("one")
    return last_alerts


@pytest.fixture
def checks():
    return Checks(FakeAsyncRedis(), uuid4().hex, partitions=1)


async def test_of_two_hosts_that_decide_at_once_one_wins(last_alerts):
    ours, theirs = an_alert(text="ours"), an_alert(text="theirs")
    assert await last_alerts.claim([ours, theirs], "one") == [True, False]
    assert (await last_alerts.get(ASH), await last_alerts.progress([ASH])) == (ours, [(1, True)])


async def test_a_decision_from_before_a_restore_is_not_stored(last_alerts):
    await last_alerts.begin("two")
    assert await last_alerts.claim([an_alert()], "one") == [False]


async def test_an_older_alert_neither_replaces_nor_confirms_a_newer(last_alerts):
    older, newer = an_alert(), an_alert(sequence=2)
    await last_alerts.claim([older, newer], "one")
    await last_alerts.restore(older)
    await last_alerts.confirm([older])
    assert (await last_alerts.get(ASH), await last_alerts.progress([ASH])) == (newer, [(2, True)])


async def test_a_plan_that_comes_during_a_check_gets_another(checks):
    await checks.add([ASH], NOON)
    (first,) = await checks.due([0], NOON)
    await checks.add([ASH], LATER)
    await checks.finish({first: None})
    (second,) = await checks.due([0], NOON)
    await checks.finish({second: None})
    assert await checks.due([0], LATER) == []


async def test_the_check_after_a_new_setting_is_not_lost_in_an_earlier_one(checks):
    odd = Account("a/extra", "extra")
    await checks.add([odd], NOON)
    await checks.add([odd], LATER, extra=True)
    await checks.finish(dict.fromkeys(await checks.due([0], NOON)))
    assert list(map(account_of, await checks.due([0], LATER))) == [odd]


async def test_a_held_alert_waits_for_its_time(checks):
    await checks.add([ASH], NOON)
    await checks.finish({(await checks.due([0], NOON))[0]: LATER})
    assert await checks.due([0], LATER - timedelta(seconds=1)) == []
    assert len(await checks.due([0], LATER + timedelta(seconds=1))) == 1


@pytest.mark.parametrize(("model", "name"), [(StoredAlert, "told-1.json"), (QueuedAlert, "parcel-1.json")])
def test_records_of_the_first_format_still_open(model, name):
    alert = model.model_validate_json((FIXTURES / name).read_bytes()).alert.data
    assert (alert.account, alert.sequence, alert.gain, alert.lots[0].grade) == (ASH, 1, 1000, "H1")
