"""Telling a worker that waits from one that has stalled."""

import asyncio
from unittest.mock import AsyncMock

from tests.service.small_market import SmallMarket
from tests.service.store.steps import in_a_loop
from tests.service.worker.stages import running
from wheatblend.process.stalls import StallWatch
from wheatblend.worker.health import HealthMonitor
from wheatblend.worker.replanning.backlog import Task
from wheatblend_schemas.events.envelope import Topic


def test_only_waiting_without_progress_is_a_stall():
    watch = StallWatch(60)
    assert [watch.look({"replans": done}, now) for done, now in ((1, 0), (2, 50), (2, 100))] == [None] * 3
    assert watch.look({"replans": 2}, 111) == "replans"
    assert (watch.look({}, 112), watch.look({"replans": 2}, 500)) == (None, None)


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
        backlog.add(Task(port.account, 0))
        await stages.until(lambda: len(marks) > 1)
        task.cancel()
    assert {what for what, _ in marks} == {f"handling {servers.topic(Topic.REPLANS)}"}
