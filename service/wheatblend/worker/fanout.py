"""Asking for replans: of one grower, or of every grower in a market."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from pydantic import AwareDatetime

from wheatblend.kafka.sender import Outgoing, Position, Sender
from wheatblend.store.reading import StoreReader
from wheatblend.worker.patience import patiently
from wheatblend.worker.receipts import Receipts
from wheatblend_schemas.events.envelope import Account, Cause, Topic
from wheatblend_schemas.values import Record

if TYPE_CHECKING:
    from wheatblend.worker.keeper import Keeper

_REST_SECONDS_A_GROWER = 0.001
"""Between two rounds for one market: about what the quickest replan takes, so a rest costs no time."""
_LONGEST_REST_SECONDS = 2.0
_ROUND_SIZE = 5000


class ReplanRequest(Record):
    """The value of a record on the replans topic. It holds no facts: the planner reads the newest."""

    format: Literal[1] = 1
    cause: Cause | None = None
    since: AwareDatetime | None = None
    """When the oldest event that it stands for was sent."""

    def merged(self, later: "ReplanRequest") -> "ReplanRequest":
        """One request in place of two."""
        cause = max(filter(None, (later.cause, self.cause)), key=lambda cause: cause.time, default=None)
        return ReplanRequest(cause=cause, since=min(filter(None, (self.since, later.since)), default=None))

    def records(self, accounts: Iterable[Account]) -> list[Outgoing]:
        value = self.model_dump_json().encode()
        return [Outgoing(Topic.REPLANS, account.key.encode(), value) for account in accounts]


async def ask_for_market(store: StoreReader, sender: Sender, market: str, request: ReplanRequest) -> int:
    """Returns how many growers it has. One who joins after they are listed asks for their own replan."""
    records = request.records(Account(grower, market) for grower in await store.growers(market))
    for start in range(0, len(records), _ROUND_SIZE):
        await sender.deliver(records[start : start + _ROUND_SIZE])
    return len(records)


@dataclass
class _Round:
    request: ReplanRequest
    positions: list[Position] = field(default_factory=list)


class Fanout:
    """Collapses a market's events into rounds of requests. An event is finished once its round is sent."""

    def __init__(self, keeper: "Keeper", sender: Sender, receipts: Receipts) -> None:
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
