"""Restoring the store from the topics, from wherever it had got to."""

from collections import defaultdict
from heapq import heappush, heappushpop

import structlog
from aiokafka import ConsumerRecord, TopicPartition

from wheatblend.kafka.reader import Offsets, Reader, header
from wheatblend.kafka.sender import CHANGE_HEADER, VERSION_HEADER, Sender
from wheatblend.planning.commits import OFFERS_KEPT
from wheatblend.positions import Position
from wheatblend.settings.service import Settings
from wheatblend.store import records
from wheatblend.store.writing import Store
from wheatblend.worker import metrics
from wheatblend.worker.consuming.intake import Delivery, read
from wheatblend.worker.replan_requests import ReplanRequest, ask_for_market
from wheatblend_schemas.events.envelope import Event, Topic
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged

FACT_TOPICS = (Topic.SETTINGS, Topic.PRICES, Topic.LOADS, Topic.COMMITS)
"""Settings first, so that the loads of a retired market are not stored again."""
_JUMP = 1000
_BATCH = 50

log = structlog.get_logger()


async def restore(settings: Settings, store: Store, sender: Sender) -> None:
    """Bring the store up to the ends of the topics, ask for every grower's replan, and mark it ready."""
    events = 0
    for topic in FACT_TOPICS:
        events += await _restore_facts(settings, store, topic)
    highest = max(
        [await _restore_published(settings, store, topic) for topic in (Topic.PLANS, Topic.STATUSES)]
    )

    async with Reader(settings, Topic.REPLANS) as replans:
        has_run = any((await replans.ends()).values())
        growers = sum(
            [await ask_for_market(store, sender, name, ReplanRequest()) for name in await store.markets()]
        )
        asked_ever = sum((await replans.ends()).values())
    # A paused worker may hold an unsent version just above the highest published, or just above the last
    # floor. Requests only ever add up, so each floor is clear of the last even if nothing came between.
    floor = highest + _JUMP + 2 * asked_ever if has_run or highest else 0
    await store.finish_restore(floor)
    if floor:
        metrics.RESTORES.inc()
    log.info("store_restored", events=events, growers=growers, versions_above=floor)


async def _restore_facts(settings: Settings, store: Store, topic: Topic) -> int:
    count = 0
    async with Reader(settings, topic) as reader:
        start, ends = await store.offsets(reader.cluster_id), await reader.ends()
        for partition, first in (await reader.beginnings()).items():
            if first > start.get(partition, 0):
                log.warning(
                    "events_expired", topic=partition.topic, partition=partition.partition, before=first
                )
        async for fetched in reader.read(start, ends):
            for at in range(0, len(fetched), _BATCH):
                batch = [_delivery(topic, record) for record in fetched[at : at + _BATCH]]
                # What cannot be read is passed over: dead letters are written by the consumer group.
                facts = [facts for delivery in batch if (facts := read(delivery).facts)]
                await store.record(facts, [delivery.position for delivery in batch])
            count += len(fetched)
        await store.record([], _last_positions(ends))
    return count


async def _restore_published(settings: Settings, store: Store, topic: Topic) -> int:
    """Take back each account's latest event and recent changes of lots. Returns the highest version."""
    model = Event[PlanPublished] if topic is Topic.PLANS else Event[StatusChanged]
    async with Reader(settings, topic) as reader:
        start, ends = await store.offsets(reader.cluster_id), await reader.ends()
        wanted, highest = await _worth_reading(reader, start, ends)
        # The second pass parses only those, and starts at the first of them.
        firsts = {partition: min(wanted[partition], default=end) for partition, end in ends.items()}
        async for fetched in reader.read(firsts, ends):
            values = [r.value for r in fetched if r.offset in wanted[TopicPartition(r.topic, r.partition)]]
            if events := [(event, value) for value in values if (event := records.read(model, value))]:
                await store.adopt(events)  # type: ignore[arg-type]
        await store.record([], _last_positions(ends))
    return max(highest, await store.highest_version())


async def _worth_reading(
    reader: Reader, start: Offsets, ends: Offsets
) -> tuple[defaultdict[TopicPartition, set[int]], int]:
    """Goes by headers alone, since a season's plans are far too many to parse."""
    Mark = tuple[int, TopicPartition, int]
    latest: dict[bytes, Mark] = {}
    reblends: defaultdict[bytes, list[Mark]] = defaultdict(list)
    async for fetched in reader.read(start, ends):
        for record in fetched:
            if not (version := header(record, VERSION_HEADER)).isdecimal():
                continue
            mark = (int(version), TopicPartition(record.topic, record.partition), record.offset)
            latest[record.key] = max(mark, latest.get(record.key, mark))
            if header(record, CHANGE_HEADER) in ("first", "reblended"):
                kept = reblends[record.key]
                (heappush if len(kept) < OFFERS_KEPT else heappushpop)(kept, mark)
    wanted: defaultdict[TopicPartition, set[int]] = defaultdict(set)
    for marks in (latest.values(), *reblends.values()):
        for _, partition, offset in marks:
            wanted[partition].add(offset)
    return wanted, max((version for version, *_ in latest.values()), default=0)


def _delivery(topic: Topic, record: ConsumerRecord) -> Delivery:
    position = Position(record.topic, record.partition, record.offset)
    return Delivery(topic, position, record.key, record.value, record.headers, record.timestamp)


def _last_positions(ends: Offsets) -> list[Position]:
    return [Position(partition.topic, partition.partition, end - 1) for partition, end in ends.items()]
