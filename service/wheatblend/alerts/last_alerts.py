"""In Redis: what each grower was last told, and when each is next to be looked at."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple
from zlib import crc32

from redis.asyncio import Redis

from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised
from wheatblend_schemas.values import Record

# KEYS: agenda. ARGV: account, time. An entry never moves later, so a steady stream of plans starves no one.
# But it always moves, which is how _FINISH knows that it was asked for again.
_SCHEDULE = """
local held = tonumber(redis.call('ZSCORE', KEYS[1], ARGV[1]) or '')
local due = math.min(tonumber(ARGV[2]), held and held - 1 or math.huge)
redis.call('ZADD', KEYS[1], string.format('%.0f', due), ARGV[1])
"""
# KEYS: agenda. ARGV: account, the time under which it was taken, its next time or ''.
_FINISH = """
if tonumber(redis.call('ZSCORE', KEYS[1], ARGV[1]) or '') ~= tonumber(ARGV[2]) then return 0 end
if ARGV[3] == '' then return redis.call('ZREM', KEYS[1], ARGV[1]) end
return redis.call('ZADD', KEYS[1], ARGV[3], ARGV[1])
"""
# KEYS: epoch, account. ARGV: the caller's epoch, the alert's sequence, its record.
_CLAIM = """
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
if tonumber(redis.call('HGET', KEYS[2], 'sequence') or 0) + 1 ~= tonumber(ARGV[2]) then return 0 end
redis.call('HSET', KEYS[2], 'sequence', ARGV[2], 'told', ARGV[3], 'unsent', 1)
return 1
"""
# KEYS: account. ARGV: the sequence of an alert that is on the topic, its record.
_REMEMBER = """
if tonumber(redis.call('HGET', KEYS[1], 'sequence') or 0) > tonumber(ARGV[1]) then return 0 end
redis.call('HSET', KEYS[1], 'sequence', ARGV[1], 'told', ARGV[2], 'unsent', 0)
return 1
"""


class StoredAlert(Record):
    """The stored form of a grower's last alert."""

    format: Literal[1] = 1
    alert: Event[AlertRaised]


class AgendaEntry(NamedTuple):
    agenda: str
    entry: str
    due: int

    @property
    def account(self) -> Account:
        return Account.from_key("/".join(self.entry.split("/")[:2]))


class LastAlert(NamedTuple):
    record: bytes | None
    unsent: bool
    """The alert was stored, but the broker has not been seen to confirm it."""

    @property
    def alert(self) -> Event[AlertRaised] | None:
        return StoredAlert.model_validate_json(self.record).alert if self.record else None


def milliseconds(time: datetime) -> int:
    return int(time.timestamp() * 1000)


def account_key(prefix: str, account: Account) -> str:
    return f"{prefix}:alerts:account:{account.key}"


class LastAlerts:
    """There is an agenda for each of the `partitions` of the alerts topic, run by that partition's owner."""

    def __init__(self, redis: Redis, prefix: str, partitions: int) -> None:
        self._redis: Any = redis
        self._prefix, self._partitions = prefix, partitions
        self._epoch_key = f"{prefix}:alerts:epoch"

    async def epoch(self) -> str:
        """The store's epoch when the alerts topic was last read back."""
        epoch: bytes = await self._redis.get(self._epoch_key) or b""
        return epoch.decode()

    async def begin(self, epoch: str) -> None:
        await self._redis.set(self._epoch_key, epoch)

    async def schedule(self, times: Mapping[Account, datetime]) -> None:
        async with self._redis.pipeline() as batch:
            for account, time in times.items():
                batch.eval(_SCHEDULE, 1, self._agenda_of(account), account.key, milliseconds(time))
            await batch.execute()

    async def schedule_extra(self, account: Account, time: datetime) -> None:
        """A look that no earlier one can stand in for."""
        await self._redis.zadd(self._agenda_of(account), {f"{account.key}/extra": milliseconds(time)})

    async def due(self, partitions: Collection[int], now: datetime, most: int) -> list[AgendaEntry]:
        """Those that have waited longest, up to `most` from each agenda."""
        agendas = [self._agenda(partition) for partition in partitions]
        async with self._redis.pipeline(transaction=False) as batch:
            for agenda in agendas:
                batch.zrangebyscore(agenda, "-inf", milliseconds(now), 0, most, withscores=True)
            return [
                AgendaEntry(agenda, entry.decode(), int(due))
                for agenda, entries in zip(agendas, await batch.execute(), strict=True)
                for entry, due in entries
            ]

    async def finish(self, next_times: Mapping[AgendaEntry, datetime | None]) -> None:
        async with self._redis.pipeline() as batch:
            for (agenda, entry, due), time in next_times.items():
                batch.eval(_FINISH, 1, agenda, entry, due, milliseconds(time) + 1 if time else "")
            await batch.execute()

    async def recall(self, accounts: Sequence[Account]) -> list[LastAlert]:
        async with self._redis.pipeline() as batch:
            for account in accounts:
                batch.hmget(account_key(self._prefix, account), "told", "unsent")
            return [LastAlert(record, unsent == b"1") for record, unsent in await batch.execute()]

    async def claim(self, alert: Event[AlertRaised], epoch: str) -> bool:
        """Store a new alert, unless another host has been first or Redis has been lost meanwhile."""
        keys = (self._epoch_key, account_key(self._prefix, alert.data.account))
        record = StoredAlert(alert=alert).model_dump_json()
        return bool(await self._redis.eval(_CLAIM, 2, *keys, epoch, alert.data.sequence, record))

    async def remember(self, alert: Event[AlertRaised]) -> None:
        """Take note of an alert that the broker has, unless a later one is known."""
        key, record = (
            account_key(self._prefix, alert.data.account),
            StoredAlert(alert=alert).model_dump_json(),
        )
        await self._redis.eval(_REMEMBER, 1, key, alert.data.sequence, record)

    async def forget(self, account: Account) -> None:
        await self._redis.delete(account_key(self._prefix, account))

    def _agenda_of(self, account: Account) -> str:
        return self._agenda(crc32(account.key.encode()) % self._partitions)

    def _agenda(self, partition: int) -> str:
        return f"{self._prefix}:alerts:agenda:{partition}"
