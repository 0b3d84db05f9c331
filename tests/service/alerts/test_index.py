"""Reading back the alerts topic without reading its history."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.service.alerts.farm import an_alert
from wheatblend.alerts.index import PartitionIndex, read_alerts, update_index
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.kafka.cluster import describe
from wheatblend.kafka.sender import Outgoing, Sender
from wheatblend_schemas.events.envelope import Account, Topic

pytestmark = pytest.mark.anyio


async def publish(rig, grower, *sequences):
    await rig.publish(*(an_alert(grower, sequence) for sequence in sequences))


async def index(rig, older_than=-timedelta(minutes=1)):
    await describe(rig.settings, Topic, create=True)
    async with Sender(rig.settings) as sender:
        await update_index(rig.settings, sender, before=datetime.now(UTC) - older_than)


async def read_back(rig):
    return sorted([(found.account.grower, found.sequence) async for found in read_alerts(rig.settings)])


async def test_of_indexed_alerts_a_restore_reads_only_each_growers_last(rig):
    await publish(rig, "elm", 1, 2)
    await publish(rig, "ash", 1, 2, 3)
    await index(rig)
    await publish(rig, "ash", 4, 5, 2)  # The last is a dead letter, resent.
    await index(rig)
    await publish(rig, "ash", 6)
    assert await read_back(rig) == [("ash", 5), ("ash", 6), ("elm", 2)]

    async with rig.host():
        await rig.restore()
    told = LastAlerts(rig.redis, rig.settings.topic_prefix)
    assert await told.progress([Account("ash", "port"), Account("elm", "port")]) == [(6, False), (2, False)]


async def test_alerts_that_may_still_be_owed_are_not_indexed(rig):
    await publish(rig, "ash", 1, 2)
    await index(rig, older_than=timedelta(days=1))
    assert await read_back(rig) == [("ash", 1), ("ash", 2)]


@pytest.mark.parametrize("count", [1, 4])
async def test_the_index_of_a_topic_that_has_been_replaced_is_ignored(rig, count):
    await publish(rig, "ash", 1, 2, 3)
    await index(rig)
    entries = [Outgoing(Topic.REGISTRY, r.key, r.value) for r in await rig.records(Topic.REGISTRY)]
    assert entries

    rig.settings = rig.settings.model_copy(update={"topic_prefix": "replaced"})
    sequences = range(1, count + 1)
    await publish(rig, "ash", *sequences)
    async with Sender(rig.settings) as sender:
        await sender.deliver(entries)
    assert await read_back(rig) == [("ash", sequence) for sequence in sequences]


def test_an_index_of_the_first_format_still_opens():
    stored = (Path(__file__).with_name("fixtures") / "index-1.json").read_bytes()
    assert PartitionIndex.model_validate_json(stored).offsets == (7, 40)
