"""What operators have set up, such as destinations and revoked tokens, shared by every host.

A compacted topic is the record. Redis holds a copy, by which each process hears of a change at once, and each
process keeps its own copy in memory. All three keep the highest version of an entry, so they merge freely.
"""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Mapping
from typing import Any, Literal, get_args
from uuid import uuid4

import structlog
from pydantic import ValidationError
from redis.asyncio import Redis
from redis.exceptions import RedisError

from wheatblend.kafka.cluster import describe
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Outgoing, Sender
from wheatblend.retrying import OUTAGES
from wheatblend.settings.service import Settings
from wheatblend.store.keys import Keys
from wheatblend.store.scripts import Call, Scripts
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.values import Record

Kind = Literal["destination", "destinations-key", "switched-off", "revoked"]
Values = Mapping[str, str | None]
"""By name. None is an entry that has been removed."""

_KINDS: tuple[Kind, ...] = get_args(Kind)
_PATIENCE_SECONDS, _AFTER_A_FAULT_SECONDS = 1, 2

_MERGE = """
local function version(entry) return tonumber(string.match(entry or '', '"version":(%d+)')) or 0 end
for name, entry in pairs(arg.entries) do
  if version(entry) > version(redis.call('HGET', key.registry, name)) then
    redis.call('HSET', key.registry, name, entry)
  end
end
redis.call('HSET', key.registry, 'revision', arg.revision)
if arg.epoch then redis.call('HSET', key.registry, 'epoch', arg.epoch) end
"""

log = structlog.get_logger()


class Entry(Record):
    """The stored form, under the key `kind/name`."""

    format: Literal[1] = 1
    version: int
    value: str | None

    @classmethod
    def following(cls, old: "Entry | None", value: str | None) -> "Entry":
        """Versions are milliseconds, but rise even if a host's clock is behind."""
        return cls(version=max(time.time_ns() // 10**6, old.version + 1 if old else 0), value=value)


class Registry:
    def __init__(self, settings: Settings, redis: Redis, sender: Sender) -> None:
        self._settings, self._sender, self._scripts = settings, sender, Scripts(redis)
        self._redis: Any = redis
        self._key = f"{settings.topic_prefix}:registry"
        self._entries: dict[str, Entry] = {}
        self._values: defaultdict[str, dict[str, str | None]] = defaultdict(dict)
        self._revision: bytes | None = None
        self._loaded, self._failed = False, -math.inf
        self._refreshing: asyncio.Task[None] | None = None
        self._began = -math.inf
        self.changes = 0
        """Rises whenever this process's copy changes."""

    @property
    def has_been_read(self) -> bool:
        """Until it has, an entry that is not known may exist all the same."""
        return self._loaded

    def known(self, kind: Kind) -> Values:
        """This process's copy, as of its last refresh."""
        return self._values[kind]

    async def current(self, kind: Kind) -> Values:
        """For serving a request: refreshed, unless the servers are down or slow and there is a copy."""
        if not (self._loaded and time.monotonic() - self._failed < _AFTER_A_FAULT_SECONDS):
            if self._refreshing is None or self._refreshing.done():
                self._refreshing, self._began = asyncio.create_task(self._try_refresh()), time.monotonic()
            left = max(0, self._began + _PATIENCE_SECONDS - time.monotonic()) if self._loaded else None
            await asyncio.wait([self._refreshing], timeout=left)
        return self.known(kind)

    async def refresh(self, *, from_topic: bool = False) -> None:
        """Catch up with Redis. If Redis may have lost writes since it was filled, fill it from the topic."""
        async with self._redis.pipeline(transaction=False) as batch:
            batch.hget(Keys(self._settings.topic_prefix).marker, "epoch")
            epoch, (filled_in, revision) = await batch.hmget(self._key, "epoch", "revision").execute()
        if revision != self._revision:
            self._merge(_parsed(await self._redis.hgetall(self._key)))
            self._revision = revision
        if from_topic or filled_in != (epoch or b""):
            await self._merge_with_topic()
            await self._store(self._entries, epoch=epoch or b"")
        self._loaded = True

    async def put(self, kind: Kind, values: Values, *, must_last: bool = True) -> None:
        """Returns once Kafka and Redis both have them. Without `must_last`, a missing topic is no error."""
        await self.refresh()
        named = {f"{kind}/{name}": value for name, value in values.items()}
        entries = {key: Entry.following(self._entries.get(key), value) for key, value in named.items()}
        if not (reason := await why_no_topic(self._settings)):
            await publish(self._sender, entries)
        elif must_last:
            raise InputError(
                f"this needs the topic {self._settings.topic(Topic.REGISTRY)} ({reason}); "
                "create it with cleanup.policy=compact, and let the service read and write it"
            )
        self._merge(entries)
        await self._store(entries)

    async def _try_refresh(self) -> None:
        try:
            try:
                await self.refresh()
            except RedisError:
                if self._loaded:
                    raise
                await self._merge_with_topic()
        except OUTAGES as error:
            self._failed = time.monotonic()
            log.warning("registry_not_refreshed", cause=str(error))

    async def _merge_with_topic(self) -> None:
        if await why_no_topic(self._settings):
            self._loaded = True  # Nothing that must last is put without the topic.
            return
        recorded: dict[str, Entry] = {}
        async for key, entry in read_topic(self._settings, _KINDS):
            if _is_newer(entry, recorded.get(key)):
                recorded[key] = entry
        self._merge(recorded)
        self._loaded = True
        # A new Kafka cluster has none of them.
        lacking = {key: entry for key, entry in self._entries.items() if _is_newer(entry, recorded.get(key))}
        await publish(self._sender, lacking)

    def _merge(self, entries: Mapping[str, Entry]) -> None:
        for key, entry in entries.items():
            if _is_newer(entry, self._entries.get(key)):
                kind, _, name = key.partition("/")
                self._entries[key], self._values[kind][name] = entry, entry.value
                self.changes += 1

    async def _store(self, entries: Mapping[str, Entry], **more: bytes) -> None:
        texts = {key: entry.model_dump_json() for key, entry in entries.items()}
        arguments: dict[str, Any] = {"entries": texts, "revision": uuid4().hex, **more}
        await self._scripts.run([Call(_MERGE, {"registry": self._key}, arguments)])


async def why_no_topic(settings: Settings) -> str | None:
    """A deployment whose operator makes the topics can do without this one."""
    return (await describe(settings, [Topic.REGISTRY])).missing.get(Topic.REGISTRY)


async def publish(sender: Sender, entries: Mapping[str, Entry]) -> None:
    records = (Outgoing(Topic.REGISTRY, k.encode(), e.model_dump_json().encode()) for k, e in entries.items())
    await sender.deliver(list(records))


async def read_topic(settings: Settings, kinds: Collection[str]) -> AsyncIterator[tuple[str, Entry]]:
    starts = tuple(f"{kind}/".encode() for kind in kinds)
    async with Reader(settings, Topic.REGISTRY) as reader:
        async for records in reader.read({}, await reader.ends()):
            for record in records:
                if record.value and (record.key or b"").startswith(starts):
                    for found in _parsed({record.key: record.value}).items():
                        yield found


def _is_newer(entry: Entry, other: Entry | None) -> bool:
    return other is None or entry.version > other.version


def _parsed(stored: Mapping[bytes, bytes]) -> dict[str, Entry]:
    entries = {}
    for key, value in stored.items():
        try:
            if b"/" in key:
                entries[key.decode(errors="replace")] = Entry.model_validate_json(value)
        except ValidationError:
            log.error("registry_entry_unreadable", key=key.decode(errors="replace"))
    return entries
