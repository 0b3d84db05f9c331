"""Checkpoints, and restoring from them, on the embedded servers."""

import asyncio
import json
from pathlib import Path
from uuid import uuid4

import pytest
from confluent_kafka import Consumer, TopicPartition
from structlog.testing import capture_logs

from tests.service.small_market import SmallMarket, load
from tests.service.store.steps import in_a_loop
from tests.service.worker.stages import running
from wheatblend.kafka.dead_letters import dead_letter
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Outgoing, outgoing
from wheatblend.kafka.topics import ensure_topics
from wheatblend.planning import replan
from wheatblend.planning.facts import Facts, facts_of
from wheatblend.planning.outcomes import lot_ids
from wheatblend.store.checkpoints import CheckpointStore
from wheatblend.worker.restoring import checkpoint_records, checkpointer
from wheatblend.worker.restoring.checkpoint_records import MARK_KEY, Key, Mark
from wheatblend.worker.restoring.checkpointer import write_checkpoint
from wheatblend_optimizer.compiling import compile_solver
from wheatblend_schemas.events.envelope import Account, Topic, new_event
from wheatblend_schemas.events.markets import MarketRetired

STORED = Path(__file__).parents[2] / "store" / "stored" / "checkpoints-1.json"


@pytest.fixture
def settings(servers):
    compile_solver()  # Or the first quick solves spend their time on loading it.
    own = servers.model_copy(update={"topic_prefix": uuid4().hex, "kafka_fetch_wait_ms": 5})
    asyncio.run(ensure_topics(own))
    return own


async def record(stages, *all_data):
    """As the recorder does, offsets and all."""
    events = [new_event(data) for data in all_data]
    positions = await stages.sender.deliver([outgoing(event) for event in events])
    await stages.recovery.use(lambda store: store.record([facts_of(event) for event in events], positions))
    return positions


async def checkpoint(settings, stages, plans_may_wait=False):
    with pytest.MonkeyPatch.context() as patch:
        if not plans_may_wait:
            patch.setattr(checkpointer, "_UNCOPIED_SECONDS", 0)
        await write_checkpoint(settings, await stages.recovery.store(), stages.sender)


async def on_the_topic(settings):
    async with Reader(settings, Topic.CHECKPOINTS) as reader:
        return [record async for batch in reader.read({}, await reader.ends()) for record in batch]


async def live_kinds(settings):
    last = {record.key.decode(): record.value for record in await on_the_topic(settings)}
    return sorted(Key.parse(key).kind for key, value in last.items() if value)


async def restored(stages):
    """The store once it has been found wanting and restored, and the events that this read."""
    with capture_logs() as logs:
        await stages.recovery.use(lambda store: store.audit())
    (line,) = [line for line in logs if line["event"] == "store_restored"]
    return await stages.recovery.store(), line["events"]


async def contents(store, account):
    facts = [
        copy.entries for copy in await CheckpointStore(store).facts([Account("", account.market), account])
    ]
    return facts, await store.plan(account), await store.offers(account), await store.history(account)


async def reblend(stages, port, number):
    await record(stages, port.loads(load(f"H{number}", 11.5), load(f"A{number}", 10.5)))
    return await stages.plan(port)


@in_a_loop
async def test_a_restore_reads_only_the_events_since_the_checkpoint_and_brings_back_everything(settings):
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        store = await stages.recovery.store()
        of_a_later_release = {"novelty:1": "2026\0a\0b\0true"}
        await store.record([Facts(port.name, grower, of_a_later_release) for grower in (None, "ash")])
        for number in range(3):
            await reblend(stages, port, number)
            await checkpoint(settings, stages)
        await reblend(stages, port, 3)
        before = await contents(store, port.account)
        assert [len(part) for part in before[2:]] == [4, 4]

        await stages.redis.flushall()
        store, events = await restored(stages)
        assert (await contents(store, port.account), events) == (before, 1)
        assert (await stages.plan(port)).data.version > before[1].data.version + 1000


