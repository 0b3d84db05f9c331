"""Following the plans and statuses topics as any consumer should: keeping the highest version."""

from collections.abc import AsyncIterator, Callable, Iterable

from aiokafka import ConsumerRecord

from wheatblend.kafka.reader import Offsets, Reader, header
from wheatblend.kafka.sender import VERSION_HEADER
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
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
    """
    ends = await reader.ends()
    newest: dict[tuple[str, bytes], ConsumerRecord] = {}
    async for records in reader.read(start or {}, ends):
        for record in records:
            series = (record.topic, record.key)
            if _is_wanted(record, wanted) and _version(record) >= _version(newest.get(series, record)):
                newest[series] = record
    highest: dict[tuple[Account, str], int] = {}

    def is_new(event: News) -> bool:
        series = (event.data.account, event.type)
        if event.data.version <= highest.get(series, 0):
            return False
        highest[series] = event.data.version
        return True

    found = [*known, *filter(None, map(_news, newest.values()))]
    for event in sorted(found, key=lambda event: (event.data.account, event.type, -event.data.version)):
        if is_new(event):
            yield event
    yield None
    async for records in reader.read(ends, None):
        for record in records:
            if _is_wanted(record, wanted) and (news := _news(record)) and is_new(news):
                yield news


def _is_wanted(record: ConsumerRecord, wanted: Callable[[Account], bool]) -> bool:
    return wanted(Account.from_key((record.key or b"").decode(errors="replace")))


def _version(record: ConsumerRecord) -> int:
    text = header(record, VERSION_HEADER)
    return int(text) if text.isdecimal() else 0


def _news(record: ConsumerRecord) -> News | None:
    try:
        event = decode(record.value, record.headers, limit_size=False)
    except InputError:
        return None
    return event if isinstance(event.data, PlanPublished | StatusChanged) else None  # type: ignore[return-value]
