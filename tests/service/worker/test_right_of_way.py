import asyncio

from tests.service.store.steps import in_a_loop
from wheatblend.worker.right_of_way import RightOfWay


@in_a_loop
async def test_planning_waits_for_a_sale_but_not_for_one_that_is_stuck(monkeypatch):
    way = RightOfWay()
    with way.taken():
        await asyncio.wait_for(way.give_way(), 60)

    monkeypatch.setattr("wheatblend.worker.right_of_way._LONGEST_SECONDS", 600)
    with way.taken():
        planning = asyncio.create_task(way.give_way())
        await asyncio.sleep(0.01)
        assert (way.is_taken(), planning.done()) == (True, False)
    await asyncio.wait_for(planning, 60)
    assert not way.is_taken()
