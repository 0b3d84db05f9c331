from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest
from prometheus_client import REGISTRY
from structlog.testing import capture_logs

from tests.service.small_market import SmallMarket, after, at, load
from tests.service.store.steps import decide, in_a_loop, new_store, record
from wheatblend.planning import decisions
from wheatblend.planning.facts import facts_of
from wheatblend.positions import Position
from wheatblend.store import saving
from wheatblend.store.guard import StaleStore
from wheatblend.store.marker import read_marker
from wheatblend.store.scripts import ScriptError
from wheatblend.store.writing import Recorded
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.markets import MarketRetired

PORT = SmallMarket("port")
OPENING = [at(1, data) for data in PORT.opening()]


@in_a_loop
async def test_the_latest_time_wins_then_the_source_then_the_id(settings):
    stamps = [(1, "z", "9", 300), (2, "a", "9", 301), (2, "a-", "1", 302), (2, "a-", "10", 303)]
    async with new_store(settings) as (store, _):
        for number, order in enumerate(permutations(stamps)):
            market = SmallMarket(f"port-{number}")
            await record(store, *(at(t, market.prices(H=price), source=s, id=i) for t, s, i, price in order))
            assert (await store.market(market.name)).live_bids(after(9)) == {"H": 303}


@in_a_loop
async def test_a_load_reads_back_as_it_was_sent_and_a_removal_is_dated(settings):
    delivery = PORT.loads(
        load("a:b\0", 11, variety_class="AH", highest_grade="H", tags={"site": "Né"}, sold_tonnes=5)
    )
    assert delivery.loads[0].model_fields_set == set(type(delivery.loads[0]).model_fields)
    async with new_store(settings) as (store, _):
        await record(store, at(3, PORT.removed("L1")), at(2, PORT.loads(load("L1", 12))), at(1, delivery))
        assert (await store.grower(PORT.account)).loads == delivery.loads


@in_a_loop
async def test_names_that_look_like_keys_stay_apart(settings):
    markets = [SmallMarket("b/c", "a"), SmallMarket("c", "a/b"), SmallMarket("c:facts", "a/b")]
    async with new_store(settings) as (store, _):
        await record(store, *(at(1, each.configured(max_splits=n)) for n, each in enumerate(markets)))
        assert [(await store.settings(each.account)).max_splits for each in markets] == [0, 1, 2]


@in_a_loop
async def test_a_worker_that_lost_its_partition_cannot_overwrite_a_newer_plan(settings):
    async with new_store(settings) as (store, _):
        await record(store, *OPENING)
        slow = await decide(store, PORT.account)
        await record(store, at(2, PORT.prices(H=250)))
        quick = await decide(store, PORT.account)
        assert await store.save([quick, slow, quick]) == [True, False, True]
        assert (await store.plan(PORT.account)).data.plan.uplift == 3000
        assert [summary.version for summary in await store.history(PORT.account)] == [1]


@in_a_loop
async def test_a_solve_is_overtaken_by_a_commit_but_not_by_a_price(settings):
    async with new_store(settings) as (store, _):
        await record(store, *OPENING)
        decision = await decide(store, PORT.account)
        await record(store, at(2, PORT.prices(H=250)), at(2, PORT.loads(load("L3", 9))))
        assert await store.save([decision]) == [True]

        decision = await decide(store, PORT.account)
        market, grower = await store.market("port"), await store.grower(PORT.account)
        grounds = decisions.Grounds(market, grower, [], 1, None, after(3))
        await record(store, decisions.decide(PORT.commit("r1", L1=100, L2=100), grounds))
        assert await store.save([decision]) == [False]


@in_a_loop
async def test_a_plan_is_due_again_until_the_broker_has_confirmed_it(settings):
    soon = datetime.now(UTC) + timedelta(minutes=1)
    async with new_store(settings) as (store, _):
        await record(store, *OPENING)
        await store.save([decision := await decide(store, PORT.account)])
        assert await store.agenda("due", [0], soon, 9) == [(PORT.account, 0)]
        await store.confirm([decision], [Position("plans", 2, 41)])
        assert await store.agenda("due", [0], soon, 9) == []
        assert (await store.offsets("cluster-1"), await store.offsets("another")) == ({("plans", 2): 42}, {})


@in_a_loop
async def test_offsets_do_not_pass_facts_whose_script_redis_has_forgotten(settings, monkeypatch):
    async def cut_off(_):
        raise ConnectionError

    facts, applied = [facts_of(OPENING[1])], [Position("prices", 0, 7)]
    async with new_store(settings) as (store, redis):
        await redis.script_flush()
        await store.record([], [Position("prices", 0, 6)])
        with monkeypatch.context() as outage:
            outage.setattr(redis, "script_load", cut_off)
            with pytest.raises(ConnectionError):
                await store.record(facts, applied)
        assert await store.offsets("cluster-1") == {("prices", 0): 7}
        assert await store.record(facts, applied) == [Recorded.DONE]
        assert await store.offsets("cluster-1") == {("prices", 0): 8}


