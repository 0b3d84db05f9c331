"""Reading back from the alerts topic what Redis may have lost."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime, timedelta

import structlog

from wheatblend.alerts.consumer import delivery_of
from wheatblend.alerts.delivery.queues import Delivery
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.kafka.reader import Reader
from wheatblend.settings.service import Settings
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Account, Topic

log = structlog.get_logger()


async def restore(
    settings: Settings,
    store: StoreReader,
    last_alerts: LastAlerts,
    accept_again: Callable[[Sequence[Delivery]], Awaitable[None]],
    still_wanted: timedelta,
) -> None:
    """Each grower's last alert is what they were told. Recent ones not known to have arrived are resent."""
    last: dict[Account, Delivery] = {}
    recent: defaultdict[Account, dict[int, Delivery]] = defaultdict(dict)
    now = datetime.now(UTC)
    async with Reader(settings, Topic.ALERTS) as reader:
        async for records in reader.read({}, await reader.ends()):
            for delivery in filter(None, map(delivery_of, records)):
                data = delivery.alert.data
                if data.account not in last or data.sequence > last[data.account].alert.data.sequence:
                    last[data.account] = delivery
                if now - delivery.alert.time < still_wanted:
                    recent[data.account][data.sequence] = delivery
    retired = {name for name in {account.market for account in last} if (await store.market(name)).retired}
    live = {account: delivery for account, delivery in last.items() if account.market not in retired}
    for account, delivery in live.items():
        await last_alerts.remember(delivery.alert)
        if deliveries := recent.get(account):
            await accept_again([deliveries[sequence] for sequence in sorted(deliveries)])
    await last_alerts.schedule(dict.fromkeys(live, now))
    log.info("alerts_restored", growers=len(live))
