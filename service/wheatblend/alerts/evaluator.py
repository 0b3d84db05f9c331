"""Looking at the accounts that are due, and raising their alerts: store, publish, then strike off."""

from collections.abc import Callable, Collection
from datetime import UTC, datetime, timedelta
from typing import get_args

import structlog
from prometheus_client import Counter
from redis.exceptions import RedisError

from wheatblend.alerts.decision import Held, Situation, alert_event, decide, may_have_news
from wheatblend.alerts.last_alerts import LastAlert, LastAlerts
from wheatblend.alerts.policy import Policy
from wheatblend.kafka.sender import Sender, outgoing
from wheatblend.planning.facts import digest
from wheatblend.planning.state import PlanningState
from wheatblend.store.reading import Snapshot, StoreReader
from wheatblend.store.records import read
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised, AlertReason, PlanPublished, StatusChanged

_RAISED = Counter("wheatblend_alerts_total", "Alerts raised.", ["reason"])
for _reason in get_args(AlertReason):
    _RAISED.labels(_reason)

_FROM_EACH_AGENDA = 20
_AFTER_A_FAILURE = timedelta(minutes=5)
_LONGEST_HOLD_UNCHECKED = timedelta(minutes=15)
"""In case a change in the grower's settings was recorded only after the look that it led to."""

log = structlog.get_logger()


class Evaluator:
    """Reads the newest plan from the store, so a burst of plans, or a late one, costs one look."""

    def __init__(
        self,
        store: StoreReader,
        last_alerts: LastAlerts,
        sender: Sender,
        *,
        policy: Policy,
        patience: timedelta,
        link: Callable[[Account, datetime], str],
        deployment: str,
    ) -> None:
        """`patience` is the longest wait for a plan's refinement, lest one price move alert twice."""
        self._store, self._last_alerts, self._sender = store, last_alerts, sender
        self._policy, self._patience, self._link, self._deployment = policy, patience, link, deployment
        self._waiting_until: dict[Account, datetime] = {}
        self._uneventful: dict[Account, str] = {}

    async def look(self, partitions: Collection[int], epoch: str) -> bool:
        """One batch. Returns whether anyone was due."""
        due = await self._last_alerts.due(partitions, datetime.now(UTC), _FROM_EACH_AGENDA)
        if not due:
            return False
        accounts = [entry.account for entry in due]
        lasts, snapshots = await self._last_alerts.recall(accounts), await self._store.snapshots(accounts)
        alerts, next_times = [], {}
        for entry, snapshot, last in zip(due, snapshots, lasts, strict=True):
            outcome = await self._outcome(snapshot, last, epoch)
            if isinstance(outcome, Event):
                alerts.append(outcome)
            # After an alert that was only sent again, the account itself has still to be looked at.
            again = datetime.now(UTC) if last.unsent else None
            next_times[entry] = outcome.until if isinstance(outcome, Held) else again
        await self._sender.deliver([outgoing(alert) for alert in alerts])
        for alert in alerts:
            await self._last_alerts.remember(alert)
            _RAISED.labels(alert.data.reason).inc()
            about = alert.data.model_dump(
                mode="json", include={"grower", "market", "version", "reason", "gain"}
            )
            log.info("alert_raised", id=alert.id, **about)
        await self._last_alerts.finish(next_times)
        return True

    async def _outcome(
        self, snapshot: Snapshot, told: LastAlert, epoch: str
    ) -> Event[AlertRaised] | Held | None:
        now = datetime.now(UTC)
        try:
            if snapshot.market.retired:
                self._uneventful.pop(snapshot.account, None)
                await self._last_alerts.forget(snapshot.account)
                return None
            if told.unsent:
                return told.alert
            outcome = await self._decide(snapshot, told.alert, now)
            if not isinstance(outcome, AlertRaised):
                return outcome
            linked = outcome.model_copy(update={"link": self._link(snapshot.account, now)})
            alert = alert_event(linked, now, self._deployment)
            return alert if await self._last_alerts.claim(alert, epoch) else Held(now)
        except (RedisError, OSError):
            raise
        except Exception:  # One grower's failure harms no other.
            log.exception("alert_not_decided", grower=snapshot.account.grower, market=snapshot.account.market)
            return Held(now + _AFTER_A_FAILURE)

    async def _decide(
        self, snapshot: Snapshot, told: Event[AlertRaised] | None, now: datetime
    ) -> AlertRaised | Held | None:
        if refined_by := self._refinement(snapshot, now):
            return Held(refined_by)
        plan, status = read(Event[PlanPublished], snapshot.plan), read(Event[StatusChanged], snapshot.status)
        if plan is None:
            return None
        situation = Situation(told, plan.data, status.data if status else None, snapshot.market, now)
        if not may_have_news(situation):
            return None
        fingerprint = _fingerprint(situation, snapshot.revision)
        if self._uneventful.get(snapshot.account) == fingerprint:
            return None
        grower = await self._store.grower(snapshot.account)
        outcome = decide(situation, grower, self._policy.overlaid(grower.settings))
        if outcome is None:
            self._uneventful[snapshot.account] = fingerprint
        if isinstance(outcome, Held):
            return Held(min(outcome.until, now + _LONGEST_HOLD_UNCHECKED))
        return outcome

    def _refinement(self, snapshot: Snapshot, now: datetime) -> datetime | None:
        """Until when to wait for a better plan, if one is being sought."""
        state = read(PlanningState, snapshot.state)
        until = self._waiting_until.pop(snapshot.account, now + self._patience)
        if state is None or not state.awaits_search or until <= now:
            return None
        self._waiting_until[snapshot.account] = until
        return until


def _fingerprint(situation: Situation, revision: str) -> str:
    """Stays the same while all prices move alike, so that such a move reads nobody's loads."""
    plan, market, now = situation.plan, situation.market, situation.now
    lowest = min(plan.prices.values(), default=0)
    return digest(
        situation.told and situation.told.id,
        situation.is_stopped,
        revision,
        market.rules_digest(now),
        list(market.live_bids(now)),
        {grade: price - lowest for grade, price in plan.prices.items()},
        [lot.lot_id for lot in plan.plan.lots],
        [lot.commit_id for lot in plan.plan.committed],
    )
