"""Planning and publishing, on the embedded servers."""

import asyncio
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tests.service.small_market import SmallMarket, load
from tests.service.store.steps import decide, in_a_loop
from tests.service.worker.stages import refuse, running
from wheatblend.planning.case import Case
from wheatblend.planning.replan import refused
from wheatblend.store.writing import PlanUpdate
from wheatblend.synthetic import synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend_optimizer.lasting import LastingSearch
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.events.markets import StandardPublished
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged


@in_a_loop
async def test_a_plan_that_was_stored_but_never_sent_is_sent_as_it_is(servers, client):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        store = await stages.recovery.store()
        await store.save([left_behind := await decide(store, port.account, datetime.now(UTC))])
        await stages.plan(port)
    assert client.wait_for(PlanPublished, port.has) == left_behind.outcome.plan


@in_a_loop
async def test_a_solve_that_a_commit_overtook_is_not_published(servers, client, monkeypatch):
    port, real, loop = SmallMarket(), LastingSearch.answer, asyncio.get_running_loop()
    async with running(servers) as stages:
        await stages.record(*port.opening())

        def overtaken(*given, **named):
            asyncio.run_coroutine_threadsafe(
                stages.seller.answer(port.commit("r1", L1=100, L2=100)), loop
            ).result()
            return real(*given, **named)

        monkeypatch.setattr(LastingSearch, "answer", overtaken)
        await stages.plan(port)
    first = client.wait_for(PlanPublished, port.has).data
    assert (first.version, first.plan.lots, len(first.plan.committed)) == (1, (), 1)


@in_a_loop
async def test_one_growers_failed_solve_harms_no_other(servers, client, monkeypatch):
    bad, good, real = SmallMarket(), SmallMarket(), LastingSearch.__init__
    monkeypatch.setattr(
        LastingSearch, "__init__", lambda s, p, *more: real(s, p, *more) if len(p.loads) == 2 else 1 / 0
    )
    async with running(servers) as stages:
        await stages.record(*bad.opening(), bad.loads(load("L3", 9)), *good.opening())
        await stages.plan(bad, good)
    assert client.wait_for(StatusChanged, bad.has).data.status == "failed"
    assert client.wait_for(PlanPublished, good.has).data.plan.uplift == 2000


@in_a_loop
async def test_a_grower_whose_solves_keep_killing_workers_is_rested(servers, client):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        await (await stages.recovery.store()).note_attempts(port.account, 3)
        assert await stages.plan(port) is None
    assert (
        "a worker stopped during each of the last 3" in client.wait_for(StatusChanged, port.has).data.reason
    )


@in_a_loop
async def test_a_plan_that_the_broker_refuses_is_one_failed_status_until_one_is_taken(
    servers, client, monkeypatch
):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        store = await stages.recovery.store()
        with monkeypatch.context() as low_limit:
            refuse(stages, Topic.PLANS, low_limit)
            for _ in range(4):
                await stages.plan(port)
            soon = datetime.now(UTC) + timedelta(seconds=10)
            assert (port.account, 0) not in await store.agenda("due", [0], soon, 99)
        await stages.plan(port)
        await stages.until(
            lambda: client.events(StatusChanged, lambda s: port.has(s) and s.status == "current")
        )
    failed, current = (event.data for event in client.events(StatusChanged, port.has))
    assert (failed.status, "too large for the broker" in failed.reason) == ("failed", True)
    assert current.plan_version == client.wait_for(PlanPublished, port.has).data.version


@in_a_loop
async def test_an_unsent_status_of_a_refused_plan_is_sent_without_it(servers, client, monkeypatch):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        store, now = await stages.recovery.store(), datetime.now(UTC)
        await store.save([await decide(store, port.account, now)])
        (snapshot,) = await store.snapshots([port.account])
        outcome = refused(
            Case(port.account, snapshot.market, store.last(snapshot), now, snapshot.revision, Decimal(1))
        )
        await store.save([PlanUpdate(snapshot, outcome, partition=0)])
        refuse(stages, Topic.PLANS, monkeypatch)
        await stages.plan(port)
    assert client.wait_for(StatusChanged, port.has) == outcome.status


@in_a_loop
async def test_spare_time_refines_a_quick_plan_from_the_same_facts(servers, client):
    port = SmallMarket()
    async with running(servers.model_copy(update={"quick_seconds": 1e-6, "refine_seconds": 60})) as stages:
        await stages.record(
            StandardPublished.of(port.name, synthetic_standard()),
            port.prices(**synthetic_prices(1).bids),
            port.loads(*synthetic_loads(40, 1, "mixed")),
        )
        await stages.plan(port)
        await stages.until(lambda: len(client.events(PlanPublished, port.has)) > 1)
        await stages.planner.stop()
    quick, refined, *_ = (event.data for event in client.events(PlanPublished, port.has))
    assert (refined.facts, refined.change) == (quick.facts, "reblended")
    assert refined.plan.uplift > quick.plan.uplift
