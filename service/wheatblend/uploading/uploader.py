"""An upload from end to end: read, compare, confirm, keep for undoing, send."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from uuid import uuid4

from redis.asyncio import Redis
from redis.exceptions import RedisError

from wheatblend.planning.facts import NOTHING, Entries, facts_of, value_of
from wheatblend.planning.market import MarketFacts
from wheatblend.store.reading import StoreReader
from wheatblend.store.uploads import KEPT_FOR, UPLOADS_KEPT, ChangedFact, UploadLog, UploadRecord
from wheatblend.uploading.choices import Choices, Kind
from wheatblend.uploading.comparing import Differences, changed_facts, differences, is_same, values_after
from wheatblend.uploading.drafts import UNSOLD, Draft
from wheatblend.uploading.files import File, draft_events, read_file
from wheatblend.uploading.loads import known_loads, to_confirm
from wheatblend.uploading.undoing import draft_undoing
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.envelope import Account, Cause, Data, new_event
from wheatblend_schemas.files.loads import LoadsFile
from wheatblend_schemas.files.tables.table import listed
from wheatblend_schemas.remedies import Message, Remedy
from wheatblend_schemas.source import Source

_WAIT_SECONDS = 2
"""For Redis to answer at all, and afterwards for the workers to record what was sent."""


class NeedsConfirming(InputError):
    """A file that can be read, but seems to be the wrong one."""


class NothingToUndo(InputError):
    pass


@dataclass
class Receipt:
    """What a file does to one grower's facts, or to a market's."""

    grower: str
    file: File
    differences: Differences | None
    """None if the store was away."""
    notices: list[str]
    to_confirm: list[str]
    drafts: list[Draft]
    facts: list[ChangedFact]
    events: list[Cause] = field(default_factory=list)
    upload_id: str | None = None
    """What undoes it. None if nothing was changed, or it could not be kept."""


@dataclass(frozen=True)
class Undone:
    upload_id: str
    file: str
    events: list[Cause]
    restored: list[str]
    changed_since: list[str]
    """These are left as they are."""


class Uploader:
    """Sending needs only Kafka. Without Redis there is no standard, comparison or undoing."""

    def __init__(
        self, redis: Redis | None, prefix: str, send: Callable[..., Awaitable[None]], source: str
    ) -> None:
        self._store = StoreReader(redis, prefix) if redis else None
        self._log = UploadLog(redis, prefix) if redis else None
        self._send, self._source = send, source

    async def upload(
        self,
        kind: Kind,
        source: Source,
        choices: Choices,
        settings_of: Callable[[str], Sequence[Data]] = lambda _: (),
    ) -> list[Receipt]:
        """One receipt for each grower in the file, or one for the market. A bad file sends nothing.

        `settings_of` gives the events to send for a grower ahead of the file's.
        """
        market = await self._market(choices.market, needed=choices.replace)
        standard = market.standard if market else None
        if kind is Kind.CONTRACTS and market and choices.grower and not choices.season:
            choices = _in_the_loads_season(
                choices, await self._entries(Account(choices.grower, choices.market))
            )
        files = await asyncio.to_thread(read_file, kind, source, standard, choices)
        receipts = []
        for grower, file in files.items():
            account = Account(grower, choices.market)
            entries = await self._entries(account) if market else None
            receipts.append(
                await asyncio.to_thread(_receipt, kind, source.name, file, account, entries, choices)
            )
        for receipt in receipts:
            if market is None:
                receipt.notices.append(
                    f"{source.name}: Redis is not at hand, so the file was not checked against the market's "
                    "standard or earlier files, and cannot be undone"
                )
            elif standard is None and kind is not Kind.GRADES:
                receipt.notices.append(
                    f"{source.name}: the market has no standard yet to check the file against"
                )
        if choices.dry_run:
            return receipts
        if not choices.confirm and (reasons := [each for receipt in receipts for each in receipt.to_confirm]):
            raise NeedsConfirming(*reasons)
        for receipt in receipts:
            receipt.drafts[:0] = map(Draft, settings_of(receipt.grower))
        await self._keep(kind, source.name, choices, receipts)
        causes = iter(
            await self._sent([draft for each in receipts for draft in each.drafts], wait=bool(market))
        )
        for receipt in receipts:
            receipt.events = [next(causes) for _ in receipt.drafts]
        return receipts

    async def find(self, scope: Account, upload_id: str | None) -> UploadRecord:
        """The upload with this id, or else the latest that has not been undone."""
        await self._market(scope.market, needed=True)
        assert self._log
        for record in await self._log.recent(scope):
            if upload_id in (None, record.upload_id):
                return record
        which = f"no upload {quote(upload_id)}" if upload_id else "no upload"
        whose = f"grower {quote(scope.grower)} in" if scope.grower else "the whole of"
        raise NothingToUndo(
            f"there is {which} to undo for {whose} market {quote(scope.market)}; "
            f"the last {UPLOADS_KEPT} that changed anything are kept for {KEPT_FOR.days} days"
        )

    async def undo(self, scope: Account, record: UploadRecord) -> Undone:
        """Put back what an upload changed, but for what has been changed again since."""
        by_grower, kind = defaultdict(list), Kind(record.kind)
        for fact in record.facts:
            by_grower[fact.grower].append(fact)
        drafts: list[Draft] = []
        outcome: dict[bool, list[str]] = {True: [], False: []}
        for grower, facts in by_grower.items():
            entries = await self._entries(account := Account(grower, scope.market))
            intact = []
            for fact in facts:
                prefix, _, name = fact.name.partition(":")
                is_intact = fact.name in entries and is_same(prefix, value_of(entries[fact.name]), fact.after)
                intact += [fact] if is_intact else []
                was_nothing = fact.before is None and fact.after == NOTHING
                outcome[is_intact] += [name or prefix] if prefix == kind.fact and not was_nothing else []
            drafts += draft_undoing(kind, account, intact) if intact else []
        events = await self._sent(drafts, wait=True)
        assert self._log
        await self._log.drop(scope, record.upload_id)
        return Undone(record.upload_id, record.file, events, outcome[True], outcome[False])

    async def _market(self, name: str, *, needed: bool) -> MarketFacts | None:
        with suppress(RedisError, TimeoutError):
            async with asyncio.timeout(_WAIT_SECONDS):
                if self._store and await self._store.epoch():
                    return await self._store.market(name)
        if needed:
            raise RedisError("this needs what the service knows, and Redis is away, unset or being restored")
        return None

    async def _entries(self, account: Account) -> Entries:
        assert self._store
        if account.grower:
            return (await self._store.grower(account)).entries
        return (await self._store.market(account.market, with_past_bids=True)).entries

    async def _keep(self, kind: Kind, name: str, choices: Choices, receipts: Sequence[Receipt]) -> None:
        """Before sending, so that an upload that fails half way can be undone too."""
        facts = tuple(fact for receipt in receipts for fact in receipt.facts)
        if not (self._log and facts) or (kind is Kind.GRADES and facts[0].before is None):
            return
        record = UploadRecord(upload_id=uuid4().hex[:12], kind=kind, file=name, facts=facts)
        try:
            await self._log.add(
                Account("" if choices.all_growers else receipts[0].grower, choices.market), record
            )
        except RedisError:
            receipts[0].notices.append(
                f"{name}: Redis did not keep what this changes, so it cannot be undone"
            )
            return
        for receipt in receipts:
            receipt.upload_id = record.upload_id

    async def _sent(self, drafts: Sequence[Draft], *, wait: bool) -> list[Cause]:
        now = datetime.now(UTC)
        events = [
            new_event(each.data, source=self._source + UNSOLD * each.unsold, time=now) for each in drafts
        ]
        await self._send(*events)
        # The next upload is compared with the store, which should show this one by then.
        with suppress(RedisError, TimeoutError):
            async with asyncio.timeout(_WAIT_SECONDS):
                for event in {event.data.key: event for event in events if wait}.values():
                    facts = facts_of(event)
                    while self._log and not await self._log.is_recorded(facts):  # noqa: ASYNC110
                        await asyncio.sleep(0.02)
        return [event.cause for event in events]


def _receipt(
    kind: Kind, name: str, file: File, account: Account, entries: Entries | None, choices: Choices
) -> Receipt:
    drafts = draft_events(kind, file, account, entries, choices.replace)
    receipt = Receipt(account.grower, file, None, list(file.notices), [], drafts, [])
    if entries is None:
        return receipt
    after = values_after(drafts)
    receipt.differences = differences(kind, entries, after)
    receipt.facts = changed_facts(account.grower, entries, after)
    whose = f"{name}, grower {quote(account.grower)}" if choices.all_growers else name
    if kind is not Kind.PRICES and (lacking := receipt.differences.not_in_file):
        text = f"{whose}: the service keeps these {kind}, which the file lacks: {listed(lacking)}"
        receipt.notices.append(Message(text, "; to remove them, give ", Remedy("replace")))
    if isinstance(file, LoadsFile):
        receipt.to_confirm = [
            Message(f"{whose}: {reason}; if it is right, send it with ", Remedy("confirm"))
            for reason in to_confirm(file, entries, choices.replace)
        ]
    return receipt


def _in_the_loads_season(choices: Choices, entries: Entries) -> Choices:
    seasons = {load.tags["season"] for load in known_loads(entries).values() if "season" in load.tags}
    return replace(choices, season=seasons.pop()) if len(seasons) == 1 else choices
