"""The files in stored/ are what a release wrote. They never change: a later release adds its own."""

import json
from pathlib import Path

from tests.service.small_market import SmallMarket, after, at
from tests.service.store.steps import decide, in_a_loop, new_store, record
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.problem import problem_of
from wheatblend.planning.state import PlanningState
from wheatblend.planning.trades import trades_of
from wheatblend.store.connection import connect
from wheatblend.worker.replan_requests import ReplanRequest
from wheatblend_schemas.events.wire import INPUTS, OUTPUTS, decode

STORED = Path(__file__).with_name("stored")
PORT = SmallMarket("port")


async def fill(settings, file):
    """Bytes are written as Latin-1 text."""
    async with connect(settings) as redis:
        for name, (kind, content) in json.loads(file.read_text()).items():
            key = f"{settings.topic_prefix}:{name}"
            if kind == "hash":
                await redis.hset(
                    key, mapping={field: text.encode("latin-1") for field, text in content.items()}
                )
            elif kind == "zset":
                await redis.zadd(key, content)
            else:
                await (redis.rpush if kind == "list" else redis.sadd)(
                    key, *(t.encode("latin-1") for t in content)
                )


@in_a_loop
async def test_a_store_of_format_1_is_read_and_planned_on(settings):
    await fill(settings, STORED / "redis-1.json")
    async with new_store(settings) as (store, _):
        grower, (snapshot,) = await store.grower(PORT.account), await store.snapshots([PORT.account])
        assert [load.load_id for load in grower.loads] == ["L1", "L2", "L3", "L4"]
        assert (grower.settings.max_splits, len(grower.commits)) == (2, 1)
        assert (await store.answer(PORT.account, "r2")).data.reason == "commit 'abc' is not known"
        assert (await store.status(PORT.account)).data.status == "current"
        assert [summary.uplift for summary in await store.history(PORT.account)] == [2000, 2000]
        assert [offer.version for offer in await store.offers(PORT.account)] == [1, 2]
        assert (
            PlanningState.model_validate_json(snapshot.state).facts
            == (await store.plan(PORT.account)).data.facts
        )
        assert await store.offsets("cluster-1") == {("wheatblend.plans", 0): 2}
        assert await store.agenda("due", [0], after(500), 9) == [(PORT.account, 0)]

        await record(store, at(50, PORT.prices(H=250)))
        data = (await decide(store, PORT.account)).outcome.plan.data
        assert (data.version, data.warm, data.plan.uplift, len(data.plan.committed)) == (3, True, 3000, 1)


def test_every_kind_of_event_of_version_1_is_read():
    lines = [line for file in STORED.glob("events-*.jsonl") for line in file.read_bytes().splitlines()]
    assert {type(decode(line).data) for line in lines} == {*INPUTS, *OUTPUTS}


def test_the_facts_of_bids_contracts_lodged_lots_and_parcels_are_read():
    entries = json.loads((STORED / "facts-2-selling.json").read_text())
    market, grower = MarketFacts(entries["market"]), GrowerFacts(entries["grower"])
    problem = problem_of(market, grower, after(99))
    assert [(outlet.name, outlet.room) for outlet in problem.valuation.outlets] == [("B1", 50), ("C1", 50)]
    assert [problem.unsold_parts(lot) for lot in problem.lodged] == [{"L2": 50}]
    assert [(trade.tonnes, trade.state) for trade in trades_of(grower)] == [
        (20, "released"),
        (100, "committed"),
    ]


def test_a_replan_request_of_format_1_is_read():
    request = ReplanRequest.model_validate_json((STORED / "replan-1.json").read_bytes())
    assert (request.cause.id, request.since) == ("e1", after(1))
