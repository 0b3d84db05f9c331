"""Whether a grower should be told to act. The service and `replay` share this, and it does no I/O.

An alert is judged against the one before it, never against the plan before: a hundred small gains add up,
a gain that comes and goes is forgotten, and all that is held back is one message by construction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from wheatblend.alerts import text
from wheatblend.alerts.policy import Policy
from wheatblend.planning.facts import digest
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.problem import problem_of
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.appraise import uplift_of
from wheatblend_schemas.events.envelope import Event, new_event
from wheatblend_schemas.events.plans import AlertRaised, AlertReason, PlanPublished, StatusChanged
from wheatblend_schemas.plans import Blend, lot_id
from wheatblend_schemas.standard import Prices
from wheatblend_schemas.values import cents

_NO_GAIN = Decimal("0.00")


@dataclass(frozen=True)
class Situation:
    """All that a decision rests on, apart from the grower's own facts, which are costly to read."""

    told: Event[AlertRaised] | None
    """The grower's last alert."""
    plan: PlanPublished
    status: StatusChanged | None
    market: MarketFacts
    now: datetime

    @property
    def is_stopped(self) -> bool:
        """Whether the plan is not being kept up to date, so that nobody should be sent to it."""
        failed = self.status is not None and self.status.status == "failed"
        return failed or self.market.obstacle(self.now) is not None


@dataclass(frozen=True)
class Held:
    """There is something to tell, but not yet. By then there may be more, or nothing."""

    until: datetime


def may_have_news(situation: Situation) -> bool:
    """False if `decide` is sure to find nothing."""
    told, plan, status = situation.told, situation.plan, situation.status
    if situation.market.retired or (told and plan.version < told.data.version):
        return False
    if told is None:
        return bool(plan.plan.lots)
    if told.data.lots is None:
        return True
    return _ids(told.data.lots) != _ids(plan.plan.lots) or (status is not None and not status.plan_valid)


def decide(situation: Situation, grower: GrowerFacts, policy: Policy) -> AlertRaised | Held | None:
    alert = _news(situation, grower, policy.alert_threshold) if may_have_news(situation) else None
    if alert is None:
        return None
    earliest = policy.earliest(situation.now, situation.told.time if situation.told else None)
    return alert if earliest <= situation.now else Held(earliest)


def alert_event(alert: AlertRaised, now: datetime, deployment: str) -> Event[AlertRaised]:
    """The id depends on nothing that two hosts could see differently, so they cannot alert under two."""
    return new_event(alert, time=now, id=digest("alert", deployment, alert.key, alert.sequence))


def _news(situation: Situation, grower: GrowerFacts, threshold: Decimal) -> AlertRaised | None:
    told, plan = situation.told.data if situation.told else None, situation.plan
    problem = _problem(situation, grower)
    told_lots = problem.still_proposed(told.lots or (), told.commit_ids) if told else ()
    faults = find_faults(problem, told_lots)
    if situation.is_stopped:
        if not faults:
            return None
        return _alert(situation, problem, "invalid", None, _NO_GAIN, text.suspended(plan, faults[0]))

    lots = problem.still_proposed(plan.plan.lots, plan.plan.made_ids)
    if find_faults(problem, lots):
        return None  # The planner has yet to see the newest facts, and will publish when it has.
    gain = cents(uplift_of(problem, lots) - (0 if faults else uplift_of(problem, told_lots)))
    if faults:
        return _alert(situation, problem, "invalid", lots, gain, text.invalid(plan, faults[0], lots, gain))
    if told and told.lots is None:
        return _alert(situation, problem, "resumed", lots, gain, text.resumed(plan, lots, gain))
    if gain <= 0 or gain < threshold:
        return None
    if told is None:
        return _alert(situation, problem, "first", lots, gain, text.first(plan, lots, gain))
    return _alert(situation, problem, "gain", lots, gain, text.gain(plan, told, told_lots, lots, gain))


def _problem(situation: Situation, grower: GrowerFacts) -> Problem:
    """The newest facts at the plan's prices, which hold no slip and are those that the grower will see."""
    problem = problem_of(situation.market, grower, situation.now)
    bids = {grade: situation.plan.prices.get(grade, price) for grade, price in problem.bids.items()}
    return replace(problem, prices=Prices(bids=bids))


def _ids(lots: Sequence[Blend]) -> set[str]:
    return {lot_id(lot.grade, lot.parts) for lot in lots}


def _alert(
    situation: Situation,
    problem: Problem,
    reason: AlertReason,
    lots: Sequence[Blend] | None,
    gain: Decimal,
    words: str,
) -> AlertRaised:
    told, plan = situation.told, situation.plan
    return AlertRaised(
        grower=plan.grower,
        market=plan.market,
        sequence=told.data.sequence + 1 if told else 1,
        version=plan.version,
        reason=reason,
        gain=gain,
        currency=plan.currency,
        text=words,
        prices=plan.prices,
        load_count=plan.load_count,
        lots=None if lots is None else tuple(Blend(grade=lot.grade, parts=lot.parts) for lot in lots),
        commit_ids=tuple(lot.commit_id for lot in problem.committed),
    )
