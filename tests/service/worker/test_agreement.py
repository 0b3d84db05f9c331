"""`Ledger` stands in for the workers in `replay` and in tests, so the two must publish the same."""

from tests.service.planning.day import new_ledger
from tests.service.small_market import SmallMarket, load
from tests.service.store.steps import in_a_loop
from tests.service.worker.stages import running
from wheatblend.planning.facts import facts_of
from wheatblend_schemas.events.commits import Request
from wheatblend_schemas.events.envelope import new_event
from wheatblend_schemas.events.markets import MarketHeld, MarketReleased
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged

_NOT_COMPARED = {"cause": True, "plan": {"solve_seconds"}}


def a_day(port):
    standard, prices, loads = port.opening(price_band={"max": 600})
    return [
        *(loads, standard, prices),
        port.prices(H=245, A=225),
        port.prices(H=260),
        port.loads(load("L3", 12), load("L4", 10)),
        port.prices(H=2600),
        port.prices(H=261),
        port.commit("r1", L3=100, L4=100),
        MarketHeld(market=port.name, reason="audit"),
        port.removed("L1"),
        MarketReleased(market=port.name),
        port.loads(load("L5", 11.5)),
        port.prices(H=None),
    ]


def told(events, model):
    return [event.data.model_dump(exclude=_NOT_COMPARED) for event in events if isinstance(event.data, model)]


@in_a_loop
async def test_the_ledger_and_the_workers_publish_the_same_day(servers, client):
    port, ledger, expected = SmallMarket(), new_ledger(), []
    async with running(servers) as stages:
        store = await stages.recovery.store()
        for data in a_day(port):
            expected += ledger.apply(event := new_event(data))
            if isinstance(data, Request):
                await stages.seller.answer(data)
            else:
                await store.record([facts_of(event)])
            await stages.plan(port)
        for model, least in ((PlanPublished, 9), (StatusChanged, 8)):
            wanted = told(expected, model)
            assert len(wanted) >= least
            await stages.until(lambda: len(client.events(model, port.has)) >= len(wanted))  # noqa: B023
            assert told(client.events(model, port.has), model) == wanted
