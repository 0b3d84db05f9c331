"""Whether a grower should be told to act. The service and `replay` share this, and it does no I/O.

A plan is judged against the last alert, never against the plan before. So small gains add up, a gain that
comes and goes is forgotten, and whatever is held back becomes one message.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from wheatblend.alerts import text
from wheatblend.alerts.baseline import Baseline, Blending, problem_at
from wheatblend.alerts.outline import PlanOutline
from wheatblend.planning.facts import digest
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend_optimizer.rules.valuation import Valuation
from wheatblend_schemas.events.envelope import Event, new_event
from wheatblend_schemas.events.plans import AlertRaised, AlertReason, PlanPublished, StatusChanged
from wheatblend_schemas.plans import Blend, lot_id
from wheatblend_schemas.sales import ContractFill
from wheatblend_schemas.values import CENT, cents

_NO_GAIN = Decimal("0.00")
_SHORTFALL_STEP = Decimal("0.05")
"""A shortfall that the grower knows of is news again once it has grown by this share of the contract."""


@dataclass(frozen=True)
class Situation:
    """A grower's newest plan, beside what they were last told."""

    baseline: Baseline
    valuation: Valuation
    plan: PlanOutline
    stopped: bool
    """The plan is not being kept up to date, so nobody should be sent to it."""

    @cached_property
    def contract_news(self) -> list[ContractFill]:
        """The contracts that have fallen short, and then those that deliveries or sales have filled again."""
        last = self.baseline.alert
        told = {fill.contract_id: fill.short for fill in last.short_contracts} if last else {}
        fills = [fill for fill in self.plan.plan.contracts or () if self.valuation.outlet(fill.contract_id)]
        worse = [
            fill
            for fill in fills
            if fill.short
            > (told[fill.contract_id] + _SHORTFALL_STEP * fill.tonnes if fill.contract_id in told else 0)
        ]
        # Prices alone can tip a contract between filled and washed out at every tick.
        if not last or last.load_count == self.plan.load_count:
            return worse
        return worse + [fill for fill in fills if fill.contract_id in told and not fill.short]

    def reason(self, gain: Decimal, threshold: Decimal) -> AlertReason | None:
        last = self.baseline.alert
        if self.baseline.told.fault:
            return "invalid"
        if self.stopped or (last and self.plan.version < last.version):
            return None
        if last and last.lots is None:
            return "resumed"
        if _is_worth_telling(gain, threshold) or self.contract_news:
            return "gain" if last else "first"
        return None

    def may_have_news(self, threshold: Decimal) -> bool:
        """From the outline alone, of a plan made from the baseline's facts. If false, there is no alert."""
        told, gain = self.baseline.told, _NO_GAIN
        if told.lot_ids != {lot.lot_id for lot in self.plan.plan.lots}:
            told_uplift = told.worth(self.valuation) - self.baseline.unblended.worth(self.valuation)
            gain = self.plan.plan.uplift + CENT - told_uplift  # The plan's uplift has been rounded.
        return self.reason(gain, threshold) is not None


def is_stopped(market: MarketFacts, status: StatusChanged | None, now: datetime) -> bool:
    return (status is not None and status.status == "failed") or market.terms(now).obstacle is not None


def verify_afresh(
    market: MarketFacts, grower: GrowerFacts, last: AlertRaised | None, plan: PlanPublished, now: datetime
) -> tuple[Baseline, Valuation, Blending]:
    """The costly way, from the loads: the baseline, and what the plan's lots do under these facts."""
    problem = problem_at(market, grower, plan.prices, now)
    newest = Blending.verified(problem, problem.still_proposed(plan.plan.lots, plan.plan.made_ids))
    return Baseline.of(problem, grower, last), problem.valuation, newest


def decide(
    situation: Situation, plan: PlanPublished, newest: Blending, last: AlertRaised | None, threshold: Decimal
) -> AlertRaised | None:
    """The alert to raise, if the grower may be disturbed. `last` is their last, whole."""
    told, valuation = situation.baseline.told, situation.valuation
    if last and plan.version < last.version:
        return None
    if newest.fault and not situation.stopped:
        return None  # The planner has yet to see the newest facts, and will publish when it has.
    gain = _NO_GAIN if situation.stopped else cents(newest.worth(valuation) - told.worth(valuation))
    if (reason := situation.reason(gain, threshold)) is None:
        return None
    lots = [Blend(grade=lot.grade, parts=lot.parts) for lot in plan.plan.lots if lot.lot_id in newest.lot_ids]
    message = text.AlertWording(plan, lots, gain, situation.contract_news)
    if told.fault:
        words = message.suspended(told.fault) if situation.stopped else message.invalid(told.fault)
    elif reason == "resumed":
        words = message.resumed()
    elif not _is_worth_telling(gain, threshold):
        words = message.contract()
    else:
        words = message.better(last, _among(last.lots or (), told)) if last else message.first()
    short = [fill for fill in plan.plan.contracts or () if fill.short and not situation.stopped]
    return AlertRaised(
        grower=plan.grower,
        market=plan.market,
        sequence=last.sequence + 1 if last else 1,
        version=plan.version,
        reason=reason,
        gain=gain,
        currency=plan.currency,
        text=words,
        prices=plan.prices,
        load_count=plan.load_count,
        lots=None if situation.stopped else tuple(lots),
        commit_ids=situation.baseline.made_ids,
        short_contracts=tuple(short),
        contract_news=() if situation.stopped else tuple(fill.contract_id for fill in message.contracts),
    )


def alert_event(alert: AlertRaised, now: datetime, deployment: str) -> Event[AlertRaised]:
    """Two hosts that raise the same alert give it the same id."""
    return new_event(alert, time=now, id=digest("alert", deployment, alert.key, alert.sequence))


def _is_worth_telling(gain: Decimal, threshold: Decimal) -> bool:
    return gain > 0 and gain >= threshold


def _among(lots: Sequence[Blend], blending: Blending) -> Sequence[Blend]:
    if len(lots) == len(blending.lot_ids):
        return lots
    return [lot for lot in lots if lot_id(lot.grade, lot.parts) in blending.lot_ids]
