"""Working through the checks that are due, and raising their alerts: store, publish, then confirm."""

from collections.abc import Awaitable, Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import get_args

import structlog
from prometheus_client import Counter

from wheatblend.alerts.checker import Checker, Held
from wheatblend.alerts.checks import Checks, account_of
from wheatblend.alerts.decision import alert_event
from wheatblend.alerts.last_alerts import LastAlerts, Progress
from wheatblend.kafka.sender import Sender, outgoing
from wheatblend.retrying import OUTAGES
from wheatblend.store.latest_plans import LatestPlan
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised, AlertReason

_RAISED = Counter("wheatblend_alerts_total", "Alerts raised.", ["reason"])
for _reason in get_args(AlertReason):
    _RAISED.labels(_reason)

_FROM_EACH_PARTITION = 20
_AFTER_A_FAILURE = timedelta(minutes=5)

log = structlog.get_logger()


@dataclass
class Evaluator:
    """Reads the newest plan from the store, so a burst of plans or valuations costs one check."""

    read_plans: Callable[[Sequence[Account]], Awaitable[list[LatestPlan]]]
    checks: Checks
    checker: Checker
    last_alerts: LastAlerts
    sender: Sender
    link: Callable[[Account, datetime], str]
    deployment: str

    async def run_batch(self, partitions: Collection[int], epoch: str) -> bool:
        """Returns whether any check was due."""
        due = await self.checks.due(partitions, datetime.now(UTC), _FROM_EACH_PARTITION)
        if not due:
            return False
        accounts = list(dict.fromkeys(map(account_of, due)))
        progress, plans = await self.last_alerts.progress(accounts), await self.read_plans(accounts)
        new, to_send, again = [], [], {}
        now = datetime.now(UTC)  # One for the batch, so that each market's terms are worked out once.
        for latest, last in zip(plans, progress, strict=True):
            outcome = await self._outcome(latest, last, now)
            if isinstance(outcome, Held):
                again[latest.account] = outcome.until
            elif outcome and last.unsent:
                to_send.append(outcome)
                again[latest.account] = datetime.now(UTC)  # Its plan has still to be checked.
            elif outcome:
                new.append(outcome)
        for alert, won in zip(new, await self.last_alerts.claim(new, epoch), strict=True):
            if won:
                to_send.append(alert)
            else:
                self.checker.forget(alert.data.account)
                again[alert.data.account] = datetime.now(UTC)
        await self._publish(to_send)
        await self.checks.finish({each: again.get(account_of(each)) for each in due})
        return True

    async def _outcome(
        self, latest: LatestPlan, last: Progress, now: datetime
    ) -> Event[AlertRaised] | Held | None:
        account = latest.account
        try:
            if latest.market.retired:
                self.checker.forget(account)
                await self.last_alerts.forget(account)
                return None
            if last.unsent:
                return await self.last_alerts.get(account)
            outcome = await self.checker.check(latest, last.sequence, now)
            if not isinstance(outcome, AlertRaised):
                return outcome
            return alert_event(
                outcome.model_copy(update={"link": self.link(account, now)}), now, self.deployment
            )
        except OUTAGES:
            raise
        except Exception:  # One grower's failure harms no other.
            log.exception("alert_not_decided", **account._asdict())
            self.checker.forget(account)
            return Held(now + _AFTER_A_FAILURE)

    async def _publish(self, alerts: Sequence[Event[AlertRaised]]) -> None:
        await self.sender.deliver([outgoing(alert) for alert in alerts])
        await self.last_alerts.confirm(alerts)
        for alert in alerts:
            _RAISED.labels(alert.data.reason).inc()
            about = alert.data.model_dump(
                mode="json", include={"grower", "market", "version", "reason", "gain"}
            )
            log.info("alert_raised", id=alert.id, **about)
