"""The stages behind the agents, on the embedded servers, with faults put in at chosen moments."""

import asyncio
import os
import subprocess
import sys
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count
from unittest.mock import AsyncMock

import pytest
from confluent_kafka import Consumer, TopicPartition

from tests.service.running import Client
from tests.service.small_market import SmallMarket, at, load
from tests.service.store.steps import decide, in_a_loop
from wheatblend.kafka.dead_letters import read_dead_letters
from wheatblend.kafka.sender import Sender, TooLarge, outgoing
from wheatblend.planning.case import Case
from wheatblend.planning.facts import facts_of
from wheatblend.planning.replan import refused
from wheatblend.positions import Position
from wheatblend.store.connection import connect
from wheatblend.store.writing import Decision
from wheatblend.synthetic import synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend.worker.consuming.intake import Delivery, Inbox
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.health import HealthMonitor, StallWatch
from wheatblend.worker.recording.fanout import Fanout
from wheatblend.worker.replan_requests import ReplanRequest
from wheatblend.worker.replanning.backlog import Ask
from wheatblend.worker.replanning.planner import Planner
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend.worker.selling.seller import Seller, decide_once
from wheatblend_optimizer import solve
from wheatblend_schemas.events.commits import LotCommitted
from wheatblend_schemas.events.envelope import Topic, new_event
from wheatblend_schemas.events.markets import StandardPublished
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged

_offsets = count()


class Stages:
    def __init__(self, settings, redis, sender):
        self.redis, self.sender, self.tracker = redis, sender, OffsetTracker()
        self.recovery = StoreRecovery(settings, redis, sender)
        self.planner = Planner(settings, self.recovery, sender, self.tracker, lambda: [0])

    async def record(self, *all_data):
        """As the recorder does, but for asking for replans."""
        events = [new_event(data) for data in all_data]
        await self.sender.send(*events)
        await self.recovery.use(lambda store: store.record([facts_of(event) for event in events]))

    def receive(self):
        position = Position("replans", 0, next(_offsets))
        self.tracker.fetched(*position, size=0)
        return position

    async def plan(self, *markets):
        """Ask for replans, and wait until the requests could be committed."""
        for market in markets:
            self.planner.backlog.add(Ask(market.account, 0, positions=[self.receive()]))
        await self.until(lambda: not self.tracker.in_hand)
        return await (await self.recovery.store()).plan(markets[0].account)

    async def until(self, condition):
        async with asyncio.timeout(200):
            while not condition():  # noqa: ASYNC110
                await asyncio.sleep(0.01)


@asynccontextmanager
async def running(settings):
    async with connect(settings) as redis, Sender(settings) as sender, asyncio.TaskGroup() as group:
        stages = Stages(settings, redis, sender)
        tasks = [group.create_task(job) for job in (stages.planner.run(), stages.planner.publisher.run())]
        yield stages
        for task in tasks:
            task.cancel()


@pytest.fixture(scope="module")
def client(servers):
    yield (client := Client(servers))
    client.close()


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
    port, real, loop = SmallMarket(), solve.solve, asyncio.get_running_loop()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        store = await stages.recovery.store()

        def overtaken(*given, **named):
            asyncio.run_coroutine_threadsafe(
                decide_once(store, port.commit("r1", L1=100, L2=100)), loop
            ).result()
            return real(*given, **named)

        monkeypatch.setattr(solve, "solve", overtaken)
        await stages.plan(port)
    first = client.wait_for(PlanPublished, port.has).data
    assert (first.version, first.plan.lots, len(first.plan.committed)) == (1, (), 1)


@in_a_loop
async def test_of_two_desks_that_sell_the_same_tonnes_at_once_one_is_refused(servers):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        store = await stages.recovery.store()
        requests = [port.commit(name, L1=100, L2=100) for name in ("r1", "r2", "r1", "r2")]
        answers = await asyncio.gather(*(decide_once(store, request) for request in requests))
    assert answers[:2] == answers[2:]
    assert {type(answer.data).__name__ for answer in answers} == {"LotCommitted", "RequestRefused"}


@in_a_loop
async def test_one_growers_failed_solve_harms_no_other(servers, client, monkeypatch):
    bad, good, real = SmallMarket(), SmallMarket(), solve.solve
    monkeypatch.setattr(solve, "solve", lambda p, **named: real(p, **named) if len(p.loads) == 2 else 1 / 0)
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


def refuse(stages, topic, monkeypatch):
    """As a broker with a low limit on one topic, which takes the other records of a call."""
    deliver = stages.sender.deliver

    async def refusing(records):
        positions = await deliver([record for record in records if record.topic is not topic])
        if len(positions) < len(records):
            raise TooLarge(f"the broker refuses a record of {next(_offsets)} bytes")
        return positions

    monkeypatch.setattr(stages.sender, "deliver", refusing)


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
        (head,) = await store.heads([port.account])
        outcome = refused(Case(port.account, head.market, store.last(head), now, head.revision, Decimal(1)))
        await store.save([Decision(head, outcome, partition=0)])
        refuse(stages, Topic.PLANS, monkeypatch)
        await stages.plan(port)
    assert client.wait_for(StatusChanged, port.has) == outcome.status


async def ask_the_desk(stages, request):
    record, inbox = outgoing(new_event(request)), Inbox()
    inbox.put_nowait(Delivery(record.topic, stages.receive(), record.key, record.value, record.headers, None))
    task = asyncio.create_task(Seller(stages.recovery, stages.sender, stages.tracker).run(inbox))
    await stages.until(lambda: not stages.tracker.in_hand)
    task.cancel()


