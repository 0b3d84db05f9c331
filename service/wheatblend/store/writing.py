"""Writing to a store that has been found trustworthy, for as long as it stays so."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache, cached_property
from hashlib import sha1
from secrets import token_hex
from typing import Any, NamedTuple

from redis.asyncio import Redis
from redis.exceptions import NoScriptError

from wheatblend.errors import Unavailable
from wheatblend.kafka.sender import Outgoing, outgoing
from wheatblend.planning.case import Last, Notes, Outcome
from wheatblend.planning.commits import OFFERS_KEPT, Offer
from wheatblend.planning.facts import Facts
from wheatblend.positions import Position
from wheatblend.store import scripts
from wheatblend.store.reading import Head, StoreReader
from wheatblend.store.records import HISTORY_KEPT, Summary, pack_offer, read
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged

_RESEND_SECONDS = 10


def new_token() -> str:
    """Revisions and turns are random, not counted, so that none comes twice after a loss of writes."""
    return token_hex(8)


class StaleStore(Unavailable):
    """Redis has been emptied, restarted or restored since it was last found trustworthy."""


class Recorded(IntEnum):
    MARKET_RETIRED = 0
    DONE = 1
    OVERTAKEN = 2


@dataclass(frozen=True)
class Decision:
    """An outcome, with what it was decided from."""

    head: Head
    outcome: Outcome
    partition: int
    """Of the replans topic: whose agendas the account goes on."""
    turn: str = field(default_factory=new_token)

    @property
    def due(self) -> float | str:
        return self.outcome.due.timestamp() if self.outcome.due else ""

    @cached_property
    def records(self) -> list[Outgoing]:
        """Encoded once, so that what is stored is what is sent."""
        return [outgoing(event) for event in self.outcome.events]


class _Call(NamedTuple):
    script: str
    keys: Sequence[str]
    arguments: Sequence[str | bytes | float]


@cache
def _sha(script: str) -> str:
    return sha1(script.encode(), usedforsecurity=False).hexdigest()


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
        self.stale = False
        self._clock = 0

    def last(self, head: Head) -> Last:
        """What was last published, as this epoch must see it."""
        notes, status = read(Notes, head.notes) or Notes(), read(Event[StatusChanged], head.status)
        if head.epoch != self.epoch_name:
            # A paused worker may yet publish from before the restore, so all is said again, above the floor.
            notes, status = notes.model_copy(update={"facts": ""}), None
        return Last(
            plan=read(Event[PlanPublished], head.plan),
            status=status,
            notes=notes,
            version=max(head.version, self.floor),
            status_version=max(head.status_version, self.floor),
        )

    async def check(self) -> None:
        await self._run([_Call(scripts.TICK, (), ())])

    async def record(self, batch: Sequence[Facts], applied: Iterable[Position] = ()) -> list[Recorded]:
        """Keep the later of each fact, and only then note how far the topics have been applied."""
        results = await self._run([self._recording(facts, "*") for facts in batch]) if batch else []
        # Apart, since a transaction goes on past a script that fails, and a restore would skip its facts.
        if positions := list(applied):
            await self._run([self._advance(positions)])
        return [Recorded(result) for result in results]

    async def record_if_unchanged(self, facts: Facts, revision: str) -> Recorded:
        return Recorded((await self._run([self._recording(facts, revision)]))[0])

    async def save(self, decisions: Sequence[Decision]) -> list[bool]:
        """Compare and set: each is saved unless another save, a commit or a release has overtaken it."""
        return [bool(saved) for saved in await self._run([self._saving(decision) for decision in decisions])]

    async def confirm(self, decisions: Iterable[Decision], sent: Iterable[Position]) -> None:
        """Note that the broker has these decisions' events, so that they need not be sent again."""
        calls = []
        for decision in decisions:
            account = decision.head.account
            keys = [self._keys.account(account, "state"), self._keys.agenda("due", decision.partition)]
            calls.append(_Call(scripts.CONFIRM, keys, [decision.turn, account.key, decision.due]))
        await self._run([*calls, self._advance(sent)])

    async def note_attempts(self, account: Account, attempts: int) -> None:
        await self._run([_Call(scripts.ATTEMPT, [self._keys.account(account, "state")], [attempts])])

    async def adopt(
        self, events: Sequence[tuple[Event[PlanPublished] | Event[StatusChanged], bytes]]
    ) -> None:
        """Take back what was published, unless a higher version is stored."""
        await self._run(
            [self._keeping(scripts.ADOPT, e.data.account, new_token(), [(e, v)]) for e, v in events]
        )

    async def purge(self, account: Account, partition: int) -> None:
        keys = [
            *self._market_keys(account),
            *self._agenda_keys(partition),
            *self._keys.all_of(account),
        ]
        await self._run([_Call(scripts.PURGE, keys, [account.grower, account.key])])

    async def finish_restore(self, floor: int) -> None:
        await self._run([_Call(scripts.FINISH_RESTORE, (), [floor])])

    def _recording(self, facts: Facts, revision: str) -> _Call:
        keys = [self._keys.markets, *(self._keys.market(facts.market, part) for part in ("facts", "growers"))]
        if facts.grower is not None:
            account = Account(facts.grower, facts.market)
            keys += [self._keys.account(account, part) for part in ("facts", "loads", "answers")]
        pairs = (text for pair in facts.entries.items() for text in pair)
        return _Call(scripts.RECORD, keys, [facts.market, facts.grower or "", revision, new_token(), *pairs])

    def _advance(self, applied: Iterable[Position]) -> _Call:
        ends: dict[str, int] = {}
        for topic, partition, offset in applied:
            name = f"{topic}:{partition}"
            ends[name] = max(offset + 1, ends.get(name, 0))
        pairs = [str(item) for pair in ends.items() for item in pair]
        return _Call(scripts.ADVANCE, [self._keys.offsets], pairs)

    def _keeping(self, script: str, account: Account, turn: str, events: Iterable[tuple[Any, Any]]) -> _Call:
        plan: list[Any] = [0, "", "", ""]
        status: list[Any] = [0, ""]
        for event, value in events:
            data = event.data
            if isinstance(data, PlanPublished):
                offer = "" if data.change == "repriced" else pack_offer(Offer.of(data))
                plan = [data.version, value, Summary.of(event).model_dump_json(), offer]
            else:
                status = [data.version, value]
        keys = [self._keys.account(account, part) for part in ("state", "history", "offers")]
        arguments = [account.grower, turn, *plan, *status, HISTORY_KEPT, OFFERS_KEPT]
        return _Call(script, [*keys, *self._market_keys(account)], arguments)

    def _saving(self, decision: Decision) -> _Call:
        head, outcome, account = decision.head, decision.outcome, decision.head.account
        events = zip(outcome.events, (record.value for record in decision.records), strict=True)
        script, keys, arguments = self._keeping(scripts.SAVE, account, decision.turn, events)
        # Until its events are confirmed the account is due soon, in case this worker dies first.
        due = time.time() + _RESEND_SECONDS if outcome.events else decision.due
        # The plans with the most slices left are refined first.
        refine = -outcome.notes.slices_left or ""
        notes, hint = outcome.notes.model_dump_json(), outcome.warm_state or ""
        return _Call(
            script,
            [*keys, self._keys.account(account, "facts"), *self._agenda_keys(decision.partition)],
            [*arguments, head.turn, head.commits, notes, hint, account.key, due, refine],
        )

    def _market_keys(self, account: Account) -> list[str]:
        return [self._keys.market(account.market, part) for part in ("growers", "summaries", "statuses")]

    def _agenda_keys(self, partition: int) -> list[str]:
        return [self._keys.agenda(agenda, partition) for agenda in ("due", "refine")]

    async def _run(self, calls: Sequence[_Call]) -> list[int]:
        """Run guarded scripts in one round trip. If this raises, any of them may still have run."""
        if not self.stale:
            answers = await self._send(calls, self._clock)
            if any(isinstance(answer, NoScriptError) for answer in answers):
                for script in {call.script for call in calls}:
                    await self._redis.script_load(script)
                answers = await self._send(calls, self._clock)
            for answer in answers:
                if isinstance(answer, Exception):
                    raise answer
                self.stale |= answer[0] < 0
                self._clock = max(self._clock, answer[0])
        if self.stale:
            raise StaleStore("Redis may have lost writes")
        return [result for _, result in answers]

    async def _send(self, calls: Sequence[_Call], clock: int) -> list[Any]:
        async with self._redis.pipeline() as batch:
            for script, keys, arguments in calls:
                guard = (self.epoch_name, clock)
                batch.evalsha(_sha(script), 1 + len(keys), self._keys.marker, *keys, *guard, *arguments)
            return list(await batch.execute(raise_on_error=False))
