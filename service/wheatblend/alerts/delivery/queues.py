"""In Redis: the alerts that wait for each destination, in order for each grower."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import AwareDatetime
from redis.asyncio import Redis

from wheatblend.alerts.last_alerts import account_key
from wheatblend.store.agenda import Agenda
from wheatblend.store.scripts import Call, Scripts, Value
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised
from wheatblend_schemas.values import Record

# A repeat of an alert that waits, or has been delivered, changes nothing.
_ADD = """
if tonumber(redis.call('HGET', key.account, arg.delivered) or 0) >= tonumber(arg.sequence) then return end
if redis.call('ZCOUNT', key.queue, arg.sequence, arg.sequence) > 0 then return end
redis.call('ZADD', key.queue, arg.sequence, arg.delivery)
redis.call('ZADD', key.agenda, 'NX', arg.now, arg.route)
"""
_TAKE = """
local due = tonumber(redis.call('ZSCORE', key.agenda, arg.route) or '')
if not due or due > tonumber(arg.now) then return {} end
local delivery = redis.call('ZRANGE', key.queue, 0, 0)[1]
if not delivery then redis.call('ZREM', key.agenda, arg.route) return {} end
redis.call('ZADD', key.agenda, arg.lease_end, arg.route)
return {delivery, redis.call('HGET', key.account, arg.attempts) or '0'}
"""
_POSTPONE = """
redis.call('HSET', key.account, arg.attempts, arg.failures)
redis.call('ZADD', key.agenda, 'XX', arg.next_attempt, arg.route)
"""
_MARK_DELIVERED = """
if tonumber(redis.call('HGET', key.account, arg.delivered) or 0) < tonumber(arg.sequence) then
  redis.call('HSET', key.account, arg.delivered, arg.sequence)
end
"""
_REMOVE = """
redis.call('HDEL', key.account, arg.attempts)
redis.call('ZREMRANGEBYSCORE', key.queue, arg.sequence, arg.sequence)
if redis.call('ZCARD', key.queue) == 0 then redis.call('ZREM', key.agenda, arg.route)
else redis.call('ZADD', key.agenda, arg.now, arg.route) end
"""


class QueuedAlert(Record):
    """The stored form of a queued alert, with its place on the topic."""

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
    """A queue for each route, and an agenda of the routes that have a delivery, by their next attempt."""

    def __init__(self, redis: Redis, prefix: str) -> None:
        self._scripts, self._prefix = Scripts(redis), prefix
        self._agenda = Agenda(redis, lambda partition: f"{prefix}:alerts:round:{partition}")

    async def add(self, deliveries: Iterable[tuple[Route, QueuedAlert]]) -> None:
        await self._scripts.run(
            [
                self._call(
                    _ADD,
                    route,
                    sequence=delivery.alert.data.sequence,
                    delivery=delivery.model_dump_json(),
                    now=delivery.queued,
                )
                for route, delivery in deliveries
            ]
        )

    async def due(self, partitions: Collection[int], now: datetime) -> list[Route]:
        """All of them: under a limit, those of one dead endpoint would hide the rest."""
        routes = []
        for due in await self._agenda.due(partitions, now):
            destination, _, key = due.item.partition(":")
            routes.append(Route(due.partition, destination, Account.from_key(key)))
        return routes

    async def take(self, route: Route, now: datetime, lease_end: datetime) -> tuple[QueuedAlert, int] | None:
        """The route's oldest delivery and how often it has failed, if it is still due.

        Until `lease_end` it is due for no one, so a host that takes over the partition makes no second call.
        """
        (found,) = await self._scripts.run([self._call(_TAKE, route, now=now, lease_end=lease_end)])
        return (QueuedAlert.model_validate_json(found[0]), int(found[1])) if found else None

    async def postpone(self, route: Route, failures: int, until: datetime) -> None:
        await self._scripts.run([self._call(_POSTPONE, route, failures=failures, next_attempt=until)])

    async def remove(self, route: Route, sequence: int, now: datetime, *, delivered: bool) -> None:
        lua = _MARK_DELIVERED + _REMOVE if delivered else _REMOVE
        await self._scripts.run([self._call(lua, route, sequence=sequence, now=now)])

    async def mark_delivered(self, sequences: Mapping[Route, int]) -> None:
        await self._scripts.run([self._call(_MARK_DELIVERED, to, sequence=n) for to, n in sequences.items()])

    def _call(self, lua: str, route: Route, **more: Value | datetime) -> Call:
        keys = {
            "agenda": self._agenda.key(route.partition),
            "queue": f"{self._prefix}:alerts:parcels:{route.name}",
            "account": account_key(self._prefix, route.account),
        }
        fields = {name: f"{name}:{route.destination}" for name in ("delivered", "attempts")}
        given = {name: self._agenda.score(v) if isinstance(v, datetime) else v for name, v in more.items()}
        return Call(lua, keys, {"route": route.name, **fields, **given})
