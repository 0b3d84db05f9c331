"""In Redis: the last alert of each grower."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from redis.asyncio import Redis

from wheatblend.store.scripts import Call, Scripts
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised
from wheatblend_schemas.values import Record

_CLAIM = """
if redis.call('GET', key.epoch) ~= arg.epoch then return 0 end
if tonumber(redis.call('HGET', key.account, 'sequence') or 0) + 1 ~= tonumber(arg.sequence) then return 0 end
redis.call('HSET', key.account, 'sequence', arg.sequence, 'told', arg.record, 'unsent', 1)
return 1
"""
_CONFIRM = """
if redis.call('HGET', key.account, 'sequence') == arg.sequence then
  redis.call('HSET', key.account, 'unsent', 0)
end
"""
_RESTORE = """
if tonumber(redis.call('HGET', key.account, 'sequence') or 0) > tonumber(arg.sequence) then return end
redis.call('HSET', key.account, 'sequence', arg.sequence, 'told', arg.record, 'unsent', 0)
"""


class StoredAlert(Record):
    format: Literal[1] = 1
    alert: Event[AlertRaised]


class Progress(NamedTuple):
    sequence: int
    """Of the last alert; 0 if there is none."""
    unsent: bool
    """It was stored, but the broker has not been seen to confirm it."""


def account_key(prefix: str, account: Account) -> str:
    return f"{prefix}:alerts:account:{account.key}"


class LastAlerts:
    def __init__(self, redis: Redis, prefix: str) -> None:
        self._redis: Any = redis
        self._scripts, self._prefix = Scripts(redis), prefix
        self._epoch_key = f"{prefix}:alerts:epoch"

    async def epoch(self) -> str:
        """The store's epoch when the alerts topic was last read back."""
        epoch: bytes = await self._redis.get(self._epoch_key) or b""
        return epoch.decode()

    async def begin(self, epoch: str) -> None:
        await self._redis.set(self._epoch_key, epoch)

    async def progress(self, accounts: Sequence[Account]) -> list[Progress]:
        async with self._redis.pipeline(transaction=False) as batch:
            for account in accounts:
                batch.hmget(account_key(self._prefix, account), "sequence", "unsent")
            return [
                Progress(int(sequence or 0), unsent == b"1") for sequence, unsent in await batch.execute()
            ]

    async def get(self, account: Account) -> Event[AlertRaised] | None:
        record = await self._redis.hget(account_key(self._prefix, account), "told")
        return StoredAlert.model_validate_json(record).alert if record else None

    async def claim(self, alerts: Sequence[Event[AlertRaised]], epoch: str) -> list[bool]:
        """Store each new alert, unless another host has been first or Redis has lost writes meanwhile."""
        calls = [self._call(_CLAIM, alert, record=_record(alert), epoch=epoch) for alert in alerts]
        return [bool(won) for won in await self._scripts.run(calls)]

    async def confirm(self, alerts: Sequence[Event[AlertRaised]]) -> None:
        """The broker has these."""
        await self._scripts.run([self._call(_CONFIRM, alert) for alert in alerts])

    async def restore(self, alert: Event[AlertRaised]) -> None:
        """Store an alert from the topic, unless a later one is known."""
        await self._scripts.run([self._call(_RESTORE, alert, record=_record(alert))])

    async def forget(self, account: Account) -> None:
        await self._redis.delete(account_key(self._prefix, account))

    def _call(self, lua: str, alert: Event[AlertRaised], **more: str) -> Call:
        keys = {"epoch": self._epoch_key, "account": account_key(self._prefix, alert.data.account)}
        return Call(lua, keys, {"sequence": alert.data.sequence, **more})


def _record(alert: Event[AlertRaised]) -> str:
    return StoredAlert(alert=alert).model_dump_json()
