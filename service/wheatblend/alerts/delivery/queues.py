"""In Redis: the alerts that wait for each destination, in order for each grower."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any, Literal, NamedTuple

from pydantic import AwareDatetime
from redis.asyncio import Redis

from wheatblend.alerts.last_alerts import account_key, milliseconds
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised
from wheatblend_schemas.values import Record

# Each script's KEYS: the round, the route's deliveries, the account. ARGV: the route, its destination, then…

# …a sequence, the delivery, now. A repeat of an alert that waits, or has been delivered, changes nothing.
_ADD = """
if tonumber(redis.call('HGET', KEYS[3], 'delivered:' .. ARGV[2]) or 0) >= tonumber(ARGV[3]) then return 0 end
if redis.call('ZCOUNT', KEYS[2], ARGV[3], ARGV[3]) > 0 then return 0 end
redis.call('ZADD', KEYS[2], ARGV[3], ARGV[4])
return redis.call('ZADD', KEYS[1], 'NX', ARGV[5], ARGV[1])
"""
# …a sequence, whether it was delivered, now.
_REMOVE = """
local mark = 'delivered:' .. ARGV[2]
if ARGV[4] == '1' and tonumber(redis.call('HGET', KEYS[3], mark) or 0) < tonumber(ARGV[3]) then
  redis.call('HSET', KEYS[3], mark, ARGV[3])
end
redis.call('HDEL', KEYS[3], 'attempts:' .. ARGV[2])
redis.call('ZREMRANGEBYSCORE', KEYS[2], ARGV[3], ARGV[3])
if redis.call('ZCARD', KEYS[2]) == 0 then return redis.call('ZREM', KEYS[1], ARGV[1]) end
return redis.call('ZADD', KEYS[1], ARGV[5], ARGV[1])
"""
# …the attempts that have failed, the time of the next.
_POSTPONE = """
redis.call('HSET', KEYS[3], 'attempts:' .. ARGV[2], ARGV[3])
return redis.call('ZADD', KEYS[1], 'XX', ARGV[4], ARGV[1])
"""
# …now.
_FIRST = """
local due = tonumber(redis.call('ZSCORE', KEYS[1], ARGV[1]) or '')
if not due or due > tonumber(ARGV[3]) then return {} end
local delivery = redis.call('ZRANGE', KEYS[2], 0, 0)[1]
if not delivery then redis.call('ZREM', KEYS[1], ARGV[1]) return {} end
return {delivery, redis.call('HGET', KEYS[3], 'attempts:' .. ARGV[2]) or '0'}
"""


class Delivery(Record):
    """The stored form of an alert on its way, with its place on the topic."""

    format: Literal[1] = 1
    alert: Event[AlertRaised]
    partition: int
    offset: int
    queued: AwareDatetime


class Route(NamedTuple):
    """From one account to one destination. The owner of its partition of the alerts topic serves it."""

    partition: int
    destination: str
    account: Account

    @property
    def name(self) -> str:
        return f"{self.destination}:{self.account.key}"


class DeliveryQueues:
    """Each partition has a round: its routes that have a delivery, by the time of their next attempt."""

    def __init__(self, redis: Redis, prefix: str) -> None:
        self._redis: Any = redis
        self._prefix = prefix

    async def add(self, delivery: Delivery, destinations: Iterable[str]) -> None:
        data, record = delivery.alert.data, delivery.model_dump_json()
        for destination in destinations:
            route = Route(delivery.partition, destination, data.account)
            await self._run(_ADD, route, data.sequence, record, milliseconds(delivery.queued))

    async def due(self, partitions: Collection[int], now: datetime) -> list[Route]:
        """All of them: under a limit, those of one dead endpoint would hide the rest."""
        async with self._redis.pipeline(transaction=False) as batch:
            for partition in partitions:
                batch.zrangebyscore(self._round(partition), "-inf", milliseconds(now))
            rounds = await batch.execute()
        return [
            Route(partition, destination, Account.from_key(key))
            for partition, names in zip(partitions, rounds, strict=True)
            for destination, _, key in (name.decode().partition(":") for name in names)
        ]

    async def first(self, route: Route, now: datetime) -> tuple[Delivery, int] | None:
        """The route's oldest delivery and how often it has failed, if it is still due."""
        found = await self._run(_FIRST, route, milliseconds(now))
        return (Delivery.model_validate_json(found[0]), int(found[1])) if found else None

    async def postpone(self, route: Route, attempts: int, until: datetime) -> None:
        await self._run(_POSTPONE, route, attempts, milliseconds(until))

    async def remove(self, route: Route, delivery: Delivery, now: datetime, *, delivered: bool) -> None:
        await self._run(_REMOVE, route, delivery.alert.data.sequence, int(delivered), milliseconds(now))

    async def _run(self, script: str, route: Route, *arguments: object) -> Any:
        deliveries = f"{self._prefix}:alerts:parcels:{route.name}"
        keys = (self._round(route.partition), deliveries, account_key(self._prefix, route.account))
        return await self._redis.eval(script, len(keys), *keys, route.name, route.destination, *arguments)

    def _round(self, partition: int) -> str:
        return f"{self._prefix}:alerts:round:{partition}"
