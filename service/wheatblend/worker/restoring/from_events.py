"""The second step of a restore: reading again the events that no checkpoint covers."""

from collections import defaultdict
from heapq import heappush, heappushpop
from typing import Any

import structlog
from aiokafka import ConsumerRecord

from wheatblend.kafka.dead_letters import read_dead_letters
from wheatblend.kafka.reader import Offsets, Reader, header
from wheatblend.kafka.sender import CHANGE_HEADER, VERSION_HEADER
from wheatblend.planning.facts import Facts, facts_of
from wheatblend.planning.offers import OFFERS_KEPT
from wheatblend.settings.service import Settings
from wheatblend.store import records
from wheatblend.store.marker import raise_highest_call
from wheatblend.store.writing import Store
from wheatblend.worker.consuming.intake import Delivery, read
from wheatblend.worker.restoring.sharing import Stretch, stretches
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Event, Topic
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.events.wire import decode

_BATCH = 50
_SENDERS_TIME = 0
"""The timestamp type CreateTime."""

log = structlog.get_logger()


async def restore_facts(settings: Settings, store: Store, topic: Topic) -> int:
    """Returns how many events this worker read."""
    count = 0
    async with Reader(settings, topic, group=settings.group) as reader:
        beginnings, verdicts = await reader.beginnings(), _Verdicts(settings, reader)
        async for stretch in stretches(store, reader, await reader.ends()):
            if (first := beginnings[stretch.partition]) > stretch.start:
                log.warning("events_expired", **stretch.partition._asdict(), before=first)
            async for fetched in stretch.batches():
                by_sender = topic is not Topic.COMMITS and any(
                    record.timestamp_type == _SENDERS_TIME for record in fetched
                )
                for at in range(0, len(fetched), _BATCH):
                    batch = [Delivery.of(topic, record) for record in fetched[at : at + _BATCH]]
                    facts = [facts for each in batch if (facts := await verdicts.facts_of(each, by_sender))]
                    await store.record(facts, [delivery.position for delivery in batch])
                count += len(fetched)
    return count


class _Verdicts:
    """What the workers made of each event when it came. Today's settings may judge it otherwise."""

    def __init__(self, settings: Settings, reader: Reader) -> None:
        self._settings, self._reader = settings, reader
        self._committed: Offsets | None = None
        self._refused: set[str] = set()

    async def facts_of(self, delivery: Delivery, stamped_by_sender: bool) -> Facts | None:
        reading = read(delivery)
        if reading.error is None and stamped_by_sender:
            await self._load()  # Its time was judged by a worker's clock, which has since moved on.
            return None if _letter_id(delivery) in self._refused else reading.facts
        if reading.error is None or not await self._was_accepted(delivery):
            return reading.facts
        try:
            return facts_of(decode(delivery.value, delivery.headers, topic=delivery.topic, accepted=True))
        except InputError as error:
            records.report_unreadable("Event", error.problems[0], **delivery.position._asdict())
            return reading.facts

    async def _was_accepted(self, delivery: Delivery) -> bool:
        """An offset is committed only after any dead letter. An event beyond it has yet to be judged."""
        committed, (topic, partition, offset) = await self._load(), delivery.position
        return offset < committed[topic, partition] and _letter_id(delivery) not in self._refused

    async def _load(self) -> Offsets:
        if self._committed is None:
            committed = await self._reader.committed()
            self._refused = {letter.id async for letter in read_dead_letters(self._settings)}
            self._committed = committed
        return self._committed


def _letter_id(delivery: Delivery) -> str:
    return ":".join(map(str, delivery.position))


async def restore_published(settings: Settings, store: Store, topic: Topic) -> None:
    """Take back each account's latest plan or status, and its recent changes of lots."""
    model: Any = Event[PlanPublished] if topic is Topic.PLANS else Event[StatusChanged]
    async with Reader(settings, topic) as reader:
        async for stretch in stretches(store, reader, await reader.ends()):
            wanted, highest = await _worth_parsing(stretch)
            async for fetched in stretch._replace(start=min(wanted, default=stretch.end)).batches():
                values = [record.value for record in fetched if record.offset in wanted]
                for at in range(0, len(values), _BATCH):
                    parsed = ((records.read(model, value), value) for value in values[at : at + _BATCH])
                    await store.adopt([(event, value) for event, value in parsed if event])
            await store.run([raise_highest_call(highest)])


async def _worth_parsing(stretch: Stretch) -> tuple[set[int], int]:
    """Their offsets, and the highest version. It goes by headers, since there may be a season's plans."""
    highest = 0
    latest: dict[bytes, tuple[int, int]] = {}
    reblends: defaultdict[bytes, list[tuple[int, int]]] = defaultdict(list)
    async for fetched in stretch.batches():
        for record in fetched:
            version, change = _version(record), header(record, CHANGE_HEADER)
            highest, place = max(highest, version), (version, record.offset)
            if version and change != "valued":  # A valuation holds no lots.
                latest[record.key] = max(place, latest.get(record.key, place))
            if change in ("first", "reblended"):
                kept = reblends[record.key]
                (heappush if len(kept) < OFFERS_KEPT else heappushpop)(kept, place)
    return {offset for places in (latest.values(), *reblends.values()) for _, offset in places}, highest


def _version(record: ConsumerRecord) -> int:
    text = header(record, VERSION_HEADER)
    return int(text) if text.isdecimal() else 0
