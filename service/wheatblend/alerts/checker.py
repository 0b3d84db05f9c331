"""Checking one grower's stored plan for an alert, with as little work as will settle it."""

from collections import OrderedDict
from collections.abc import Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from prometheus_client import Counter

from wheatblend.alerts.baseline import Baseline, problem_at
from wheatblend.alerts.decision import Situation, decide, is_stopped, verify_afresh
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.alerts.outline import OutlinedEvent, PlanOutline
from wheatblend.alerts.policy import Policy
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.state import PlanningState
from wheatblend.store.latest_plans import LatestPlan
from wheatblend.store.reading import StoreReader
from wheatblend.store.records import read
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised, PlanPublished, StatusChanged

_CHECKS = Counter("wheatblend_alert_checks_total", "Plans checked for an alert, by what was read.", ["read"])
_OUTLINES, _WHOLE_PLANS, _LOADS = map(_CHECKS.labels, ("outline", "plan", "loads"))

_MOST_BASELINES = 20_000
_SOONEST_RECHECK = timedelta(seconds=0.25)
_LONGEST_HOLD_UNCHECKED = timedelta(minutes=15)
"""In case a change in the grower's settings was recorded only after the check that it led to."""


class Held(NamedTuple):
    """There may be something to tell, but not yet. By then there may be more, or nothing."""

    until: datetime


class _Kept(NamedTuple):
    baseline: Baseline
    revision: str
    """Of the grower's facts that it was made from."""
    policy: Policy
    last_time: datetime | None


class Checker:
    """Most plans are settled from their outline and a kept baseline. Loads are read only when they change."""

    def __init__(self, store: StoreReader, last_alerts: LastAlerts, policy: Policy, wait: timedelta) -> None:
        """`wait` is the longest wait for the search that follows a plan, so that one move alerts once."""
        self._store, self._last_alerts, self._policy, self._wait = store, last_alerts, policy, wait
        self._kept: OrderedDict[Account, _Kept] = OrderedDict()
        self._shared: tuple[MarketFacts, Mapping[str, Decimal], Problem] | None = None
        self._waiting_since: dict[Account, datetime] = {}

    def forget(self, account: Account) -> None:
        """Call this if an alert that `check` gave was not raised."""
        self._kept.pop(account, None)

    async def check(self, latest: LatestPlan, sequence: int, now: datetime) -> AlertRaised | Held | None:
        """`sequence` is that of the grower's last alert."""
        account, since = latest.account, self._waiting_since.pop(latest.account, now)
        if (outline := read(OutlinedEvent, latest.plan)) is None:
            return None
        _OUTLINES.inc()
        state = read(PlanningState, latest.state) or PlanningState()
        status = read(Event[StatusChanged], latest.status)
        stopped = is_stopped(latest.market, status.data if status else None, now)
        if latest.state is None and not stopped:
            return None  # It has only been restored. A new plan or status will follow, and is checked then.
        situation = self._from_baseline(latest, state, outline.data, sequence, stopped, now)
        if situation:
            kept = self._kept[account]
            if not situation.may_have_news(kept.policy.alert_threshold):
                return None
            if held := _held(kept, now):
                return held
        if state.awaits_search and not stopped and now < since + self._wait:
            # A search that finds nothing publishes nothing, so the state is polled, ever less often.
            self._waiting_since[account] = since
            return Held(min(since + self._wait, now + max(_SOONEST_RECHECK, now - since)))
        return await self._decide(latest, situation, outline.data, stopped, now)

    def _from_baseline(
        self,
        latest: LatestPlan,
        state: PlanningState,
        plan: PlanOutline,
        sequence: int,
        stopped: bool,
        now: datetime,
    ) -> Situation | None:
        """None unless a kept baseline and the plan were both made from the facts as they are now."""
        kept, market = self._kept.get(latest.account), latest.market
        if kept is None or sequence != _sequence(kept.baseline.alert):
            return None
        if not kept.revision == state.revision == latest.revision:
            return None
        terms = market.terms(now)
        if not state.covers(state.facts or "") or state.rules_digest != terms.rules_digest:
            return None
        problem = self._priced(kept.baseline, market, plan.prices, now)
        valuation = problem.valuation
        if not kept.baseline.holds_for(problem) or not valuation.cash.keys() <= plan.prices.keys():
            return None
        if not plan.prices.keys() <= terms.bids.keys():
            return None
        if any(lot.grade not in valuation.lot_prices for lot in plan.plan.lots):
            return None
        self._kept.move_to_end(latest.account)
        return Situation(kept.baseline, valuation, plan, stopped)

    def _priced(
        self, baseline: Baseline, market: MarketFacts, prices: Mapping[str, Decimal], now: datetime
    ) -> Problem:
        """The grower's problem with no loads. Those with only cash prices share one in each batch."""
        if (
            self._shared
            and not baseline.has_outlets
            and self._shared[0] is market
            and self._shared[1] == prices
        ):
            return self._shared[2]
        problem = problem_at(market, baseline.grower, prices, now)
        if not problem.outlets:
            self._shared = market, prices, problem
        return problem

    async def _decide(
        self,
        latest: LatestPlan,
        situation: Situation | None,
        outline: PlanOutline,
        stopped: bool,
        now: datetime,
    ) -> AlertRaised | Held | None:
        account = latest.account
        plan = Event[PlanPublished].model_validate_json(latest.plan or b"").data
        _WHOLE_PLANS.inc()
        last_event = await self._last_alerts.get(account)
        last = last_event.data if last_event else None
        if situation and _sequence(last) == _sequence(situation.baseline.alert):
            kept, newest = self._kept[account], situation.baseline.blending_of(plan.plan)
        else:
            _LOADS.inc()
            grower = await self._store.grower(account)
            baseline, valuation, newest = verify_afresh(latest.market, grower, last, plan, now)
            situation, policy = (
                Situation(baseline, valuation, outline, stopped),
                self._policy.overlaid(grower.settings),
            )
            kept = _Kept(baseline, latest.revision, policy, last_event.time if last_event else None)
        alert = decide(situation, plan, newest, last, kept.policy.alert_threshold)
        held = alert and _held(kept, now)
        if alert and not held:
            kept = kept._replace(baseline=kept.baseline.after(alert, newest), last_time=now)
        self._kept[account] = kept
        if len(self._kept) > _MOST_BASELINES:
            self._kept.popitem(last=False)
        return held or alert


def _sequence(alert: AlertRaised | None) -> int:
    return alert.sequence if alert else 0


def _held(kept: _Kept, now: datetime) -> Held | None:
    """By the grower's quiet hours, or their least time between alerts."""
    earliest = kept.policy.earliest(now, kept.last_time)
    return Held(min(earliest, now + _LONGEST_HOLD_UNCHECKED)) if earliest > now else None