@in_a_loop
async def test_a_commit_whose_answer_the_broker_refuses_stands_and_can_be_asked_again(
    servers, client, monkeypatch
):
    port = SmallMarket()
    request, key = port.commit("r1", L1=100, L2=100), port.account.key.encode()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        with monkeypatch.context() as low_limit:
            refuse(stages, Topic.COMMITS, low_limit)
            await ask_the_desk(stages, request)
        (letter,) = [each async for each in read_dead_letters(servers) if each.record.key == key]
        assert "was decided (wheatblend.lot.committed.v1) and that stands" in letter.cause
        await stages.until(lambda: any(each.key() == key for each in client.records(Topic.REPLANS)))
        stored = await (await stages.recovery.store()).answer(port.account, "r1")
        await ask_the_desk(stages, request)
    assert client.wait_for(LotCommitted, port.has) == stored


@in_a_loop
async def test_a_commit_whose_answer_could_never_be_sent_is_refused(servers, monkeypatch):
    port = SmallMarket()
    monkeypatch.setattr("wheatblend.worker.selling.seller._MOST_ANSWER_BYTES", 100)
    async with running(servers) as stages:
        await stages.record(*port.opening())
        store = await stages.recovery.store()
        answer = await decide_once(store, port.commit("r1", L1=100, L2=100))
        assert "too large for one event" in answer.data.reason
        assert not (await store.grower(port.account)).commits


@in_a_loop
async def test_due_work_is_progress_for_a_request_that_waits_behind_it(servers, tmp_path, monkeypatch):
    port, marks = SmallMarket(), set()
    monkeypatch.setattr(StallWatch, "look", lambda _, waiting, now: marks.update(waiting.items()))
    consumer = AsyncMock(**{"positions.return_value": {}})
    async with running(servers) as stages:
        await stages.record(*port.opening())
        backlog = stages.planner.backlog
        stages.tracker.fetched(servers.topic(Topic.REPLANS), 0, 0, size=0)
        health = HealthMonitor(servers, [Topic.REPLANS], consumer, stages.recovery, stages.tracker, backlog)
        task = asyncio.create_task(health.run(tmp_path / "heartbeat"))
        await stages.until(lambda: marks)
        backlog.add(Ask(port.account, 0))
        await stages.until(lambda: len(marks) > 1)
        task.cancel()
    assert {what for what, _ in marks} == {f"handling {servers.topic(Topic.REPLANS)}"}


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


@in_a_loop
async def test_a_burst_of_prices_is_one_round_of_requests(servers, client):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        fanout = Fanout(stages.recovery, stages.sender, stages.tracker)
        for minute in range(100):
            fanout.ask(
                port.name,
                ReplanRequest(cause=at(minute, port.prices(), id=str(minute)).cause),
                stages.receive(),
            )
        task = asyncio.create_task(fanout.run())
        await stages.until(lambda: not stages.tracker.in_hand)
        task.cancel()

        def requests():
            return [each for each in client.records(Topic.REPLANS) if each.key() == port.account.key.encode()]

        await stages.until(requests)
    assert [ReplanRequest.model_validate_json(each.value()).cause.id for each in requests()] == ["99"]


@in_a_loop
async def test_an_emptied_store_comes_back_with_its_commits_and_higher_versions(servers):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        first = (await stages.plan(port)).data
        await stages.record(port.loads(load("L3", 12), load("L4", 10)), port.prices(H=250))
        await stages.plan(port)
        answer = await decide_once(await stages.recovery.store(), port.commit("r1", L3=100, L4=100))
        await stages.sender.send(answer)
        before = (await stages.plan(port)).data

        await stages.redis.flushall()
        restored = (await stages.plan(port)).data
        assert restored.version > before.version + 1000
        assert (restored.facts, restored.change, restored.warm) == (before.facts, "repriced", True)
        assert restored.plan.committed == before.plan.committed != ()
        store = await stages.recovery.store()
        assert await decide_once(store, port.commit("r1", L3=100, L4=100)) == answer
        assert (await decide_once(store, port.commit("r2", first))).data.lot.lot_id == first.plan.lots[
            0
        ].lot_id


@in_a_loop
async def test_a_new_worker_notices_that_redis_lacks_an_event_whose_offset_was_committed(servers):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        (lost,) = await stages.sender.deliver([outgoing(new_event(port.prices(H=250)))])
    group = Consumer({"bootstrap.servers": servers.kafka_brokers, "group.id": servers.group})
    group.commit(offsets=[TopicPartition(lost.topic, lost.partition, lost.offset + 1)], asynchronous=False)
    group.close()
    async with running(servers) as stages:
        assert (await stages.plan(port)).data.prices["H"] == 250


@in_a_loop
async def test_rebuild_brings_back_a_key_that_was_lost_unnoticed(servers):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        assert await stages.redis.delete(f"{servers.topic_prefix}:account:{port.account.key}:loads")
    command = [sys.executable, "-m", "wheatblend", "rebuild"]
    env = {**os.environ, **servers.environment()}
    assert b"Restored" in await asyncio.to_thread(subprocess.check_output, command, env=env)
    async with running(servers) as stages:
        assert (await stages.plan(port)).data.plan.uplift == 2000
