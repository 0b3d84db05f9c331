"""Building an outcome: its plan and status events, and when the account is next due."""

from collections.abc import Sequence
from decimal import Decimal

from wheatblend.planning.case import Case, Outcome
from wheatblend.planning.facts import digest
from wheatblend.planning.market import Obstacle
from wheatblend.planning.state import PlanningState, PlanState
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.events.envelope import Event, new_event
from wheatblend_schemas.events.plans import Change, PlanPublished, Status, StatusChanged
from wheatblend_schemas.events.valuations import apply_valuation, valuation_of
from wheatblend_schemas.plans import Lot, Plan


def lot_ids(lots: Sequence[Lot]) -> set[str]:
    return {lot.lot_id for lot in lots}


def plan_data(
    case: Case,
    facts: str,
    plan: Plan,
    loads: int,
    tonnes: Decimal,
    *,
    warm: bool,
    previous_valid: bool = True,
    changes: Changes | None,
) -> PlanPublished:
    terms, last = case.terms, case.last.plan and case.last.plan.data
    change: Change = "first"
    if last:
        change = "repriced" if lot_ids(plan.lots) == lot_ids(last.plan.lots) else "reblended"
    assert case.market.standard is not None
    # Every value has been validated, and doing so again would copy the prices for each grower.
    return PlanPublished.model_construct(
        grower=case.account.grower,
        market=case.account.market,
        version=case.last.version + 1,
        facts=facts,
        currency=case.market.standard.currency,
        prices=terms.bids,
        prices_time=terms.prices_time or case.now,
        load_count=loads,
        tonnes=tonnes,
        warm=warm,
        change=change,
        plan=plan,
        cause=case.cause,
        previous_version=last.version if last else None,
        changes=changes,
        previous_valid=previous_valid if last else None,
    )


def current(case: Case, state: PlanningState, data: PlanPublished | None = None) -> Outcome:
    """The plan is up to date: the new one in `data`, or else the last."""
    plan = None
    if data:
        plan = new_event(data, time=case.now, id=digest("plan", case.account, data.version, case.now))
        state = state.with_plan(
            whole_version=_whole_version(case, plan),
            lots=digest(*sorted(lot_ids(data.plan.lots)), *data.plan.made_ids),
            uplift=data.plan.uplift,
            market_digest=case.terms.digest,
        )
    if state.plan is PlanState.RETRIED:
        # The status stands until the next turn, which knows whether the broker took this plan.
        return Outcome(state=state, plan=plan, due=case.now)
    reason = "the plan is made from the latest facts"
    status = status_event(case, "current", reason, True, plan or case.last.plan)
    return Outcome(state=state, plan=plan, status=status, due=case.terms.next_change)


def blocked(case: Case, obstacle: Obstacle, plan_valid: bool) -> Outcome:
    return Outcome(
        state=case.last.state.blocked(),
        status=status_event(case, obstacle.status, obstacle.reason, plan_valid, case.last.plan),
        due=None if case.market.retired else case.terms.next_change,
    )


def status_event(
    case: Case, status: Status, reason: str, plan_valid: bool, plan: Event[PlanPublished] | None
) -> Event[StatusChanged] | None:
    """None if the last status says the same."""
    last = case.last.status
    if last and (last.data.status, last.data.reason, last.data.plan_valid) == (status, reason, plan_valid):
        return None
    data = StatusChanged(
        grower=case.account.grower,
        market=case.account.market,
        version=case.last.status_version + 1,
        status=status,
        reason=reason,
        plan_valid=plan_valid,
        plan_version=plan.data.version if plan else None,
    )
    return new_event(data, time=case.now, id=digest("status", case.account, data.version, case.now))


def _whole_version(case: Case, plan: Event[PlanPublished]) -> int:
    """The plan's own version, unless the market takes valuations and a reader can rebuild it from one."""
    last, state = case.last.plan, case.last.state
    if case.market.takes_valuations and last and state.whole_version and state.plan is PlanState.PUBLISHED:
        rebuilt = apply_valuation(last.data, valuation_of(plan, state.whole_version))
        if rebuilt == plan:
            return state.whole_version
    return plan.data.version
