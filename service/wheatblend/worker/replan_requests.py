"""Asking for replans: of one grower, or of every grower in a market."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple, Self

from aiokafka.partitioner import DefaultPartitioner
from pydantic import AwareDatetime, PositiveInt

from wheatblend.kafka.sender import Outgoing, Sender
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Account, Cause, Topic
from wheatblend_schemas.values import Record


class Segment(NamedTuple):
    """The growers of a market whose keys fall in one partition of the replans topic."""

    market: str
    partition: int
    partitions: int
    """How many the topic had at the request, so that segments cover a market even if that changes."""

    @classmethod
    def of(cls, account: Account, partitions: int) -> Self:
        return cls(account.market, _partition(account, partitions), partitions)

    def accounts(self, growers: Iterable[str]) -> list[Account]:
        accounts = (Account(grower, self.market) for grower in growers)
        return [account for account in accounts if _partition(account, self.partitions) == self.partition]


@lru_cache(maxsize=100_000)
def _partition(account: Account, partitions: int) -> int:
    numbers = range(partitions)
    return int(DefaultPartitioner()(account.key.encode(), numbers, numbers))


class ReplanRequest(Record):
    """The value of a record on the replans topic. It holds no facts: the planner reads the newest."""

    format: Literal[1] = 1
    cause: Cause | None = None
    since: AwareDatetime | None = None
    """When the oldest event that it stands for was sent."""
    partitions: PositiveInt | None = None
    """If set, the request is for the whole `Segment` of the account in the record's key."""

    def merged(self, later: "ReplanRequest") -> "ReplanRequest":
        """One request in place of two."""
        cause = max(filter(None, (later.cause, self.cause)), key=lambda cause: cause.time, default=None)
        return ReplanRequest(cause=cause, since=min(filter(None, (self.since, later.since)), default=None))

    def records(self, accounts: Iterable[Account]) -> list[Outgoing]:
        value = self.model_dump_json().encode()
        return [Outgoing(Topic.REPLANS, account.key.encode(), value) for account in accounts]


async def ask_for_market(store: StoreReader, sender: Sender, market: str, request: ReplanRequest) -> int:
    """Send one request for each segment that has growers, and return the number of growers.

    A grower who joins the market later is planned for their own event.
    """
    accounts = [Account(grower, market) for grower in await store.growers(market)]
    partitions = await sender.partitions(Topic.REPLANS)
    one_of_each = {_partition(account, partitions): account for account in accounts}
    await sender.deliver(request.model_copy(update={"partitions": partitions}).records(one_of_each.values()))
    return len(accounts)
