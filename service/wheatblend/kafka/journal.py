"""A copy in Redis of the records sent to the embedded broker, which keeps nothing itself.

Only `serve --data` has one. `Sender` appends to it, `serving/journal_replay.py` reads and trims it, and a
worker reads it before a sale.
"""

from collections.abc import AsyncIterator, Sequence
from itertools import groupby
from typing import Any, Literal

from pydantic import ConfigDict
from redis.asyncio import BlockingConnectionPool, Redis
from redis.exceptions import RedisError

from wheatblend.errors import Unavailable
from wheatblend.kafka.connection import REQUEST_SECONDS
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.values import Record

DERIVED_TOPICS = frozenset({Topic.REPLANS, Topic.PLANS, Topic.STATUSES, Topic.CHECKPOINTS, Topic.DECISIONS})
"""Left out, as workers make these from the store and the requests. Every other topic is journalled."""
REPLAYED_HEADER = "wheatblend-replayed"
"""On an alert that is sent again from the journal. Its timestamp is new, but it is no news."""
_PAGE = 50


class JournalEntry(Record):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    format: Literal[1] = 1
    topic: Topic
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]
    broker: str
    """The address of the broker that gave it this partition and offset. Each start has a new one."""
    partition: int
    offset: int


class Journal:
    """A Redis stream."""

    def __init__(self, url: str, prefix: str) -> None:
        pool = BlockingConnectionPool.from_url(url, protocol=2, socket_timeout=REQUEST_SECONDS)
        self._redis: Any = Redis.from_pool(pool)
        self.key = f"{prefix}:journal"

    async def append(self, entries: Sequence[JournalEntry]) -> None:
        """Returns once they are on disk, since this Redis syncs each write before it answers."""
        pipeline = self._redis.pipeline()
        for entry in entries:
            pipeline.xadd(self.key, {"entry": entry.model_dump_json()})
        try:
            await pipeline.execute()
        except RedisError as error:
            raise Unavailable(f"the data folder did not confirm a record: {error}") from error

    async def read(
        self, after: bytes = b"0", last: bytes = b"+"
    ) -> AsyncIterator[tuple[bytes, JournalEntry]]:
        """Each entry with its id, oldest first."""
        while page := await self._redis.xrange(self.key, b"(" + after, last, count=_PAGE):
            for after, fields in page:
                yield after, JournalEntry.model_validate_json(fields[b"entry"])

    async def in_broker_order(self) -> list[tuple[bytes, JournalEntry]]:
        """All of it, in each partition's own order: two senders may have appended in the other."""
        starts = groupby([each async for each in self.read()], key=lambda each: each[1].broker)
        return [each for _, start in starts for each in sorted(start, key=lambda each: each[1].offset)]

    async def last_id(self) -> bytes:
        newest: list[tuple[bytes, object]] = await self._redis.xrevrange(self.key, count=1)
        return newest[0][0] if newest else b"0"

    async def delete(self, ids: Sequence[bytes]) -> None:
        if ids:
            await self._redis.xdel(self.key, *ids)

    async def aclose(self) -> None:
        await self._redis.aclose()
