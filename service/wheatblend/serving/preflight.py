"""Checking the servers before any worker is started, so that a wrong setting is one clear error."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import structlog
from redis.asyncio import Redis
from redis.exceptions import AuthenticationError, RedisError, ResponseError

from wheatblend.errors import Unavailable
from wheatblend.kafka.acls import check_groups
from wheatblend.kafka.cluster import describe
from wheatblend.kafka.connection import FETCH_WAIT_MS
from wheatblend.kafka.topics import ensure_topics
from wheatblend.settings.service import Settings
from wheatblend.store.connection import address, connect
from wheatblend.store.marker import read_marker
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Topic

log = structlog.get_logger()


async def check_servers(settings: Settings) -> Settings:
    """Returns the settings, suited to the broker that was found."""
    async with opened_redis(settings, wait=settings.connect_seconds) as redis:
        with suppress(ResponseError):  # Some managed servers forbid INFO.
            memory = await redis.info("memory")
            if memory.get("maxmemory") and memory.get("maxmemory_policy", "").startswith("allkeys"):
                log.warning("unsafe_redis", note="when full it drops facts; set maxmemory-policy noeviction")
    for warning in await ensure_topics(settings):
        log.warning("unsafe_topic", note=warning)
    await check_groups(settings)
    if settings.kafka_fetch_wait_ms or (await describe(settings, [Topic.REPLANS])).id.startswith(
        "mockCluster"
    ):
        return settings
    return settings.model_copy(update={"kafka_fetch_wait_ms": FETCH_WAIT_MS})


@asynccontextmanager
async def opened_redis(settings: Settings, wait: float = 0) -> AsyncIterator[Redis]:
    """A client of a Redis that answered within `wait` seconds. Its errors name the server's address."""
    if not settings.redis_url:
        raise InputError("this command needs WHEATBLEND_REDIS_URL too")
    redis, deadline = connect(settings), time.monotonic() + wait
    try:
        while True:
            try:
                await read_marker(redis, settings.topic_prefix)
                break
            except (RedisError, OSError) as error:
                if isinstance(error, AuthenticationError) or time.monotonic() > deadline:
                    raise RedisError(error) from None
            await asyncio.sleep(0.25)
        yield redis
    except RedisError as error:
        raise Unavailable(f"Redis at {address(settings)} cannot be used: {error}") from None
    finally:
        await redis.aclose()
