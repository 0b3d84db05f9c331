"""Answering requests on the embedded servers, with a worker stopped or Redis lost at each step.

No recorder runs here, so an event that is only sent is a fact that the store has not yet got.
"""

import asyncio
import os
from contextlib import asynccontextmanager

import pytest

from tests.service.small_market import SmallMarket
from tests.service.store.steps import in_a_loop
from tests.service.worker.stages import refuse, running
from wheatblend.kafka.dead_letters import read_dead_letters
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Outgoing, outgoing
from wheatblend.kafka.topics import ensure_topics
from wheatblend.store.scripts import ScriptError
from wheatblend.worker.consuming.intake import Delivery, Inbox
from wheatblend.worker.selling.catch_up import catch_up
from wheatblend.worker.selling.decision_log import HEADER
from wheatblend_schemas.events.commits import LotCommitted
from wheatblend_schemas.events.envelope import Topic, new_event
from wheatblend_schemas.events.markets import MarketHeld
from wheatblend_schemas.events.wire import decode, encode


@pytest.fixture(autouse=True)
def short_grace(monkeypatch):
    monkeypatch.setattr("wheatblend.worker.selling.seller._GRACE_SECONDS", 0.05)


def whole_lot(port, request_id):
    return port.commit(request_id, L1=100, L2=100)


async def published(servers, port):
    """The different answers on the commits topic, as their request ids and kinds."""
    async with Reader(servers, Topic.COMMITS) as reader:
        batches = [batch async for batch in reader.read({}, await reader.ends())]
    values = {
        record.value for batch in batches for record in batch if record.key == port.account.key.encode()
    }
    return sorted((data.request_id, type(data).__name__) for data in (decode(value).data for value in values))


@asynccontextmanager
async def paused(stages, request, before, monkeypatch):
    """The worker takes the request, stops just before it writes to a topic, and goes on afterwards."""
    deliver, reached, woken = stages.sender.deliver, asyncio.Event(), asyncio.Event()

    async def pausing(records):
        if any(record.topic is before for record in records):
            reached.set()
            await woken.wait()
        return await deliver(records)

    monkeypatch.setattr(stages.sender, "deliver", pausing)
    answering = asyncio.create_task(stages.seller.answer(request))
    await reached.wait()
    yield answering
    woken.set()
    await asyncio.wait([answering])


@pytest.mark.parametrize(
    ("fact", "reason"),
    [
        (lambda port: port.prices(H=None), "H has no price"),
        (lambda port: port.prices(H=200), "the bid for H is now 200"),
        (lambda port: port.removed("L2"), "there is no load L2"),
        (lambda port: port.configured(held_back=["L2"]), "it is held back"),
        (lambda port: MarketHeld(market=port.name), "an operator holds the market"),
    ],
)
@in_a_loop
async def test_a_request_sees_a_fact_that_is_confirmed_but_not_yet_recorded(servers, fact, reason):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        await stages.sender.send(new_event(fact(port)))
        request = whole_lot(port, "r1")
        answer = await stages.seller.answer(type(request)(**dict(request) | {"min_price": 240}))
    assert reason in answer.data.reason


@in_a_loop
async def test_with_a_journal_a_request_sees_a_fact_that_a_burst_pushed_out_of_the_broker(servers):
    port = SmallMarket()
    own = servers.model_copy(update={"journal_url": servers.redis_url, "topic_prefix": port.name})
    await ensure_topics(own)
    async with running(own) as stages:
        await stages.record(*port.opening())
        await stages.seller.answer(port.release("r1", "no such commit"))
        removal = outgoing(new_event(port.removed("L2")))
        (place,) = await stages.sender.deliver([removal])
        for _ in range(10):
            await stages.sender.deliver([removal._replace(value=os.urandom(600_000))])
        async with Reader(own, Topic.LOADS) as reader:
            assert (await reader.beginnings())[place[:2]] > place.offset
        assert "there is no load L2" in (await stages.seller.answer(whole_lot(port, "r2"))).data.reason


