"""The stages behind the agents, on the embedded servers, with faults put in at chosen moments."""

import asyncio
from contextlib import asynccontextmanager
from itertools import count

from wheatblend.kafka.sender import Sender, TooLarge
from wheatblend.planning.facts import facts_of
from wheatblend.positions import Position
from wheatblend.store.connection import connect
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replanning.backlog import Task
from wheatblend.worker.replanning.planner import Planner
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend.worker.selling.seller import Seller
from wheatblend_schemas.events.envelope import new_event

_offsets = count()


class Stages:
    def __init__(self, settings, redis, sender):
        self.redis, self.sender, self.tracker = redis, sender, OffsetTracker()
        self.recovery = StoreRecovery(settings, redis, sender)
        self.planner = Planner(settings, self.recovery, sender, self.tracker, lambda: [0])
        self.seller = Seller(settings, self.recovery, sender, self.tracker)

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
            self.planner.backlog.add(Task(market.account, 0, positions=[self.receive()]))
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
        await stages.seller.partitions.close()
        await stages.planner.stop()  # A cancellation that comes in the middle of a call to Redis can be lost.
        for task in tasks:
            task.cancel()


def refuse(stages, topic, monkeypatch, larger_than=0):
    """As a broker with a low limit on one topic, which takes the other records of a call."""
    deliver = stages.sender.deliver

    async def refusing(records):
        positions = await deliver(
            [record for record in records if record.topic is not topic or len(record.value) <= larger_than]
        )
        if len(positions) < len(records):
            raise TooLarge(f"the broker refuses a record of {next(_offsets)} bytes")
        return positions

    monkeypatch.setattr(stages.sender, "deliver", refusing)
