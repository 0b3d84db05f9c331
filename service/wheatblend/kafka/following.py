"""Following the plans and statuses topics as any consumer should: keeping the highest version."""

from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any

from aiokafka import ConsumerRecord

from wheatblend.kafka.reader import Offsets, Reader, header
from wheatblend.kafka.sender import CHANGE_HEADER, VALUED, VERSION_HEADER
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.events.valuations import PlanValued, apply_valuation
from wheatblend_schemas.events.wire import decode

News = Event[PlanPublished] | Event[StatusChanged]


async def latest_then_new(
    reader: Reader,
    wanted: Callable[[Account], bool],
    known: Iterable[News] = (),
    start: Offsets | None = None,
) -> AsyncIterator[News | None]:
    """Each account's latest events, then None, then every newer one as it comes.

    `known` may stand for all that lies before `start`, to spare reading a season's plans.
    A valuation is given as the whole plan that it stands for.
    """
    ends = await reader.ends()
    newest: dict[tuple[bool, str, bytes], ConsumerRecord] = {}
    async for records in reader.read(start or {}, ends):
        for record in records:
            series = (is_valuation(record), record.topic, record.key)
            if _is_wanted(record, wanted) and _version(record) >= _version(newest.get(series, record)):
                newest[series] = record
    latest = _Latest()
    for event in [*known, *(_decoded(newest[series]) for series in sorted(newest))]:  # Valuations last.
        latest.take(event)
    for _, news in sorted(latest.events.items()):
        yield news
    yield None
    async for records in reader.read(ends, None):
        for record in records:
            if _is_wanted(record, wanted) and (new := latest.take(_decoded(record))):
                yield new


class _Latest:
    """The highest version of each account's plan, and of its status."""

    def __init__(self) -> None:
        self.events: dict[tuple[Account, str], News] = {}

    def take(self, event: Event[Any] | None) -> News | None:
        """Returns the event, made whole, if it is the highest so far."""
        if event and isinstance(event.data, PlanValued):
            earlier: Any = self.events.get((event.data.account, PlanPublished.event_type))
            event = apply_valuation(earlier.data, event) if earlier else None
        if not (event and isinstance(event.data, PlanPublished | StatusChanged)):
            return None
        series = (event.data.account, event.type)
        if series in self.events and event.data.version <= self.events[series].data.version:
            return None
        self.events[series] = event
        return event


def is_valuation(record: ConsumerRecord) -> bool:
    return header(record, CHANGE_HEADER) == VALUED


def _is_wanted(record: ConsumerRecord, wanted: Callable[[Account], bool]) -> bool:
    return wanted(Account.from_key((record.key or b"").decode(errors="replace")))


def _version(record: ConsumerRecord) -> int:
    text = header(record, VERSION_HEADER)
    return int(text) if text.isdecimal() else 0


def _decoded(record: ConsumerRecord) -> Event[Any] | None:
    try:
        return decode(record.value, record.headers, limit_size=False)
    except InputError:
        return None