@in_a_loop
async def test_a_feed_that_never_rests_does_not_starve_a_request(servers, monkeypatch):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        fetch = stages.seller.partitions.fetch

        async def one_more_each_time(*place):
            fetched = await fetch(*place)
            await stages.sender.send(new_event(port.prices(H=250)))
            return fetched

        await stages.sender.send(new_event(port.prices(H=250)))
        monkeypatch.setattr(stages.seller.partitions, "fetch", one_more_each_time)
        assert (await asyncio.wait_for(stages.seller.answer(whole_lot(port, "r1")), 60)).data.price == 250


@in_a_loop
async def test_of_two_workers_that_sell_the_same_tonnes_at_once_one_is_refused(servers):
    port = SmallMarket()
    async with running(servers) as one, running(servers) as other:
        await one.record(*port.opening())

        async def both(stages, *names):
            return {name: await stages.seller.answer(whole_lot(port, name)) for name in names}

        first, second = await asyncio.gather(both(one, "r1", "r2"), both(other, "r2", "r1"))
    assert first == second
    assert sorted(kind for _, kind in await published(servers, port)) == ["LotCommitted", "RequestRefused"]


@pytest.mark.parametrize("lose_redis", [False, True])
@pytest.mark.parametrize(("before", "sold"), [(Topic.DECISIONS, "r2"), (Topic.COMMITS, "r1")])
@in_a_loop
async def test_a_worker_that_wakes_with_a_decision_gives_no_second_answer_and_no_second_sale(
    servers, monkeypatch, before, sold, lose_redis
):
    port = SmallMarket()
    async with running(servers) as sleeper, running(servers) as successor:
        await sleeper.record(*port.opening())
        async with paused(sleeper, whole_lot(port, "r1"), before, monkeypatch) as late:
            assert await (await successor.recovery.store()).answer(port.account, "r1") is None
            if lose_redis:
                await successor.redis.flushall()
            await successor.seller.answer(whole_lot(port, "r2"))
            again = await successor.seller.answer(whole_lot(port, "r1"))
        assert late.result() == again
    kinds = {name: "LotCommitted" if name == sold else "RequestRefused" for name in ("r1", "r2")}
    assert await published(servers, port) == list(kinds.items())


@in_a_loop
async def test_a_decision_whose_confirmation_was_lost_is_not_made_again(servers, monkeypatch):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        deliver = stages.sender.deliver

        async def unconfirmed(records):
            monkeypatch.setattr(stages.sender, "deliver", deliver)
            await deliver([*records, *records, outgoing(new_event(port.prices(H=250)))])
            raise TimeoutError

        monkeypatch.setattr(stages.sender, "deliver", unconfirmed)
        assert (await stages.seller.answer(whole_lot(port, "r1"))).data.price == 240
    assert await published(servers, port) == [("r1", "LotCommitted")]


@pytest.mark.parametrize("parts", [["facts"], ["answers"], ["facts", "answers"]])
@in_a_loop
async def test_tonnes_are_not_sold_again_after_a_growers_key_is_deleted(servers, parts):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        first = await stages.seller.answer(whole_lot(port, "r1"))
        await stages.seller.answer(port.release("r2", "no such commit"))
        await stages.seller.answer(port.release("r3", "no such commit"))
        keys = (await stages.recovery.store()).keys
        await stages.redis.delete(*(keys.account(port.account, part) for part in parts))
        assert "all of it is committed" in (await stages.seller.answer(whole_lot(port, "r4"))).data.reason
        assert await stages.seller.answer(whole_lot(port, "r1")) == first


@pytest.mark.parametrize("topic", [Topic.DECISIONS, Topic.COMMITS])
@in_a_loop
async def test_a_commit_that_the_broker_finds_too_large_is_refused(servers, monkeypatch, topic):
    port = SmallMarket()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        refuse(stages, topic, monkeypatch, larger_than=700)
        assert (await stages.seller.answer(whole_lot(port, "r1"))).data.code == "too_large"
        assert not (await (await stages.recovery.store()).grower(port.account)).commits
    assert await published(servers, port) == [("r1", "RequestRefused")]


