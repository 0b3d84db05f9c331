"""Asking for replans: of one grower, or of every grower in a market."""

from collections.abc import Iterable
from typing import Literal

from pydantic import AwareDatetime

from wheatblend.kafka.sender import Outgoing, Sender
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Account, Cause, Topic
from wheatblend_schemas.values import Record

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
