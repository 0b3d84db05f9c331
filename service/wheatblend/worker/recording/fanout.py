"""Turning a market's events into rounds of requests for its growers' replans."""

import asyncio
from dataclasses import dataclass, field

from wheatblend.kafka.sender import Sender
from wheatblend.positions import Position
from wheatblend.retrying import retrying
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replan_requests import ReplanRequest, ask_for_market
from wheatblend.worker.restoring.recovery import StoreRecovery

_REST_SECONDS_A_GROWER = 0.001
"""Between two rounds for one market: about what the quickest replan takes, so a rest costs no time."""
_LONGEST_REST_SECONDS = 2.0


@dataclass
class _Round:
    request: ReplanRequest
    positions: list[Position] = field(default_factory=list)


class Fanout:
    """Collapses a market's events into rounds of requests. An event is finished once its round is sent."""

    def __init__(self, recovery: StoreRecovery, sender: Sender, tracker: OffsetTracker) -> None:
        self._recovery, self._sender, self._tracker = recovery, sender, tracker
        self._waiting: dict[str, _Round] = {}
        self._starting: asyncio.Queue[str] = asyncio.Queue()
        self._running: set[str] = set()

    def ask(self, market: str, request: ReplanRequest, position: Position) -> None:
        waiting = self._waiting.setdefault(market, _Round(request))
        waiting.request = waiting.request.merged(request)
        waiting.positions.append(position)
        if market not in self._running:
            self._running.add(market)
            self._starting.put_nowait(market)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as markets:
            while True:
                markets.create_task(self._run_market(await self._starting.get()))

    async def _run_market(self, market: str) -> None:
        while waiting := self._waiting.pop(market, None):
            growers = await self._send(market, waiting.request)
            self._tracker.finish(waiting.positions)
            await asyncio.sleep(min(growers * _REST_SECONDS_A_GROWER, _LONGEST_REST_SECONDS))
        self._running.remove(market)

    async def _send(self, market: str, request: ReplanRequest) -> int:
        # If Redis has lost growers, this list is short. That does no harm: the restore replans them all.
        store = await self._recovery.store()
        return await retrying(lambda: ask_for_market(store, self._sender, market, request))
