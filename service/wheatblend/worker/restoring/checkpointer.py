"""Copying what has changed in Redis to the compacted checkpoints topic, so that a restore stays short."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from zlib import crc32

import structlog
from prometheus_client import Counter

from wheatblend.kafka.cluster import describe
from wheatblend.kafka.sender import Outgoing, Sender, TooLarge
from wheatblend.planning.offers import OFFERS_KEPT
from wheatblend.settings.service import Settings
from wheatblend.store.checkpoints import CheckpointStore, Freshness, Listing
from wheatblend.store.past_bids import set_aside_past_bids
from wheatblend.store.records import read
from wheatblend.store.writing import Store
from wheatblend.worker.restoring.checkpoint_records import (
    MARK_KEY,
    Checkpoint,
    Key,
    Mark,
    facts_records,
    plan_records,
)
from wheatblend.worker.restoring.recovery import StoreRecovery
from wheatblend_schemas.events.envelope import Account, Topic

CHECKPOINTS = Counter("wheatblend_checkpoints", "Checkpoints completed.")

_LOOKED_AT_TOGETHER, _COPIED_TOGETHER = 200, 25
_LOOKS_IN_AN_INTERVAL = 10
UNCOPIED_PLANS_EACH, _UNCOPIED_SECONDS = 3, 600
"""The plans topic has every plan too, so copies wait until a restore would have this much of it to read."""

log = structlog.get_logger()


@dataclass(frozen=True)
class Checkpointer:
    """Workers take turns by a lease. It only saves work: two that write at once do no harm."""

    settings: Settings
    recovery: StoreRecovery
    sender: Sender
    is_busy: Callable[[], bool]

    async def run(self) -> None:
        while True:
            await asyncio.sleep(self.settings.checkpoint_seconds / _LOOKS_IN_AN_INTERVAL)
            await self.recovery.use(self._take_turn)

    async def _take_turn(self, store: Store) -> None:
        interval = self.settings.checkpoint_seconds
        if not await store.lease("checkpoint", 3 * interval):
            return
        try:
            # Plans come first, but a steady feed may put a checkpoint off by only one more interval.
            for _ in range(_LOOKS_IN_AN_INTERVAL):
                if self.is_busy():
                    await asyncio.sleep(interval / _LOOKS_IN_AN_INTERVAL)
            await self.recovery.compare_with_kafka()
            await set_aside_past_bids(store, datetime.now(UTC))
            await write_checkpoint(self.settings, store, self.sender)
        finally:
            await store.renew_lease("checkpoint", interval)


async def write_checkpoint(settings: Settings, store: Store, sender: Sender) -> None:
    """Copy each subject that has changed, and then write a mark with the offsets read before the first."""
    began, copies = time.monotonic(), CheckpointStore(store)
    cluster = await describe(settings, [Topic.CHECKPOINTS])
    offsets: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for (topic, partition), offset in sorted((await store.offsets(cluster.id)).items()):
        if topic != settings.topic(Topic.CHECKPOINTS):
            offsets[topic][partition] = offset
    highest = max(await store.highest_version(), store.floor)
    last_mark, plans = await copies.mark(), settings.topic(Topic.PLANS)
    last, with_plans = read(Mark, last_mark), True
    if last and last.cluster == cluster.id and plans in offsets:
        covered = last.offsets.get(plans, {})
        if not (with_plans := await _plans_are_due(copies, covered, offsets[plans])):
            offsets[plans] = covered
    mark = Mark(cluster=cluster.id, offsets=offsets, highest_version=highest).model_dump_json().encode()
    if cluster.missing or not offsets or mark == last_mark:
        return

    writer = _Writer(copies, sender, len(cluster.partitions[Topic.CHECKPOINTS]))
    subjects = await copies.subjects()
    for start in range(0, len(subjects), _LOOKED_AT_TOGETHER):
        looked_at = await copies.freshness(subjects[start : start + _LOOKED_AT_TOGETHER])
        if not with_plans:
            looked_at = [each._replace(last_offer=each.listing.last_offer) for each in looked_at]
        changed = [each for each in looked_at if _facts_changed(each) or _plan_changed(each)]
        for first in range(0, len(changed), _COPIED_TOGETHER):
            await writer.copy(changed[first : first + _COPIED_TOGETHER])
    if writer.complete:
        await store.check()
        await store.record(
            [], await sender.deliver([Outgoing(Topic.CHECKPOINTS, MARK_KEY, mark, partition=0)])
        )
        await copies.set_mark(mark)
        if with_plans:
            await copies.plans_were_copied()
        CHECKPOINTS.inc()
        seconds = round(time.monotonic() - began, 2)
        size = {"records": writer.records, "bytes": writer.bytes}
        log.info("checkpoint_written", **size, with_plans=with_plans, seconds=seconds)


async def _plans_are_due(
    copies: CheckpointStore, covered: Mapping[int, int], published: Mapping[int, int]
) -> bool:
    if any(offset > published.get(partition, 0) for partition, offset in covered.items()):
        return True  # The topic has been made again, and the old mark would have every restore read all.
    uncopied = sum(published.values()) - sum(covered.values())
    return uncopied > 0 and (
        uncopied >= UNCOPIED_PLANS_EACH * await copies.account_count()
        or await copies.seconds_plans_have_waited() >= _UNCOPIED_SECONDS
    )


def _facts_changed(each: Freshness) -> bool:
    return each.revision is None or each.revision != each.listing.revision


def _plan_changed(each: Freshness) -> bool:
    """Only a change of lots counts. A restore values the plan at the latest prices anyway."""
    return each.last_offer != each.listing.last_offer


def _listed(listing: Listing, *kinds: str) -> list[str]:
    return [key for key in listing.records if Key.parse(key).kind in kinds]


def _version(key: str) -> int:
    return int(Key.parse(key).content)


@dataclass
class _Change:
    """What to do with one subject's records."""

    found: Freshness
    add: dict[str, Checkpoint] = field(default_factory=dict)
    delete: list[str] = field(default_factory=list)

    def replace(self, kind: str, records: Mapping[str, Checkpoint]) -> None:
        self.add |= {key: record for key, record in records.items() if key not in self.found.listing.records}
        self.delete += [key for key in _listed(self.found.listing, kind) if key not in records]