@in_a_loop
async def test_bids_contracts_lodged_lots_and_parcels_come_back_from_a_checkpoint(settings):
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        lodged = await stages.seller.answer(port.lodge("r1", (await stages.plan(port)).data))
        terms = {"lodge_id": lodged.data.lodge_id, "outlet": "B1"}
        bids = port.bids(B1={"prices": {"H": 250}, "tonnes": 50})
        await record(stages, bids, port.contracts(C1={"prices": {"H": 260}, "tonnes": 80}))
        sale = await stages.seller.answer(port.parcel("r2", 30, **terms))
        # This one catches up with the answers before it, as the recorder would.
        await stages.seller.answer(port.release("r3", "unknown"))
        before = (await stages.plan(port)).data
        assert (len(before.plan.lodged), len(before.plan.parcels), len(before.plan.contracts)) == (1, 1, 1)
        await checkpoint(settings, stages)

        await stages.redis.flushall()
        _, events = await restored(stages)
        after = (await stages.plan(port)).data
        assert (events, after.facts, after.plan.sales) == (1, before.facts, before.plan.sales)
        assert await stages.seller.answer(port.parcel("r2", 30, **terms)) == sale
        refusal = await stages.seller.answer(port.parcel("r4", 30, **terms))
        assert refusal.data.code == "outlet_full"


@in_a_loop
async def test_a_restore_sets_aside_again_the_bids_that_ended_long_ago(settings):
    port = SmallMarket()
    async with running(settings) as stages:
        ended = {"prices": {"H": 250}, "expires": "2020-01-01T00:00:00Z"}
        await record(stages, *port.opening(), port.bids(B1=ended, B2={"prices": {"H": 250}}))
        await checkpoint(settings, stages)

        await stages.redis.flushall()
        store, _ = await restored(stages)
        assert list((await store.market(port.name)).book.bids) == ["B2"]
        assert list((await store.market(port.name, with_past_bids=True)).book.bids) == ["B1", "B2"]


@in_a_loop
async def test_the_topic_keeps_a_bounded_number_of_records_and_a_new_price_rewrites_no_grower(
    settings, monkeypatch
):
    monkeypatch.setattr(checkpointer, "OFFERS_KEPT", 2)
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        for number in range(4):
            await reblend(stages, port, number)
            await checkpoint(settings, stages)
        assert await live_kinds(settings) == ["facts", "facts", "mark", "past", "past", "plan"]

        seen = {(record.partition, record.offset) for record in await on_the_topic(settings)}
        await record(stages, port.prices(H=250))
        await stages.plan(port)
        for _ in range(2):
            await checkpoint(settings, stages)
        new = [r for r in await on_the_topic(settings) if (r.partition, r.offset) not in seen and r.value]
        assert sorted(Key.parse(r.key.decode()).subject for r in new) == [("", ""), ("", port.name)]

        await record(stages, MarketRetired(market=port.name))
        await stages.plan(port)
        await checkpoint(settings, stages)
        assert await live_kinds(settings) == ["facts", "mark"]


@in_a_loop
async def test_facts_are_copied_at_once_and_plans_every_few_with_none_lost_between(settings):
    port, copied = SmallMarket(), []
    async with running(settings) as stages:
        await record(stages, *port.opening())
        for number in range(6):
            await reblend(stages, port, number)
            await checkpoint(settings, stages, plans_may_wait=True)
            keys = (Key.parse(r.key.decode()) for r in await on_the_topic(settings) if r.value)
            copied.append(max(int(key.content) for key in keys if key.kind == "plan"))
        assert copied == [1, 1, 1, 4, 4, 4]
        before = await contents(await stages.recovery.store(), port.account)

        await stages.redis.flushall()
        store, events = await restored(stages)
        assert (await contents(store, port.account), events) == (before, 0)


