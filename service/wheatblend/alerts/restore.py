"""Reading back from the alerts topic what Redis may have lost."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta

import structlog

from wheatblend.alerts.checks import Checks
from wheatblend.alerts.delivery.queues import QueuedAlert
from wheatblend.alerts.delivery.routing import Router, delivery_of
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
    checks: Checks,
    router: Router,
    still_wanted: timedelta,
) -> None:
    """Each grower's last alert is what they were told. Recent ones not known to have arrived are resent."""
    last: dict[Account, QueuedAlert] = {}
    recent: defaultdict[Account, dict[int, QueuedAlert]] = defaultdict(dict)
    now = datetime.now(UTC)
    await router.directory.refresh()
    async with Reader(settings, Topic.ALERTS) as reader:
        async for records in reader.read({}, await reader.ends()):
            for delivery in filter(None, map(delivery_of, records)):
                data = delivery.alert.data
                if data.account not in last or data.sequence > last[data.account].alert.data.sequence:
                    last[data.account] = delivery
                if now - delivery.alert.time < still_wanted and router.directory.of_account(data.account):
                    recent[data.account][data.sequence] = delivery
    retired = {name for name in {account.market for account in last} if (await store.market(name)).retired}
    live = [account for account in last if account.market not in retired]
    for account in live:
        await last_alerts.restore(last[account].alert)
    await router.queue_again(
        {each: [d for _, d in sorted(recent[each].items())] for each in live if recent[each]}
    )
    await checks.add(live, now)
    log.info("alerts_restored", growers=len(live))
