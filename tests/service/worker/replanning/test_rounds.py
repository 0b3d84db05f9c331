"""A market's rounds, and the search that follows them, on the embedded servers."""

import asyncio

from tests.service.small_market import SmallMarket, load
from tests.service.store.steps import in_a_loop
from tests.service.worker.stages import running
from wheatblend.kafka.reader import Reader
from wheatblend.worker import metrics
from wheatblend.worker.replan_requests import ReplanRequest, ask_for_market
from wheatblend.worker.replanning.backlog import Task
from wheatblend_optimizer.lasting import LastingSearch
from wheatblend_schemas.events.envelope import Account, Topic, new_event


async def a_market_of(stages, count):
    name = SmallMarket().name
    growers = [SmallMarket(name, f"grower-{number}") for number in range(count)]
    await stages.record(*growers[0].opening()[:2], *(each.opening()[2] for each in growers))
    return growers


async def uplifts(stages, growers):
    store = await stages.recovery.store()
    return {plan and plan.data.plan.uplift for plan in [await store.plan(each.account) for each in growers]}


@in_a_loop
async def test_a_tick_writes_a_request_for_each_partition_and_reaches_every_grower(servers):
    async with running(servers) as stages:
        growers, store = await a_market_of(stages, 30), await stages.recovery.store()
        tick = ReplanRequest(cause=new_event(growers[0].prices()).cause)
        assert await ask_for_market(store, stages.sender, growers[0].name, tick) == 30
        async with Reader(servers, Topic.REPLANS) as reader:
            records = [each async for batch in reader.read({}, await reader.ends()) for each in batch]
        sent = [each for each in records if tick.cause.id.encode() in each.value]
        assert 1 < len(sent) == len({each.partition for each in sent}) < 30
        for each in sent:
            request = ReplanRequest.model_validate_json(each.value)
            stages.planner.receive(Account.from_key(each.key.decode()), request, stages.receive())
        await stages.until(lambda: not stages.tracker.in_hand)
        assert await uplifts(stages, growers) == {2000}


@in_a_loop
async def test_after_a_rebalance_a_worker_plans_growers_whose_request_was_never_seen(servers, monkeypatch):
    async with running(servers) as stages:
        growers = await a_market_of(stages, 3)
        store = await stages.recovery.store()
        monkeypatch.setattr(store, "markets", lambda: asyncio.sleep(0, [growers[0].name]))
        monkeypatch.setattr(stages.sender, "partitions", lambda _: asyncio.sleep(0, 1))
        stages.planner.rebalanced()
        await stages.until(lambda: stages.planner.backlog.finished >= 3)
        assert await uplifts(stages, growers) == {2000}


def solves(kind):
    samples = metrics.SOLVE.collect()[0].samples
    return next(s.value for s in samples if s.name.endswith("_count") and s.labels["kind"] == kind)


@in_a_loop
async def test_a_tick_is_answered_from_memory_but_never_past_another_workers_save(servers, monkeypatch):
    port, settings = SmallMarket(), servers.model_copy(update={"refine_seconds": 0.01})
    async with running(settings) as stages:
        await stages.record(*port.opening())
        await stages.plan(port)
        store, quick = await stages.recovery.store(), solves("quick")
        with monkeypatch.context() as no_loads:
            no_loads.setattr(store, "grower", None)
            await stages.record(port.prices(H=250))
            assert (await stages.plan(port)).data.plan.uplift == 3000
        assert solves("quick") == quick

        async with running(servers) as other:
            await other.record(port.loads(load("L3", 12), load("L4", 10)))
            theirs = (await other.plan(port)).data
        await stages.record(port.prices(H=260))
        stages.planner.backlog.add(Task(port.account, 0, positions=[stages.receive()]))
        await stages.until(lambda: not stages.tracker.in_hand)
        ours = (await store.plan(port.account)).data
        assert (ours.previous_version, ours.plan.uplift) == (theirs.version, 8000)


@in_a_loop
async def test_the_lp_setting_reaches_the_search_and_its_refusals_reach_the_metrics(servers, monkeypatch):
    port, real, used_glop = SmallMarket(), LastingSearch.answer, []

    def faulty(search, *given):
        used_glop.append(search.params.glop_relaxation)
        result = real(search, *given)
        result.statistics.refused_lots, result.statistics.disproved_bounds = 2, 1
        return result

    def counts():
        return [
            each.collect()[0].samples[0].value for each in (metrics.REFUSED_LOTS, metrics.DISPROVED_BOUNDS)
        ]

    monkeypatch.setattr(LastingSearch, "answer", faulty)
    before = counts()
    async with running(servers.model_copy(update={"lp": "glop"})) as stages:
        await stages.record(*port.opening())
        plan = (await stages.plan(port)).data.plan
    assert (plan.uplift, plan.upper_bound, set(used_glop)) == (2000, 2000, {True})
    assert counts() == [before[0] + 2 * len(used_glop), before[1] + len(used_glop)]
