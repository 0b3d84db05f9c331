"""Turning a market's events into rounds of requests for its growers' replans."""

import asyncio
from dataclasses import dataclass, field

from wheatblend.kafka.sender import Position, Sender
from wheatblend.worker.keeper import Keeper
from wheatblend.worker.patience import patiently
from wheatblend.worker.receipts import Receipts
from wheatblend.worker.replans import ReplanRequest, ask_for_market

_REST_SECONDS_A_GROWER = 0.001
"""Between two rounds for one market: about what the quickest replan takes, so a rest costs no time."""
_LONGEST_REST_SECONDS = 2.0


@dataclass
class _Round:
    request: ReplanRequest
    positions: list[Position] = field(default_factory=list)


class Fanout:
    """Collapses a market's events into rounds of requests. An event is finished once its round is sent."""

    def __init__(self, keeper: Keeper, sender: Sender, receipts: Receipts) -> None:
        self._keeper, self._sender, self._receipts = keeper, sender, receipts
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
            self._receipts.finish(waiting.positions)
            await asyncio.sleep(min(growers * _REST_SECONDS_A_GROWER, _LONGEST_REST_SECONDS))
        self._running.remove(market)

    async def _send(self, market: str, request: ReplanRequest) -> int:
        # A list of growers from a store that has lost some does no harm: its restore replans them all.
        store = await self._keeper.store()
        return await patiently(lambda: ask_for_market(store, self._sender, market, request))
