"""Writing to a store that has been found complete, for as long as it stays so."""

from collections.abc import Iterable, Sequence
from typing import Any

from redis.asyncio import Redis

from wheatblend.planning.case import Last
from wheatblend.planning.facts import Facts
from wheatblend.planning.state import PlanningState
from wheatblend.positions import Position
from wheatblend.store import recording, saving
from wheatblend.store.guard import Guard
from wheatblend.store.marker import finish_restore_call
from wheatblend.store.reading import Snapshot, StoreReader
from wheatblend.store.recording import Recorded as Recorded
from wheatblend.store.records import read
from wheatblend.store.saving import Encoded
from wheatblend.store.saving import PlanUpdate as PlanUpdate
from wheatblend.store.scripts import Call
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged

_KEYS_AUDITED_AT_ONCE = 500


class Store(StoreReader):
    """The store in one epoch. Once that is over, every write raises StaleStore and changes nothing.

    What was read through one Store is only written through the same, so no decision made from a store that
    has lost facts can be saved, and none that is not saved is published.
    """

    def __init__(self, redis: Redis, prefix: str, epoch: str, floor: int = 0) -> None:
        super().__init__(redis, prefix)
        self.epoch_name = epoch
        self.floor = floor
        """Versions that may have been given out in an earlier epoch go up to this."""
        self._guard = Guard(redis, self.keys, epoch)
        self._audit_cursor = 0

    @property
    def stale(self) -> bool:
        return self._guard.stale

    @property
    def redis(self) -> Any:
        """For reading. Every write goes through `run`."""
        return self._redis

    async def run(self, calls: Sequence[Call]) -> list[Any]:
        """Run scripts under the guard, in one transaction, and give their replies (0 for none).

        A script must do no harm if run twice, since its reply may be lost. Give it every key that the
        decision was read from, even those it does not write: the guard checks that none has gone missing.
        """
        return await self._guard.run(calls)

    def last(self, snapshot: Snapshot) -> Last:
        """What was last published, as this epoch must see it."""
        state = read(PlanningState, snapshot.state) or PlanningState()
        status = read(Event[StatusChanged], snapshot.status)
        if snapshot.epoch != self.epoch_name:
            state, status = state.restored(), None
        return Last(
            plan=read(Event[PlanPublished], snapshot.plan),
            status=status,
            state=state,
            version=max(snapshot.version, self.floor),
            status_version=max(snapshot.status_version, self.floor),
        )

    async def check(self, *accounts: Account) -> None:
        """Raise StaleStore if the epoch is over, or a key of these accounts or their markets is missing."""
        about = [self.keys.of_account(account) | self.keys.of_market(account.market) for account in accounts]
        await self.run([Call("", keys) for keys in about or [{}]])

    async def audit(self) -> None:
        """Check the next stretch of the inventory, so that the loss of a key nobody uses is noticed too."""
        self._audit_cursor, names = await self._redis.hscan(
            self.keys.inventory, self._audit_cursor, count=_KEYS_AUDITED_AT_ONCE
        )
        await self.run([Call("", more_keys=list(names))])

    async def lease(self, name: str, seconds: float) -> bool:
        """Whether this caller is the first to take it. A lease shares out work, and protects nothing."""
        return bool(await self._redis.set(self.keys.lease(name), 1, nx=True, px=round(1000 * seconds)))

    async def renew_lease(self, name: str, seconds: float) -> None:
        await self._redis.pexpire(self.keys.lease(name), round(1000 * seconds))

    async def record(self, batch: Sequence[Facts], applied: Iterable[Position] = ()) -> list[Recorded]:
        """Keep the later of each fact, and only then note how far the topics have been applied."""
        results = await self.run([recording.record_call(self.keys, facts) for facts in batch])
        # Apart, since a transaction goes on past a script that fails, and a restore would skip its facts.
        if positions := list(applied):
            await self.run([recording.advance_call(self.keys, positions)])
        return [Recorded(result) for result in results]

    async def save(self, updates: Sequence[PlanUpdate]) -> list[bool]:
        """Compare and set: each is saved unless another save, a commit or a release has overtaken it."""
        return list(map(bool, await self.run([saving.save_call(self.keys, update) for update in updates])))

    async def confirm(self, updates: Iterable[PlanUpdate], sent: Iterable[Position]) -> None:
        """Note that the broker has these updates' events, so that they need not be sent again."""
        calls = [saving.confirm_call(self.keys, update) for update in updates]
        await self.run([*calls, recording.advance_call(self.keys, sent)])

    async def note_attempts(self, account: Account, attempts: int) -> None:
        await self.run([saving.attempts_call(self.keys, account, attempts)])

    async def adopt(self, events: Sequence[Encoded]) -> None:
        """Take back what was published, unless a higher version is stored."""
        await self.run([saving.adopt_call(self.keys, event) for event in events])

    async def purge(self, account: Account, partition: int) -> None:
        await self.run([saving.purge_call(self.keys, account, partition)])

    async def finish_restore(self, floor: int) -> None:
        await self.run([finish_restore_call(floor)])
