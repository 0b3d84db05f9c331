"""The first step of a restore: taking back the checkpoints, and skipping the events that they cover."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from zlib import crc32

import structlog

from wheatblend.kafka.cluster import describe
from wheatblend.kafka.reader import Reader
from wheatblend.positions import Position
from wheatblend.settings.service import Settings
from wheatblend.store.checkpoints import CheckpointStore, FactsCopy, Listing, PlanCopy
from wheatblend.store.marker import read_marker, require_replay_call
from wheatblend.store.records import read
from wheatblend.store.writing import Store
from wheatblend.worker.restoring.checkpoint_records import MARK_KEY, Checkpoint, Key, Mark
from wheatblend.worker.restoring.sharing import Stretch, stretches
from wheatblend_schemas.events.envelope import Account, Topic

_SUBJECTS_TOGETHER = 25

log = structlog.get_logger()


async def restore_checkpoints(settings: Settings, store: Store) -> int:
    """Returns the highest version that the mark knows of."""
    copies = CheckpointStore(store)
    async with Reader(settings, Topic.CHECKPOINTS) as reader:
        if any((await reader.beginnings()).values()):
            await _require_replay(store, "the topic has dropped records; set its cleanup.policy to compact")
        # A worker from before the loss may still be writing. Read on until the mark is not ahead of the rest.
        read_to, mark = None, None
        while (ends := await reader.ends()) != read_to:
            async for stretch in stretches(store, reader, ends):
                await _take_back(copies, stretch)
            read_to, mark = ends, read(Mark, await copies.mark())
    if mark is None:
        return 0
    # A mirrored topic has other offsets.
    if mark.cluster == reader.cluster_id and not (await read_marker(store.redis, store.keys.prefix)).replay:
        await _skip_covered(settings, store, mark)
    return mark.highest_version


async def _skip_covered(settings: Settings, store: Store, mark: Mark) -> None:
    topics = [topic for topic in Topic if settings.topic(topic) in mark.offsets]
    async with Reader(settings, *(await describe(settings, topics)).partitions) as reader:
        ends = await reader.ends()
    covered = {(topic, number): at for topic, row in mark.offsets.items() for number, at in row.items()}
    if any(offset > ends.get(partition, 0) for partition, offset in covered.items()):
        await _require_replay(store, "the other topics are shorter than the checkpoints say")
    else:
        await store.record([], [Position(*partition, offset - 1) for partition, offset in covered.items()])


async def _require_replay(store: Store, reason: str) -> None:
    log.warning("checkpoints_incomplete", reason=reason, note="the topics are read from their start")
    await store.run([require_replay_call()])


async def _take_back(copies: CheckpointStore, stretch: Stretch) -> None:
    # Compacted here first, since the broker never compacts the newest records.
    live: dict[bytes, bytes] = {}
    async for records in stretch.batches():
        for record in records:
            if record.value is None:
                live.pop(record.key, None)
            else:
                live[record.key or b""] = record.value
    mark = live.pop(MARK_KEY, None)
    by_subject: defaultdict[Account, dict[str, bytes]] = defaultdict(dict)
    for key, value in live.items():
        name = key.decode(errors="replace")
        by_subject[Key.parse(name).subject][name] = value
    subjects = list(by_subject)
    for start in range(0, len(subjects), _SUBJECTS_TOGETHER):
        some = {subject: by_subject[subject] for subject in subjects[start : start + _SUBJECTS_TOGETHER]}
        await _take_back_subjects(copies, some, stretch.partition.partition)
    if mark:
        await copies.set_mark(mark)


async def _take_back_subjects(
    copies: CheckpointStore, values: Mapping[Account, Mapping[str, bytes]], partition: int
) -> None:
    facts, plans, listings = [], {}, {}
    for (subject, packed), listed in zip(values.items(), await copies.listings(list(values)), strict=True):
        records = {key: record for key, value in packed.items() if (record := Checkpoint.unpack(value))}
        if len(records) < len(packed):
            await _require_replay(copies.store, "a record cannot be read")
        own = [FactsCopy(record.entries, record.revision) for record in records.values() if record.entries]
        facts += [(subject, copy) for copy in own]
        if plan := _newest_plan(list(records.values())):
            plans[subject] = plan
        listings[subject] = Listing(
            records=listed.records | dict.fromkeys(records, partition),
            revision=own[0].revision if len(own) == 1 else None,
            last_offer=crc32(plan.offers[max(plan.offers)]) if plan and plan.offers else None,
        )
    await copies.take_back_facts(facts)
    await copies.take_back_plans(plans)
    await copies.write_listings(listings)


def _newest_plan(records: Sequence[Checkpoint]) -> PlanCopy | None:
    newest = max((record for record in records if record.plan), key=lambda r: r.version, default=None)
    if newest is None:
        return None
    history = {n: row for record in records for n, row in record.history.items() if n <= newest.version}
    offers = {n: row for record in records for n, row in record.offers.items() if n <= newest.version}
    return PlanCopy(newest.version, newest.plan, history, offers)
