"""The decisions topic, whose order settles which of two rival decisions stands.

Redis cannot settle that: it may lose a decision that a paused worker then wakes and publishes. So a worker
appends each answer here before it publishes it, with the offset at which the log ended when it began to
decide. The decision *stands* unless another that stands, about the same account or the same limited bid,
was appended in between. Every worker reads the same log and reaches the same verdict, with no lock or clock.

A worker decides only once every decision that stands before that offset is on the commits topic. So no
more than the last few records are ever needed, and a restore reads none of them.
"""

from dataclasses import dataclass
from typing import Literal

from aiokafka import ConsumerRecord, TopicPartition

from wheatblend.kafka.partitions import Partitions
from wheatblend.kafka.reader import header
from wheatblend.kafka.sender import Outgoing, Sender
from wheatblend_schemas.events.commits import Answer, SaleAnswer
from wheatblend_schemas.events.envelope import Account, Event, Topic
from wheatblend_schemas.events.wire import decode, encode
from wheatblend_schemas.values import Record

HEADER = "wheatblend-decision"
_ENTRIES_KEPT = 2000


class DecisionBasis(Record):
    """What a decision rests on. It is a header of the record, whose value is the answer."""

    format: Literal[1] = 1
    cluster: str
    """Offsets mean nothing in another cluster, so a record that was copied there is passed over."""
    seen: int
    """The end of the log when the worker began to decide."""
    account: Account
    request_id: str
    bids: frozenset[str] = frozenset()
    """The ids of the market's limited bids whose tonnes it takes or gives back."""

    def rivals(self, other: "DecisionBasis") -> bool:
        same_market = self.account.market == other.account.market
        return self.account == other.account or (same_market and not self.bids.isdisjoint(other.bids))


@dataclass
class _Entry:
    basis: DecisionBasis | None
    stands: bool | None = None


class _Expired(Exception):
    """The record is past its retention, so whoever appended it finished with it days ago."""


class DecisionLog:
    def __init__(self, partitions: Partitions, sender: Sender) -> None:
        self._partitions, self._sender = partitions, sender
        self._entries: dict[int, _Entry] = {}
        self._cluster = ""

    async def end(self) -> int:
        end = (await self._partitions.ends([self._partition]))[self._partition]
        replaced = self._cluster != self._partitions.cluster_id or end <= max(self._entries, default=0)
        self._cluster = self._partitions.cluster_id
        kept = range(0) if replaced else range(end - _ENTRIES_KEPT, end)
        self._entries = {offset: entry for offset, entry in self._entries.items() if offset in kept}
        return end

    async def perhaps_unpublished(self, end: int) -> list[tuple[int, DecisionBasis]]:
        """The decisions before `end` that stand, and that no later one vouches for. Oldest first."""
        found: list[tuple[int, DecisionBasis]] = []
        offset, published = end - 1, 0
        while offset >= published:
            try:
                basis = (await self._entry(offset)).basis
            except _Expired:
                break
            if basis:
                published = max(published, basis.seen)
                if await self._stands(offset):
                    found.insert(0, (offset, basis))
            offset -= 1
        return found

    async def append(self, answer: Event[Answer], seen: int) -> bool:
        """Whether it stands. If this raises, it may stand all the same, and is then found unpublished."""
        data = answer.data
        bids = [data.outlet] if isinstance(data, SaleAnswer) and data.bid_total else []
        basis = DecisionBasis(
            cluster=self._cluster, seen=seen, account=data.account, request_id=data.request_id, bids=bids
        )
        headers = [(HEADER, basis.model_dump_json().encode())]
        record = Outgoing(Topic.DECISIONS, data.key.encode(), encode(answer), headers, partition=0)
        ((_, _, offset),) = await self._sender.deliver([record])
        if offset < seen:  # The topic has been replaced meanwhile.
            return False
        self._entries[offset] = _Entry(basis)
        return await self._stands(offset)

    async def answer_at(self, offset: int) -> Event[Answer]:
        return decode((await self._fetch(offset))[0].value, topic=Topic.COMMITS)  # type: ignore[return-value]

    @property
    def _partition(self) -> TopicPartition:
        """Only the first is used, since there is no order between two."""
        return self._partitions.of(Topic.DECISIONS)[0]

    async def _stands(self, offset: int) -> bool:
        try:
            return await self._judge(offset)
        except _Expired:
            return False

    async def _judge(self, offset: int) -> bool:
        """With a stack of its own, since a rush for one bid makes a long chain of rivals."""
        unjudged = [offset]
        while unjudged:
            at = unjudged[-1]
            entry = await self._entry(at)
            if entry.stands is None and entry.basis:
                between = {other: await self._entry(other) for other in range(entry.basis.seen, at)}
                rivals = {n: e for n, e in between.items() if e.basis and e.basis.rivals(entry.basis)}
                if earlier := [other for other, rival in rivals.items() if rival.stands is None]:
                    unjudged += earlier
                    continue
                entry.stands = not any(rival.stands for rival in rivals.values())
            unjudged.pop()
        return bool(self._entries[offset].stands)

    async def _entry(self, offset: int) -> _Entry:
        if offset not in self._entries:
            for record in await self._fetch(offset):
                self._entries.setdefault(record.offset, _Entry(self._basis_of(record)))
        return self._entries[offset]

    async def _fetch(self, offset: int) -> list[ConsumerRecord]:
        while True:
            records, next_offset = await self._partitions.fetch(self._partition, offset)
            if records and records[0].offset == offset:
                return records
            if next_offset > offset:
                raise _Expired

    def _basis_of(self, record: ConsumerRecord) -> DecisionBasis | None:
        if not (text := header(record, HEADER)):  # No worker wrote it.
            return None
        basis = DecisionBasis.model_validate_json(text)
        return basis if basis.cluster == self._cluster and basis.seen <= record.offset else None