@in_a_loop
async def test_a_mark_beyond_the_end_of_the_plans_topic_costs_only_one_full_restore(settings):
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        await reblend(stages, port, 0)
        await checkpoint(settings, stages)
        (found,) = [r for r in await on_the_topic(settings) if r.key == MARK_KEY]
        mark = Mark.model_validate_json(found.value)
        ahead = mark.model_copy(update={"offsets": mark.offsets | {settings.topic(Topic.PLANS): {0: 1000}}})
        await stages.sender.deliver(
            [Outgoing(Topic.CHECKPOINTS, MARK_KEY, ahead.model_dump_json().encode(), partition=0)]
        )

        events_read = []
        for _ in range(2):
            await stages.redis.flushall()
            events_read.append((await restored(stages))[1])
            await checkpoint(settings, stages, plans_may_wait=True)
        assert events_read == [4, 0]


@in_a_loop
async def test_facts_keep_their_revision_through_a_restore_only_if_they_are_the_same(settings):
    same, changed = SmallMarket("port", "ash"), SmallMarket("port", "elm")

    async def revisions():
        snapshots = await (await stages.recovery.store()).snapshots([same.account, changed.account])
        return [snapshot.revision for snapshot in snapshots]

    async with running(settings) as stages:
        await record(stages, *same.opening(), changed.loads(load("L1", 12)))
        await checkpoint(settings, stages)
        before = await revisions()
        await record(stages, changed.removed("L1"))
        await stages.redis.flushall()
        await restored(stages)
        assert [old == new for old, new in zip(before, await revisions(), strict=True)] == [True, False]


@in_a_loop
async def test_a_paused_worker_that_writes_old_records_takes_nothing_away(settings, monkeypatch):
    monkeypatch.setattr(checkpoint_records, "_PART_BYTES", 300)
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        for number in range(2):
            await reblend(stages, port, number)
            await checkpoint(settings, stages)
        late = [record for record in await on_the_topic(settings) if record.key != b"mark"]
        await reblend(stages, port, 2)
        await checkpoint(settings, stages)
        before = await contents(await stages.recovery.store(), port.account)
        await stages.sender.deliver(
            [Outgoing(Topic.CHECKPOINTS, r.key, r.value, (), r.partition) for r in late]
        )

        await stages.redis.flushall()
        store, events = await restored(stages)
        assert (await contents(store, port.account), events) == (before, 0)


@in_a_loop
async def test_a_key_that_goes_missing_is_noticed_and_restored(settings):
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        await stages.plan(port)
        await checkpoint(settings, stages)
        await reblend(stages, port, 0)
        store = await stages.recovery.store()
        before, keys = await contents(store, port.account), store.keys
        own = [keys.account(port.account, part) for part in ("loads", "state", "offers")]
        for key in (*own, keys.market(port.name, "growers"), keys.checkpoints):
            assert await stages.redis.delete(key)
            store, _ = await restored(stages)
            assert await contents(store, port.account) == before, key
            assert await store.growers(port.name) == ["ash"]


@in_a_loop
async def test_a_worker_that_still_has_the_search_stores_its_plan_table_again(settings):
    port = SmallMarket()
    async with running(settings.model_copy(update={"refine_seconds": 0.01})) as stages:
        await record(stages, *port.opening())
        await stages.plan(port)
        await stages.redis.delete((await stages.recovery.store()).keys.market(port.name, "tables"))
        store, _ = await restored(stages)
        await stages.plan(port)
        assert None not in await store.tables(port.name, ["ash"])


@pytest.mark.parametrize("with_bids", [False, True])
@in_a_loop
async def test_a_plan_that_its_worker_remembers_is_published_again_with_no_solve(
    settings, monkeypatch, with_bids
):
    port = SmallMarket()
    async with running(settings) as stages:
        bids = [port.bids(B1={"prices": {"H": 260}, "tonnes": 50})] if with_bids else []
        await record(stages, *port.opening(), *bids)
        await stages.plan(port)
        await record(stages, port.prices(H=250))
        await checkpoint(settings, stages)
        before = (await stages.plan(port)).data
        await checkpoint(settings, stages)  # It keeps the plan at the old prices, as the lots are the same.

        await stages.redis.flushall()
        store, _ = await restored(stages)
        assert (await store.plan(port.account)).data.prices != before.prices
        monkeypatch.delattr(replan, "solve")
        after = (await stages.plan(port)).data
        assert after.plan == before.plan.model_copy(update={"solve_seconds": 0})
        assert (after.facts, after.change, after.version > before.version + 1000) == (
            before.facts,
            "repriced",
            True,
        )
        assert (await store.status(port.account)).data.plan_version == after.version
        assert None not in await store.tables(port.name, ["ash"])


