"""Reading back from the alerts topic what Redis may have lost."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime, timedelta

import structlog

from wheatblend.alerts.delivery.outbox import Parcel
from wheatblend.alerts.listener import parcel_of
from wheatblend.alerts.memory import Memory
from wheatblend.kafka.reader import Reader
from wheatblend.settings.service import Settings
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Account, Topic

log = structlog.get_logger()


async def restore(
    settings: Settings,
    store: StoreReader,
    memory: Memory,
    accept_again: Callable[[Sequence[Parcel]], Awaitable[None]],
    still_wanted: timedelta,
) -> None:
    """Each grower's last alert is what they were told. Recent ones not known to have arrived are resent."""
    last: dict[Account, Parcel] = {}
    recent: defaultdict[Account, dict[int, Parcel]] = defaultdict(dict)
    now = datetime.now(UTC)
    async with Reader(settings, Topic.ALERTS) as reader:
        async for records in reader.read({}, await reader.ends()):
            for parcel in filter(None, map(parcel_of, records)):
                data = parcel.alert.data
                if data.account not in last or data.sequence > last[data.account].alert.data.sequence:
                    last[data.account] = parcel
                if now - parcel.alert.time < still_wanted:
                    recent[data.account][data.sequence] = parcel
    retired = {name for name in {account.market for account in last} if (await store.market(name)).retired}
    live = {account: parcel for account, parcel in last.items() if account.market not in retired}
    for account, parcel in live.items():
        await memory.remember(parcel.alert)
        if parcels := recent.get(account):
            await accept_again([parcels[sequence] for sequence in sorted(parcels)])
    await memory.schedule(dict.fromkeys(live, now))
    log.info("alerts_restored", growers=len(live))
