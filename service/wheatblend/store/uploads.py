"""What recent uploads changed, so that they can be undone. No event holds it, so it is lost with Redis."""

import zlib
from datetime import timedelta
from typing import Any, Literal

from redis.asyncio import Redis

from wheatblend.planning.facts import Facts
from wheatblend.store.keys import Keys
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.values import Record

UPLOADS_KEPT = 10
KEPT_FOR = timedelta(days=7)


class ChangedFact(Record):
    grower: str
    """Empty for a fact of the market."""
    name: str
    before: str | None
    """The whole entry, if there was one."""
    after: str
    """The value alone."""


class UploadRecord(Record):
    format: Literal[1] = 1
    upload_id: str
    kind: str
    file: str
    facts: tuple[ChangedFact, ...]


class UploadLog:
    """A list for each account, newest first. An account with no grower stands for the whole market."""

    def __init__(self, redis: Redis, prefix: str) -> None:
        self._redis: Any = redis  # Its annotations cover the blocking client too, and fit neither.
        self._keys = Keys(prefix)

    async def add(self, scope: Account, record: UploadRecord) -> None:
        key, packed = self._key(scope), zlib.compress(record.model_dump_json().encode(), level=1)
        async with self._redis.pipeline() as batch:
            await batch.lpush(key, packed).ltrim(key, 0, UPLOADS_KEPT - 1).expire(key, KEPT_FOR).execute()

    async def recent(self, scope: Account) -> list[UploadRecord]:
        return [_unpacked(each) for each in await self._redis.lrange(self._key(scope), 0, -1)]

    async def drop(self, scope: Account, upload_id: str) -> None:
        for packed in await self._redis.lrange(key := self._key(scope), 0, -1):
            if _unpacked(packed).upload_id == upload_id:
                await self._redis.lrem(key, 1, packed)

    async def is_recorded(self, facts: Facts) -> bool:
        """Whether the workers have applied an event, judged by one of its facts."""
        keys = self._keys.of_facts(Account(facts.grower or "", facts.market))
        for name, entry in list(facts.entries.items())[:1]:
            return any([(await self._redis.hget(key, name) or b"") >= entry.encode() for key in keys])
        return True

    def _key(self, scope: Account) -> str:
        return f"{self._keys.prefix}:uploads:{scope.key}"


def _unpacked(packed: bytes) -> UploadRecord:
    return UploadRecord.model_validate_json(zlib.decompress(packed))
