"""The growers who are waiting for a quick plan."""

import asyncio
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field

from wheatblend.positions import Position
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replan_requests import ReplanRequest
from wheatblend_schemas.events.envelope import Account


@dataclass
class Ask:
    """All the requests for one account that came before its facts were read."""

    account: Account
    partition: int
    request: ReplanRequest = field(default_factory=ReplanRequest)
    positions: list[Position] = field(default_factory=list)
    tried: bool = False
    """This worker has been through the solve and lived, so the attempt on record was no crash."""
    unsendable: bool = False
    """The broker will never take the plan that was stored."""

    def absorb(self, other: "Ask") -> None:
        self.request = self.request.merged(other.request)
        self.positions += other.positions
        self.tried |= other.tried
        self.unsendable |= other.unsendable


class Backlog:
    """First come, first served. A further request keeps a grower's place, so that none is starved."""

    def __init__(self, tracker: OffsetTracker) -> None:
        self._tracker = tracker
        self._asks: OrderedDict[Account, Ask] = OrderedDict()
        self._arrived = asyncio.Event()
        self._peak = 0
        self.finished = 0
        """How many asks have ever been seen through. Even those from an agenda, which have no record."""

    def __len__(self) -> int:
        return len(self._asks)

    @property
    def peak(self) -> int:
        """The most that have waited at once since none did: the size of the present round."""
        return max(self._peak, 1)

    def add(self, ask: Ask, *, first: bool = False) -> None:
        if waiting := self._asks.get(ask.account):
            waiting.absorb(ask)
            self._keep_latest(waiting)
        else:
            self._asks[ask.account] = ask
        if first:
            self._asks.move_to_end(ask.account, last=False)
        self._peak = max(self._peak, len(self._asks))
        self._arrived.set()

    def _keep_latest(self, ask: Ask) -> None:
        """A later request stands for the earlier ones in its partition, even after a crash.

        So however fast prices come, the records in hand number no more than the growers who wait.
        """
        latest = {position.partition: position for position in sorted(ask.positions)}
        for position in set(ask.positions) - set(latest.values()):
            self._tracker.waive(position)
        ask.positions = list(latest.values())

    def take(self, most: int) -> list[Ask]:
        if not self._asks:
            self._peak = 0
        return [self._asks.popitem(last=False)[1] for _ in range(min(most, len(self._asks)))]

    def finish(self, ask: Ask) -> None:
        self._tracker.finish(ask.positions)
        self.finished += 1

    def clear(self) -> None:
        self._asks.clear()

    async def wait(self, seconds: float) -> None:
        """Until there is an ask, or so long has passed."""
        self._arrived.clear()
        if not self._asks:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._arrived.wait()