@dataclass
class _Writer:
    copies: CheckpointStore
    sender: Sender
    partitions: int
    complete: bool = True
    records: int = 0
    bytes: int = 0

    async def copy(self, found: Sequence[Freshness]) -> None:
        changes = await self._changes(found)
        added = await asyncio.to_thread(self._pack, changes)
        deleted = [
            Outgoing(Topic.CHECKPOINTS, key.encode(), None, partition=change.found.listing.records[key])
            for change in changes
            for key in change.delete
        ]
        try:
            positions = await self.sender.deliver(added)
        except TooLarge as error:
            log.error("checkpoint_refused", error=str(error))
            self.complete = False
            return
        positions += await self.sender.deliver(deleted)
        await self.copies.write_listings({change.found.subject: self._listing(change) for change in changes})
        await self.copies.store.record([], positions)
        self.records += len(added)
        self.bytes += sum(len(record.value or b"") for record in added)

    async def _changes(self, found: Sequence[Freshness]) -> list[_Change]:
        changes = {each.subject: _Change(each) for each in found}
        subjects = [each.subject for each in found if _facts_changed(each)]
        for subject, facts in zip(subjects, await self.copies.facts(subjects), strict=True):
            if facts.entries:
                changes[subject].replace("facts", facts_records(subject, facts))
            elif (await self.copies.store.market(subject.market)).retired:
                changes[subject].delete += changes[subject].found.listing.records

        copied = {
            each.subject: max(map(_version, _listed(each.listing, "plan")), default=0)
            for each in found
            if _plan_changed(each)
        }
        for account, copy in zip(copied, await self.copies.plans(copied), strict=True):
            if copy and copy.offers:
                change = changes[account]
                change.replace("plan", plan_records(account, copy))
                # Each holds at least one offer, so the newest few hold all that Redis keeps.
                past = sorted(_listed(change.found.listing, "past"), key=_version, reverse=True)
                change.delete += past[OFFERS_KEPT - 1 :]
        return list(changes.values())

    def _pack(self, changes: Sequence[_Change]) -> list[Outgoing]:
        return [
            Outgoing(
                Topic.CHECKPOINTS,
                key.encode(),
                record.pack(),
                partition=self._partition(change.found.subject),
            )
            for change in changes
            for key, record in change.add.items()
        ]

    def _listing(self, change: _Change) -> Listing:
        subject, listing, revision, last_offer = change.found
        records = {key: partition for key, partition in listing.records.items() if key not in change.delete}
        records |= dict.fromkeys(change.add, self._partition(subject))
        return Listing(records=records, revision=revision, last_offer=last_offer)

    def _partition(self, subject: Account) -> int:
        """One for all of a subject's records, so that a restore can take the partitions one at a time."""
        return crc32(subject.key.encode()) % self.partitions
