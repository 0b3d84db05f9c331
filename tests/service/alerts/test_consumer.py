"""Which records of the alerts topic are queued for delivery."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.service.alerts.farm import an_alert
from tests.service.alerts.receivers import Receiver, webhook
from wheatblend.alerts.checks import Checks
from wheatblend.alerts.consumer import AlertsConsumer
from wheatblend.kafka.journal import JournalEntry
from wheatblend.kafka.sender import Sender, outgoing
from wheatblend.serving.journal_replay import record_of
from wheatblend_schemas.events.envelope import Topic

pytestmark = pytest.mark.anyio


def replayed(alert):
    return record_of(JournalEntry(**outgoing(alert)._asdict() | {"partition": 0}, offset=0, broker="gone"))


async def test_a_restart_of_a_data_folder_sends_only_the_alerts_that_are_still_owed(rig):
    old = an_alert().model_copy(update={"time": datetime.now(UTC) - timedelta(days=30)})
    owed, new = an_alert(sequence=2), an_alert("birch")
    with Receiver() as receiver:
        async with rig.host(webhook("desk", receiver)), Sender(rig.settings) as sender:
            await sender.deliver([replayed(old), replayed(owed), outgoing(new)])
            checks = Checks(rig.redis, rig.settings.topic_prefix, partitions=4)
            await AlertsConsumer(rig.settings, checks, rig._router)._take_in(await rig.records(Topic.ALERTS))
            assert [route.account.grower for route in await rig.waiting()] == ["birch"]
            await rig.restore()
            await rig.until()
    sent = [call.verified()["data"] for call in receiver.taken]
    assert sorted((alert["grower"], alert["sequence"]) for alert in sent) == [("ash", 2), ("birch", 1)]
