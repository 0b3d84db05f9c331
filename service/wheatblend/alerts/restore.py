"""Reading back from the alerts topic what Redis may have lost."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta

import structlog

from wheatblend.alerts.checks import Checks
from wheatblend.alerts.delivery.queues import QueuedAlert
from wheatblend.alerts.delivery.routing import Router, delivery_of
from wheatblend.alerts.index import LastOfEach, read_alerts
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.settings.service import Settings
from wheatblend.store.reading import StoreReader
from wheatblend_schemas.events.envelope import Account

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
    last = LastOfEach()
    recent: defaultdict[Account, dict[int, QueuedAlert]] = defaultdict(dict)
    now = datetime.now(UTC)
    await router.directory.refresh()
    async for found in read_alerts(settings):
        last.take(found)
        is_wanted = now - found.time < still_wanted and router.directory.of_account(found.account)
        if is_wanted and (delivery := delivery_of(found.record)):
            recent[found.account][found.sequence] = delivery
    retired = {name for name in {account.market for account in last} if (await store.market(name)).retired}
    live = [account for account in last if account.market not in retired]
    for account in live:
        if delivery := delivery_of(last[account].record):
            await last_alerts.restore(delivery.alert)
    await router.queue_again(
        {each: [d for _, d in sorted(recent[each].items())] for each in live if recent[each]}
    )
    await checks.add(live, now)
    log.info("alerts_restored", growers=len(live))
