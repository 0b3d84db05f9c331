"""In Redis: when each grower's plan is next to be checked for an alert."""

from collections.abc import Iterable
from datetime import datetime
from zlib import crc32

from redis.asyncio import Redis

from wheatblend.store.agenda import Agenda, Due
from wheatblend_schemas.events.envelope import Account


class Checks(Agenda):
    """The accounts are shared out over the `partitions` of the alerts topic, and so over the hosts."""

    def __init__(self, redis: Redis, prefix: str, partitions: int) -> None:
        super().__init__(redis, lambda partition: f"{prefix}:alerts:agenda:{partition}")
        self._partitions = partitions

    async def add(self, accounts: Iterable[Account], time: datetime, *, extra: bool = False) -> None:
        """An `extra` check is not merged into an earlier ordinary one."""
        keys, suffix = (account.key for account in accounts), "/extra" if extra else ""
        await self.schedule((crc32(key.encode()) % self._partitions, key + suffix, time) for key in keys)


def account_of(due: Due) -> Account:
    return Account.from_key("/".join(due.item.split("/")[:2]))
