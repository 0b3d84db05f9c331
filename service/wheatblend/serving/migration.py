"""Copying a data folder onto real servers."""

from contextlib import aclosing
from pathlib import Path
from typing import Any, NamedTuple

from redis.asyncio import Redis

from wheatblend.kafka.journal import Journal
from wheatblend.kafka.sender import Sender
from wheatblend.kafka.topics import ensure_topics
from wheatblend.serving.data_folder import FORMAT_FILE, folder_redis
from wheatblend.serving.journal_replay import record_of
from wheatblend.serving.preflight import opened_redis
from wheatblend.settings.service import Settings
from wheatblend.store.connection import address
from wheatblend.store.keys import Keys
from wheatblend_schemas.errors import InputError, quote


class Migrated(NamedTuple):
    keys: int
    records: int
    warnings: list[str]


async def migrate(folder: Path, settings: Settings) -> Migrated:
    """Copy the store to Redis and the journal to Kafka. If it is interrupted, it can be run again."""
    if not (settings.kafka_brokers and settings.redis_url):
        raise InputError("set WHEATBLEND_KAFKA_BROKERS and WHEATBLEND_REDIS_URL to the servers to move to")
    if not (folder / FORMAT_FILE).is_file():
        raise InputError(f"{folder} is not a folder that `wheatblend serve --data` has made")
    prefix = settings.topic_prefix
    marker = Keys(prefix).marker.encode()
    with folder_redis(folder, settings.connect_seconds) as url:
        async with (
            Redis.from_url(url, protocol=2) as source,
            aclosing(Journal(url, prefix)) as journal,
            opened_redis(settings) as target,
            Sender(settings) as sender,
        ):
            keys = {key async for key in source.scan_iter(f"{prefix}:*", count=1000)}
            if not keys:
                raise InputError(f"{folder} holds nothing under WHEATBLEND_TOPIC_PREFIX {quote(prefix)}")
            if await target.exists(marker):
                raise InputError(
                    f"Redis at {address(settings)} already holds a store named {quote(prefix)}, "
                    "and two cannot be merged; move to servers on which the service has not run"
                )
            keys.discard(journal.key.encode())
            warnings, records = await ensure_topics(settings), 0
            for _, entry in await journal.in_broker_order():
                records += len(await sender.deliver([record_of(entry)]))
            # The marker goes last, since it says that the store is whole.
            for key in sorted(keys, key=lambda key: key == marker):
                await _copy(key, source, target)
    return Migrated(len(keys), records, warnings)


async def _copy(key: bytes, source: Any, target: Any) -> None:
    """By value where it can be, since an older Redis refuses a newer one's DUMP."""
    write = target.pipeline().delete(key)
    match await source.type(key):
        case b"none":  # It has just expired.
            return
        case b"string":
            write.set(key, await source.get(key))
        case b"hash":
            write.hset(key, mapping=await source.hgetall(key))
        case b"set":
            write.sadd(key, *await source.smembers(key))
        case b"zset":
            write.zadd(key, dict(await source.zrange(key, 0, -1, withscores=True)))
        case b"list":
            write.rpush(key, *await source.lrange(key, 0, -1))
        case _:
            write.restore(key, 0, await source.dump(key))
    if (milliseconds := await source.pttl(key)) > 0:
        write.pexpire(key, milliseconds)
    await write.execute()