@in_a_loop
async def test_a_remembered_plan_gives_way_to_lots_that_another_worker_has_published(settings):
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        first = (await stages.plan(port)).data
        async with running(settings) as other:
            await reblend(other, port, 0)
        await record(stages, port.removed("H0"), port.removed("A0"))

        await stages.redis.flushall()
        store, _ = await restored(stages)
        after = (await stages.plan(port)).data
        assert (lot_ids(after.plan.lots), after.change) == (lot_ids(first.plan.lots), "reblended")
        assert (await store.offers(port.account))[-1].version == after.version


@in_a_loop
async def test_a_failed_solve_does_not_pass_a_restored_plan_off_as_the_remembered_one(settings, monkeypatch):
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        await stages.plan(port)
        await checkpoint(settings, stages)
        await record(stages, port.loads(load("of no use", 5)))
        assert (await stages.plan(port)).data.change == "repriced"
        await checkpoint(settings, stages)
        await record(stages, port.prices(H=250))

        await stages.redis.flushall()
        await restored(stages)
        with monkeypatch.context() as broken:
            broken.delattr(replan, "solve")
            await stages.plan(port)
    async with running(settings) as restarted:
        await record(restarted, port.prices(H=240))
        assert (await restarted.plan(port)).data.load_count == 3


@in_a_loop
async def test_an_unreadable_checkpoint_has_the_topics_read_from_their_start(settings):
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        await checkpoint(settings, stages)
        (found,) = [r for r in await on_the_topic(settings) if r.key.endswith(port.account.key.encode())]
        await stages.sender.deliver([Outgoing(Topic.CHECKPOINTS, found.key, b"?", (), found.partition)])

        await stages.redis.flushall()
        store, events = await restored(stages)
        assert (len((await store.grower(port.account)).loads), events) == (2, 3)


@in_a_loop
async def test_a_narrower_range_loses_no_accepted_load_and_lets_in_no_refused_one(
    settings, monkeypatch, tmp_path
):
    port = SmallMarket()
    async with running(settings) as stages:
        await record(stages, *port.opening())
        bad = outgoing(new_event(port.loads(load("refused", 99))))
        (refused,) = await stages.sender.deliver([bad])
        await stages.sender.deliver([dead_letter(refused, bad.key, bad.value, (), ["impossible"])])
        group = Consumer({"bootstrap.servers": settings.kafka_brokers, "group.id": settings.group})
        group.commit(offsets=[TopicPartition(*refused[:2], refused.offset + 1)], asynchronous=False)
        group.close()
        await stages.sender.send(new_event(port.loads(load("not yet judged", 10.6))))

        (tmp_path / "narrow.toml").write_text("[protein]\npossible = [11, 20]\n")
        monkeypatch.setenv("WHEATBLEND_ATTRIBUTES", str(tmp_path / "narrow.toml"))
        await stages.redis.flushall()
        store, _ = await restored(stages)
        assert [load.load_id for load in (await store.grower(port.account)).loads] == ["L1", "L2"]


@in_a_loop
async def test_checkpoints_of_format_1_are_restored(settings):
    """Bytes are written as Latin-1 text."""
    port, rows = SmallMarket("port"), json.loads(STORED.read_text())
    records = [
        Outgoing(Topic.CHECKPOINTS, key.encode(), text.encode("latin-1"), (), 0) for key, text in rows.items()
    ]
    async with running(settings) as stages:
        await stages.sender.deliver(records)
        store = await stages.recovery.store()
        assert [offer.version for offer in await store.offers(port.account)] == [1, 2]
        assert [summary.uplift for summary in await store.history(port.account)] == [2000, 4000]
        plan = (await stages.plan(port)).data
        assert (plan.change, plan.plan.uplift, plan.version > 1002) == ("repriced", 4000, True)