@in_a_loop
async def test_another_request_under_a_used_id_is_a_dead_letter(servers):
    port, inbox = SmallMarket(), Inbox()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        for request in (whole_lot(port, "r1"), port.commit("r1", L1=100), whole_lot(port, "r1")):
            topic, key, value, headers, *_ = outgoing(new_event(request))
            inbox.put_nowait(Delivery(topic, stages.receive(), key, value, headers, None))
        task = asyncio.create_task(stages.seller.run(inbox, stages.planner.right_of_way))
        await stages.until(lambda: not stages.tracker.in_hand)
        task.cancel()
    (letter,) = [each async for each in read_dead_letters(servers) if each.record.key == key]
    assert "request_id 'r1' was used for a different request" in letter.cause
    assert await published(servers, port) == [("r1", "LotCommitted")]


@in_a_loop
async def test_a_sale_that_the_store_fails_to_record_is_no_dead_letter_and_comes_again(servers):
    port, inbox = SmallMarket(), Inbox()
    async with running(servers) as stages:
        await stages.record(*port.opening())
        store = await stages.recovery.store()
        await stages.seller.partitions.refresh()
        await catch_up(store, stages.seller.partitions)
        await stages.redis.set(growers := store.keys.market(port.name, "growers"), "no longer a set")
        topic, key, value, headers, *_ = outgoing(new_event(whole_lot(port, "r2")))
        inbox.put_nowait(Delivery(topic, stages.receive(), key, value, headers, None))
        with pytest.raises(ScriptError):
            await asyncio.wait_for(stages.seller.run(inbox, stages.planner.right_of_way), 60)
        await stages.redis.delete(growers)
        assert stages.tracker.in_hand
    assert ("r2", "LotCommitted") in await published(servers, port)
    assert [each async for each in read_dead_letters(servers) if each.record.key == key] == []


@pytest.mark.parametrize("copied", [False, True], ids=["as stored", "copied from another cluster"])
@in_a_loop
async def test_a_decision_of_format_1_that_was_never_published_is_finished(servers, copied):
    port, other = SmallMarket(), SmallMarket()
    async with running(servers) as stages:
        await stages.record(*other.opening(), *port.opening())
        sale = (await stages.seller.answer(whole_lot(other, "r1"))).data
        left = new_event(LotCommitted(**dict(sale) | {"market": port.name, "request_id": "left"}))
        partitions = stages.seller.partitions
        (seen,) = (await partitions.ends(partitions.of(Topic.DECISIONS)[:1])).values()
        basis = (
            f'{{"format":1,"cluster":"{"another" if copied else partitions.cluster_id}","seen":{seen},'
            f'"account":["ash","{port.name}"],"request_id":"left","bids":[]}}'
        )
        await stages.sender.deliver(
            [Outgoing(Topic.DECISIONS, b"", encode(left), [(HEADER, basis.encode())], 0)]
        )
        await stages.seller.answer(whole_lot(port, "r2"))
    assert await published(servers, port) == (
        [("r2", "LotCommitted")] if copied else [("left", "LotCommitted"), ("r2", "RequestRefused")]
    )


@pytest.mark.parametrize("lose_redis", [False, True])
@pytest.mark.parametrize(("before", "sold"), [(Topic.DECISIONS, "box"), (Topic.COMMITS, "ash")])
@in_a_loop
async def test_growers_on_two_workers_cannot_oversell_a_bid(servers, monkeypatch, before, sold, lose_redis):
    ash = SmallMarket()
    box = SmallMarket(ash.name, "box")
    async with running(servers) as sleeper, running(servers) as other:
        await sleeper.record(
            *ash.opening(), box.opening()[2], ash.bids(B1={"prices": {"H": 250}, "tonnes": 100})
        )
        async with paused(sleeper, ash.parcel("r1", 60, grade="H", outlet="B1"), before, monkeypatch) as late:
            if lose_redis:
                await other.redis.flushall()
            prompt = await other.seller.answer(box.parcel("r1", 60, grade="H", outlet="B1"))
        assert (await (await other.recovery.store()).market(ash.name)).book.sold("B1") == 60
    codes = {answer.data.grower: getattr(answer.data, "code", "sold") for answer in (prompt, late.result())}
    assert codes == {name: "sold" if name == sold else "outlet_full" for name in ("ash", "box")}
