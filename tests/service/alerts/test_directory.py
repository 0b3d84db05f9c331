"""Destinations that are added while the service runs."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.service.alerts.farm import an_alert
from tests.service.alerts.receivers import SECRET, Receiver, webhook
from tests.service.alerts.rig import KEY
from wheatblend.alerts.delivery.destination_table import read_destination_table
from wheatblend.alerts.delivery.destinations import Destination
from wheatblend.kafka.sender import Outgoing, Sender
from wheatblend.serving.embedded import embedded_broker
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.source import Source

pytestmark = pytest.mark.anyio

HOOK = Destination(name="desk", webhook="https://hooks.example/hunter2", secret=SECRET, growers=["ash"])
NEW_KEY = "another key, which is also long enough"


def states(rig):
    return {each.name: each.state for each in rig.directory.listed()}


async def test_they_survive_the_loss_of_redis_and_are_nowhere_in_the_clear(rig):
    async with rig.host():
        await rig.directory.add([HOOK, HOOK.model_copy(update={"name": "old"})])
        await rig.directory.remove(["old"])
    stored = [
        await rig.redis.hgetall(f"{rig.settings.topic_prefix}:registry"),
        await rig.records(Topic.REGISTRY),
    ]
    assert "desk" in str(stored[0]) and "desk" in str(stored[1])
    assert not any(secret in str(stored) for secret in ("hunter2", "hooks.example", SECRET[6:], KEY))
    await rig.redis.flushall()
    async with rig.host():
        assert (states(rig), rig.directory.get("desk")) == ({"desk": "on"}, HOOK)


async def test_they_are_written_to_a_new_kafka_cluster(rig):
    async with rig.host():
        await rig.directory.add([HOOK])
    with embedded_broker() as brokers:
        rig.settings = rig.settings.model_copy(update={"kafka_brokers": brokers})
        await rig.redis.hset(f"{rig.settings.topic_prefix}:store", "epoch", "begun for the new cluster")
        async with rig.host():
            assert [record.key for record in await rig.records(Topic.REGISTRY)] == [b"destination/desk"]


async def test_the_first_stored_form_still_opens(rig):
    async with rig.host(), Sender(rig.settings) as sender:
        value = Path(__file__).with_name("fixtures").joinpath("destination-1.json").read_bytes()
        await sender.deliver([Outgoing(Topic.REGISTRY, b"destination/desk", value)])
    await rig.redis.flushall()
    async with rig.host():
        assert rig.directory.get("desk") == HOOK


async def test_the_key_can_be_changed(rig):
    async with rig.host():
        await rig.directory.add([HOOK])
        await rig.directory.announce_key()
    async with rig.host(destinations_key=NEW_KEY):
        assert states(rig) == {"desk": "unreadable"}
        with pytest.raises(InputError, match="not last started with"):
            rig.directory.require_the_services_key()
    async with rig.host(destinations_key=NEW_KEY, destinations_old_key=KEY):
        await rig.directory.encrypt_again()
    async with rig.host(destinations_key=NEW_KEY):
        assert rig.directory.get("desk") == HOOK


async def test_an_alert_for_a_destination_that_cannot_be_decrypted_waits_for_the_key(rig):
    with Receiver() as desk:
        async with rig.host():
            await rig.directory.add([Destination(**webhook("desk", desk))])
        async with rig.host(destinations_key=None, retry_seconds=0.5):
            await rig.accept(an_alert())
            await rig.until(due_before=datetime.now(UTC))
            assert (desk.calls, len(await rig.waiting())) == ([], 1)
        async with rig.host():
            await rig.until()
    assert len(desk.calls) == 1


async def test_a_new_address_gets_what_waits_and_a_removed_one_does_not(rig):
    with Receiver(500) as broken, Receiver() as mended:
        async with rig.host():
            await rig.directory.add([Destination(**webhook(name, broken)) for name in ("a", "b")])
            await rig.accept(an_alert())
            await rig.until(lambda: len(broken.calls) >= 2)
            assert await rig.directory.add([Destination(**webhook("a", mended))]) == ["a"]
            await rig.directory.remove(["b"])
            await rig.until()
    assert (len(mended.calls), await rig.records(Topic.DEAD_LETTERS)) == (1, [])


async def test_a_restore_sends_a_new_destination_no_earlier_alert(rig):
    await rig.publish(an_alert().model_copy(update={"time": datetime.now(UTC) - timedelta(hours=1)}))
    with Receiver() as desk:
        async with rig.host():
            await rig.directory.add([Destination(**webhook("desk", desk))])
            await rig.publish(later := an_alert(sequence=2))
            await rig.restore()
            await rig.until()
    assert [call.id for call in desk.calls] == [later.id]


async def test_what_cannot_be_added_or_removed_is_refused_whole(rig):
    private = Destination(name="inside", webhook="http://10.0.0.1/hook", secret=SECRET)
    async with rig.host({"name": "filed", "webhook": HOOK.url, "secret": SECRET}):
        for refused, cause in [
            (rig.directory.add([HOOK, private]), "not a public address"),
            (
                rig.directory.add([HOOK, HOOK.model_copy(update={"name": "filed"})]),
                "in the destinations file",
            ),
            (rig.directory.remove(["filed"]), "in the destinations file"),
            (rig.directory.remove(["desk"]), "no destination 'desk'"),
        ]:
            with pytest.raises(InputError, match=cause):
                await refused
        assert states(rig) == {"filed": "on"}
    async with rig.host(destinations_key=None):
        with pytest.raises(InputError, match="set WHEATBLEND_ALERT_DESTINATIONS_KEY"):
            await rig.directory.add([HOOK])


def table(text):
    return read_destination_table(Source("to.csv", text.encode())).destinations


def test_rows_are_named_by_their_grower_market_and_kind():
    rows = [
        f"{grower};{market};{HOOK.url};{SECRET};{link}"
        for grower, market, link in [
            ("José", "", ""),
            ("Josè", "", "no"),
            ("José", "port", "yes"),
            ("*", "", ""),
        ]
    ]
    found = table("\r\n".join(["\ufeffGrower;Market;Webhook URL;Secret;Link", *rows]))
    assert [(to.growers, to.markets, to.link) for to in found] == [
        ({"José"}, None, True),
        ({"Josè"}, None, False),
        ({"José"}, {"port"}, True),
        (None, None, True),
    ]
    assert len({to.name for to in found}) == 4
    assert Destination(growers=["José"], webhook="https://new.example", secret=SECRET).name == found[0].name


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (f"grower,webhook,secret\n,{HOOK.url},{SECRET}", r"row 2: no grower; write \*"),
        (f"grower,webhook,secret,markt\nash,{HOOK.url},{SECRET},port", "column 4 is not one of"),
        (f"grower,webhook,secret\nash,{HOOK.url},hunter2", "row 2: secret: should be whsec_"),
        ("grower,webhook,secret\n" + f"ash,{HOOK.url},{SECRET}\n" * 2, "row 3: row 2 is named"),
        ("grower,webhook,secret\n", "it has 0 rows"),
        (f"ash,{HOOK.url},{SECRET}", "needs a row of headings"),
    ],
)
def test_a_bad_table_is_refused_without_showing_a_secret(text, problem):
    with pytest.raises(InputError, match=problem) as refusal:
        table(text)
    assert "hunter2" not in str(refusal.value)
