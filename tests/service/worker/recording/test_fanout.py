"""Asking for a whole market's replans, on the embedded servers."""

import asyncio

from tests.service.small_market import SmallMarket, at
from tests.service.store.steps import in_a_loop
from tests.service.worker.stages import running
from wheatblend.worker.recording.fanout import Fanout
from wheatblend.worker.replan_requests import ReplanRequest
from wheatblend_schemas.events.envelope import Topic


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
