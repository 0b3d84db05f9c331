"""The growers who are waiting for a quick plan."""

import asyncio
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field

from wheatblend.planning.state import Attempt
from wheatblend.positions import Position
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replan_requests import ReplanRequest
from wheatblend_schemas.events.envelope import Account


@dataclass
class Task:
    """All the requests for one account that came before its facts were read."""

    account: Account
    partition: int
    request: ReplanRequest = field(default_factory=ReplanRequest)
    positions: list[Position] = field(default_factory=list)
    attempt: Attempt = Attempt.NOT_TRIED

    def absorb(self, other: "Task") -> None:
        self.request = self.request.merged(other.request)
        self.positions += other.positions
        self.attempt = max(self.attempt, other.attempt)


class Backlog:
    """First come, first served. A further request keeps a grower's place, so that none is starved."""

    def __init__(self, tracker: OffsetTracker) -> None:
        self._tracker = tracker
        self._tasks: OrderedDict[Account, Task] = OrderedDict()
        self._arrived = asyncio.Event()
        self._peak = 0
        self.finished = 0
        """How many tasks have ever been seen through. Even those from an agenda, which have no record."""

    def __len__(self) -> int:
        return len(self._tasks)

    @property
    def peak(self) -> int:
        """The most that have waited at once since none did: the size of the present round."""
        return max(self._peak, 1)

    def add(self, task: Task, *, first: bool = False) -> None:
        if waiting := self._tasks.get(task.account):
            waiting.absorb(task)
            self._keep_latest(waiting)
        else:
            self._tasks[task.account] = task
        if first:
            self._tasks.move_to_end(task.account, last=False)
        self._peak = max(self._peak, len(self._tasks))
        self._arrived.set()

    def _keep_latest(self, task: Task) -> None:
        """A later request stands for the earlier ones in its partition, even after a crash.

        So however fast prices come, the records in hand number no more than the growers who wait.
        """
        latest = {position.partition: position for position in sorted(task.positions)}
        for position in set(task.positions) - set(latest.values()):
            self._tracker.waive(position)
        task.positions = list(latest.values())

    def take(self, most: int) -> list[Task]:
        if not self._tasks:
            self._peak = 0
        return [self._tasks.popitem(last=False)[1] for _ in range(min(most, len(self._tasks)))]

    def finish(self, task: Task) -> None:
        self._tracker.finish(task.positions)
        self.finished += 1

    def clear(self) -> None:
        self._tasks.clear()

    async def wait(self, seconds: float) -> None:
        """Until there is a task, or so long has passed."""
        self._arrived.clear()
        if not self._tasks:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._arrived.wait()
