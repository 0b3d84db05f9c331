"""The growers who are waiting for a plan: those with an event of their own, and those in a market's round."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from wheatblend.planning.state import Attempt
from wheatblend.positions import Position
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replan_requests import ReplanRequest, Segment
from wheatblend_schemas.events.envelope import Account


@dataclass(eq=False)
class Round:
    """One replan of each grower in a segment of a market. Its records are finished with the last of them."""

    segment: Segment
    partition: int
    request: ReplanRequest = field(default_factory=ReplanRequest)
    positions: list[Position] = field(default_factory=list)
    remaining: int = 0
    began: float = 0.0


@dataclass(eq=False)
class Task:
    """All the requests for one account that came before its facts were read."""

    account: Account
    partition: int
    request: ReplanRequest = field(default_factory=ReplanRequest)
    positions: list[Position] = field(default_factory=list)
    """Of the requests for this grower alone."""
    rounds: list[Round] = field(default_factory=list)
    attempt: Attempt = Attempt.NOT_TRIED

    def absorb(self, other: "Task") -> None:
        self.request = self.request.merged(other.request)
        self.positions += other.positions
        self.rounds += other.rounds
        self.attempt = max(self.attempt, other.attempt)

    def take_attempt_of(self, waiting: "Task | None") -> None:
        """How the last try ended concerns the grower's next turn, whichever of their two tasks has it."""
        if waiting:
            self.attempt, waiting.attempt = max(self.attempt, waiting.attempt), Attempt.NOT_TRIED

    def whole_request(self) -> ReplanRequest:
        """Its own request, merged with those of its rounds."""
        if len(self.rounds) == 1:
            return self.rounds[0].request
        request = self.request
        for each in self.rounds:
            request = request.merged(each.request)
        return request


_Queue = OrderedDict[Account, Task]


class Backlog:
    """A queue for growers' own events, and one for each market. A further request keeps a grower's place."""

    def __init__(self, tracker: OffsetTracker) -> None:
        self._tracker = tracker
        self._own: _Queue = OrderedDict()
        self._markets: OrderedDict[str, _Queue] = OrderedDict()
        self._running: dict[Segment, Round] = {}
        self._next: dict[Segment, Round] = {}
        self._arrived = asyncio.Event()
        self.finished = 0
        """How many tasks have ever been finished, with or without a record of their own."""

    def __len__(self) -> int:
        return len(self._own) + self.in_markets

    @property
    def in_markets(self) -> int:
        """How many growers wait in the markets' queues."""
        return sum(map(len, self._markets.values()))

    @property
    def own(self) -> int:
        """How many growers wait with an event of their own. Another thread may ask this, and the next."""
        return len(self._own)

    @property
    def has_work(self) -> bool:
        """Whether there is a task to take or a round to start."""
        return bool(self._own or self._markets) or any(each not in self._running for each in list(self._next))

    @property
    def round_age(self) -> float:
        """Seconds since the oldest unfinished round began."""
        return max((time.monotonic() - each.began for each in self._running.values()), default=0.0)

    def add(self, task: Task, *, first: bool = False) -> None:
        """A grower with an event of their own keeps their place in a round too.

        Without it, their next plan could come almost two rounds after the one for their event.
        """
        account = task.account
        queue = self._own if task.positions else self._markets.setdefault(account.market, OrderedDict())
        if waiting := queue.get(account):
            waiting.absorb(task)
            waiting.positions = self._latest(waiting.positions)
        else:
            queue[account] = task
        if first:
            queue.move_to_end(account, last=False)
        self._arrived.set()

    def add_round(self, new: Round) -> None:
        """However many come while their segment is being planned, they share one further round."""
        if running := self._running.get(new.segment):
            running.request = running.request.merged(new.request)  # Its other plans will be at these prices.
        if (waiting := self._next.setdefault(new.segment, new)) is not new:
            waiting.request = waiting.request.merged(new.request)
            waiting.positions = self._latest(waiting.positions + new.positions)
        self._arrived.set()

    def rounds_to_start(self) -> list[Round]:
        """From here on, a new request for one of these waits for the round after."""
        for segment in self._next.keys() - self._running.keys():
            self._running[segment] = self._next.pop(segment)
            self._running[segment].began = time.monotonic()
        return [each for each in self._running.values() if not each.remaining]

    def start(self, started: Round, accounts: Iterable[Account]) -> None:
        """`accounts` must have been listed after `rounds_to_start` gave the round."""
        if self._running.get(started.segment) is not started:
            return  # A rebalance has dropped it.
        started.remaining = 1
        for account in accounts:
            started.remaining += 1
            self.add(Task(account, started.partition, _NO_REQUEST, rounds=[started]))
        self._count_down(started)

    def take_own(self, most: int) -> list[Task]:
        tasks = _take(self._own, most)
        for task in tasks:
            task.take_attempt_of(self._markets.get(task.account.market, _NO_QUEUE).get(task.account))
        return tasks

    def take_from_markets(self, most: int) -> list[Task]:
        """The markets take turns."""
        if not self._markets:
            return []
        market, queue = self._markets.popitem(last=False)
        tasks = _take(queue, most)
        for task in tasks:
            task.take_attempt_of(self._own.get(task.account))
        if queue:
            self._markets[market] = queue
        return tasks

    def finish(self, task: Task) -> None:
        self._tracker.finish(task.positions)
        for each in task.rounds:
            self._count_down(each)
        self.finished += 1

    def clear(self) -> None:
        for waiting in (self._own, self._markets, self._running, self._next):
            waiting.clear()

    async def wait(self, seconds: float) -> None:
        """Until there may be work, or so long has passed."""
        self._arrived.clear()
        if not self.has_work:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._arrived.wait()

    def _count_down(self, running: Round) -> None:
        running.remaining -= 1
        if not running.remaining and self._running.get(running.segment) is running:
            del self._running[running.segment]
            self._tracker.finish(running.positions)
            self._arrived.set()

    def _latest(self, positions: list[Position]) -> list[Position]:
        """A later request stands for the earlier ones in its partition, even after a crash.

        So the uncommitted records do not grow in number, however fast events come.
        """
        latest = {position.partition: position for position in sorted(positions)}
        for position in set(positions) - set(latest.values()):
            self._tracker.waive(position)
        return list(latest.values())


_NO_REQUEST = ReplanRequest()
_NO_QUEUE: _Queue = OrderedDict()


def _take(queue: _Queue, most: int) -> list[Task]:
    return [queue.popitem(last=False)[1] for _ in range(min(most, len(queue)))]
