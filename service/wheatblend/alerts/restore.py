"""Reading back from the alerts topic what Redis may have lost."""

from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta

import structlog

from wheatblend.alerts.delivery.outbox import Parcel
from wheatblend.alerts.listener import parcel_of
from wheatblend.alerts.memory import Memory
from wheatblend.kafka.reader import Reader
from wheatblend.settings import Settings
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Account, Topic

log = structlog.get_logger()


async def restore(
    settings: Settings,
    store: StoreReader,
    memory: Memory,
    accept: Callable[[Parcel], Awaitable[None]],
    still_wanted: timedelta,
) -> None:
    """Each grower's last alert is what they were told. A recent one not known to have arrived is resent."""
    last: dict[Account, Parcel] = {}
    async with Reader(settings, Topic.ALERTS) as reader:
        async for records in reader.read({}, await reader.ends()):
            for parcel in filter(None, map(parcel_of, records)):
                data = parcel.alert.data
                if data.account not in last or data.sequence > last[data.account].alert.data.sequence:
                    last[data.account] = parcel
    retired = {name for name in {account.market for account in last} if (await store.market(name)).retired}
    live = {account: parcel for account, parcel in last.items() if account.market not in retired}
    now = datetime.now(UTC)
    for parcel in live.values():
        await memory.remember(parcel.alert)
        if now - parcel.alert.time < still_wanted:
            await accept(parcel)
    await memory.schedule(dict.fromkeys(live, now))
    log.info("alerts_restored", growers=len(live))
