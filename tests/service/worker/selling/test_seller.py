"""Answering requests to commit, on the embedded servers."""

import asyncio

from tests.service.small_market import SmallMarket
from tests.service.store.steps import in_a_loop
from tests.service.worker.stages import refuse, running
from wheatblend.kafka.dead_letters import read_dead_letters
from wheatblend.kafka.sender import outgoing
from wheatblend.worker.consuming.intake import Delivery, Inbox
from wheatblend.worker.selling.seller import Seller, decide_once
from wheatblend_schemas.events.commits import LotCommitted
from wheatblend_schemas.events.envelope import Topic, new_event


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