@in_a_loop
async def test_offsets_do_not_pass_facts_that_redis_refused(settings):
    async with new_store(settings) as (store, redis):
        await redis.set(f"{settings.topic_prefix}:market:port:facts", "not a hash")
        with pytest.raises(ScriptError, match="WRONGTYPE"):
            await store.record([facts_of(OPENING[1])], [Position("prices", 0, 7)])
        assert await store.offsets("cluster-1") == {}


@pytest.mark.parametrize(
    "loss",
    [
        lambda redis, marker: redis.delete(marker),
        lambda redis, marker: redis.hincrby(marker, "clock", -1),
        lambda redis, marker: redis.hset(marker, "server", "one that has stopped"),
    ],
    ids=["emptied", "gone back", "restarted"],
)
@in_a_loop
async def test_nothing_is_written_to_a_store_that_may_have_lost_writes(settings, loss):
    async with new_store(settings) as (store, redis):
        await record(store, *OPENING)
        decision = await decide(store, PORT.account)
        await loss(redis, f"{settings.topic_prefix}:store")
        with pytest.raises(StaleStore):
            await store.save([decision])
        assert await store.plan(PORT.account) is None


@pytest.mark.parametrize(
    "name",
    [
        "inventory",
        "market:port:facts",
        "market:port:growers",
        *(f"account:ash/port:{part}" for part in ("facts", "loads", "offers")),
    ],
)
@pytest.mark.parametrize("write", ["save", "sell", "audit"])
@in_a_loop
async def test_nothing_is_written_once_a_key_is_missing(settings, name, write):
    async with new_store(settings) as (store, redis):
        await record(store, *OPENING)
        await store.save([await decide(store, PORT.account)])
        update = await decide(store, PORT.account)
        assert await redis.delete(key := f"{settings.topic_prefix}:{name}")
        writes = {
            "save": lambda: store.save([update]),
            "sell": lambda: store.check(PORT.account),
            "audit": store.audit,
        }
        with pytest.raises(StaleStore):
            await writes[write]()
        assert (await read_marker(redis, settings.topic_prefix)).missing == key


@in_a_loop
async def test_an_unreadable_record_is_counted_and_logged(settings):
    before = REGISTRY.get_sample_value("wheatblend_unreadable_records_total")
    async with new_store(settings) as (store, redis):
        await redis.hset(store.keys.account(PORT.account, "state"), "plan", "{")
        with capture_logs() as logs:
            assert await store.plan(PORT.account) is None
    assert [line["event"] for line in logs] == ["unreadable_record"]
    assert REGISTRY.get_sample_value("wheatblend_unreadable_records_total") == before + 1


@in_a_loop
async def test_what_is_kept_for_a_grower_is_bounded(settings, monkeypatch):
    monkeypatch.setattr(saving, "HISTORY_KEPT", 3)
    monkeypatch.setattr(saving, "OFFERS_KEPT", 2)
    async with new_store(settings) as (store, _):
        await record(store, *OPENING)
        for minute in range(2, 7):
            await record(store, at(minute, PORT.prices(H=None if minute % 2 else 240)))
            await store.save([await decide(store, PORT.account)])
        assert [summary.version for summary in await store.history(PORT.account)] == [3, 4, 5]
        assert [offer.version for offer in await store.offers(PORT.account)] == [4, 5]
        ((grower, summary, status),) = await store.overview("port")
        assert (grower, summary.tonnes_by_grade, status.status) == ("ash", {"H": 200}, "current")


@in_a_loop
async def test_a_retired_market_takes_no_facts_and_leaves_nothing_of_its_growers(settings):
    async with new_store(settings) as (store, redis):
        await record(store, *OPENING)
        await store.save([await decide(store, PORT.account)])
        results = await record(store, at(2, MarketRetired(market="port")), at(3, PORT.loads(load("L3", 9))))
        assert results == [Recorded.DONE, Recorded.MARKET_RETIRED]
        await store.purge(PORT.account, 0)
        left = {key.decode().partition(":")[2] for key in await redis.keys(f"{settings.topic_prefix}:*")}
        assert left == {"store", "inventory", "markets", "market:port:facts"}


@in_a_loop
async def test_a_store_of_a_later_format_is_refused(settings):
    async with new_store(settings) as (_, redis):
        await redis.hset(f"{settings.topic_prefix}:store", "format", 3)
        with pytest.raises(InputError, match="has format '3', and this release reads up to 2"):
            await read_marker(redis, settings.topic_prefix)
