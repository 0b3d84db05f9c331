"""Deciding what to publish for one account."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from wheatblend.planning.case import Case, Outcome
from wheatblend.planning.effort import Effort
from wheatblend.planning.facts import digest
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import Obstacle
from wheatblend.planning.problem import problem_of
from wheatblend.planning.state import PlanningState, PlanState
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.changes import compare, reprice
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.events.envelope import Event, new_event
from wheatblend_schemas.events.plans import Change, PlanPublished, Status, StatusChanged
from wheatblend_schemas.plans import Lot, Plan, Proposal, lot_id

_TOO_LARGE = "the plan could not be published: it is too large for the broker; raise max.message.bytes"
"""Without the size, which differs from one try to the next and would make each a new status."""
_NO_MONEY = Decimal("0.00")
_NO_CHANGES = Changes(total=_NO_MONEY, from_prices=_NO_MONEY, from_reblending=_NO_MONEY)


def revalue(case: Case) -> Outcome | None:
    """The outcome, if it can be had without reading the grower's loads or searching."""
    last, state = case.last.plan, case.last.state
    if obstacle := case.market.obstacle(case.now):
        return None if last else _blocked(case, obstacle, plan_valid=False)
    if last is None or state.grower_digest is None or state.revision != case.revision:
        return None
    facts = _facts(case, state.grower_digest)
    if state.covers(facts):
        return _current(case, state.planned())
    if state.rules_digest != case.market.rules_digest(case.now):
        return None
    plan = reprice(last.data.plan, last.data.prices, case.market.live_bids(case.now))
    if plan is None:
        return None
    data = _plan_data(
        case, facts, plan, last.data.load_count, last.data.tonnes, warm=True, changes=_NO_CHANGES
    )
    return _current(case, state.planned(facts=facts), data)


def replan(
    case: Case, grower: GrowerFacts, effort: Effort, warm_state: str | None = None, *, refine: bool = False
) -> Outcome:
    """The outcome in any case. With `refine`, a plan that is up to date gets one more slice of search."""
    obstacle = case.market.obstacle(case.now)
    if obstacle is None and not grower.has_delivered:
        obstacle = Obstacle("waiting", "the grower has no loads yet")
    if obstacle:
        return _blocked(case, obstacle, _last_plan_is_valid(case, grower))

    if grower.digest == case.last.state.grower_digest:
        state = case.last.state.model_copy(update={"revision": case.revision})
        case = replace(case, last=replace(case.last, state=state))
        if outcome := revalue(case):
            if refine and state.slices_left and outcome.plan is None:
                return _search(case, grower, effort, warm_state, refining=True)
            return outcome
    return _search(case, grower, effort, warm_state, refining=False)


def failed(case: Case, grower: GrowerFacts | None, reason: str, *, rest: bool = False) -> Outcome:
    """The outcome when `replan` could give none: say so, and try again later; with `rest`, no sooner."""
    due = case.last.state.retry_time(case.now)
    try:
        plan_valid = grower is not None and _last_plan_is_valid(case, grower)
    except Exception:  # Whatever broke the solve may break this too, and the status must still go out.
        plan_valid = False
    return Outcome(
        state=case.last.state.failed(rest_until=due if rest else None),
        status=_status(case, "failed", reason, plan_valid, case.last.plan),
        due=due,
    )


def refused(case: Case) -> Outcome:
    """The outcome when the broker will not take the stored plan. A retry makes the plan afresh."""
    state = case.last.state.refused()
    return failed(replace(case, last=replace(case.last, state=state)), None, _TOO_LARGE)


def _search(case: Case, grower: GrowerFacts, effort: Effort, hint: str | None, *, refining: bool) -> Outcome:
    from wheatblend_optimizer.solve import solve  # Loads numba, which only a process that solves needs.

    problem, last = problem_of(case.market, grower, case.now), case.last.plan
    if refining and effort.is_needed():
        return _current(case, case.last.state.planned())
    facts, loads = _facts(case, grower.digest), len(problem.loads)
    standing = _standing_lots(last.data.plan, problem) if last else ()
    slices_left = case.last.state.slices_left if refining else effort.slices(loads)
    min_gain = case.min_gain if grower.settings.min_gain is None else grower.settings.min_gain
    result = solve(
        problem,
        stop=effort.slice() if refining else effort.quick(loads, first=last is None),
        seed=int(facts[:7], 16) + slices_left + refining,
        params=Params(min_gain=min_gain),
        warm_start=Proposal(lots=standing, warm_state=hint) if last else None,
    )
    if refining and not effort.is_needed():
        slices_left -= 1
    plan = result.plan.model_copy(update={"warm_state": None})
    state = case.last.state.planned(
        facts=facts,
        grower_digest=grower.digest,
        rules_digest=case.market.rules_digest(case.now),
        revision=case.revision,
        slices_left=0 if result.settled else slices_left,
    )
    same_lots = _lot_ids(plan.lots) == _lot_ids(standing)
    data = None
    if not (refining and same_lots):
        valid = same_lots or _surely_valid(case, state, problem) or not find_faults(problem, standing)
        tonnes = sum((load.tonnes for load in problem.loads), Decimal("0.00"))
        data = _plan_data(case, facts, plan, loads, tonnes, warm=result.warm, previous_valid=valid)
    return replace(_current(case, state, data), warm_state=result.plan.warm_state)


def _facts(case: Case, grower_digest: str) -> str:
    market, now = case.market, case.now
    return digest(grower_digest, market.rules_digest(now), market.live_bids(now), market.prices_time(now))


def _lot_ids(lots: Sequence[Lot]) -> set[str]:
    return {lot.lot_id for lot in lots}


def _standing_lots(plan: Plan, problem: Problem) -> tuple[Lot, ...]:
    """The plan's lots, less those that have since been committed whole."""
    known = {lot.commit_id for lot in plan.committed}
    sold = {lot_id(lot.grade, lot.parts) for lot in problem.committed if lot.commit_id not in known}
    return tuple(lot for lot in plan.lots if lot.lot_id not in sold)


def _surely_valid(case: Case, state: PlanningState, problem: Problem) -> bool:
    """No rule looks at a price, unless one is missing or decides the grade of a load that came with none."""
    before = case.last.state
    return (
        case.last.plan is not None
        and (before.grower_digest, before.rules_digest) == (state.grower_digest, state.rules_digest)
        and case.last.plan.data.prices.keys() <= case.market.live_bids(case.now).keys()
        and all(load.grade for load in problem.loads)
    )


def _last_plan_is_valid(case: Case, grower: GrowerFacts) -> bool:
    if case.last.plan is None or case.market.standard is None or case.market.retired:
        return False
    problem = problem_of(case.market, grower, case.now)
    return not find_faults(problem, _standing_lots(case.last.plan.data.plan, problem))


def _plan_data(
    case: Case,
    facts: str,
    plan: Plan,
    loads: int,
    tonnes: Decimal,
    *,
    warm: bool,
    previous_valid: bool = True,
    changes: Changes | None = None,
) -> PlanPublished:
    market, last = case.market, case.last.plan and case.last.plan.data
    bids = market.live_bids(case.now)
    change: Change = "first"
    if last:
        change = "repriced" if _lot_ids(plan.lots) == _lot_ids(last.plan.lots) else "reblended"
    assert market.standard is not None
    return PlanPublished(
        grower=case.account.grower,
        market=case.account.market,
        version=case.last.version + 1,
        facts=facts,
        currency=market.standard.currency,
        prices=bids,
        prices_time=market.prices_time(case.now) or case.now,
        load_count=loads,
        tonnes=tonnes,
        warm=warm,
        change=change,
        plan=plan,
        cause=case.cause,
        previous_version=last.version if last else None,
        changes=(changes or compare(last.plan, plan, bids)) if last else None,
        previous_valid=previous_valid if last else None,
    )


def _current(case: Case, state: PlanningState, data: PlanPublished | None = None) -> Outcome:
    plan = None
    if data:
        plan = new_event(data, time=case.now, id=digest("plan", case.account, data.version, case.now))
    if state.plan is PlanState.RETRIED:
        # The status stands until the next turn, which knows whether the broker took this plan.
        return Outcome(state=state, plan=plan, due=case.now)
    return Outcome(
        state=state,
        plan=plan,
        status=_status(
            case, "current", "the plan is made from the latest facts", True, plan or case.last.plan
        ),
        due=case.market.next_change(case.now),
    )


def _blocked(case: Case, obstacle: Obstacle, plan_valid: bool) -> Outcome:
    return Outcome(
        state=case.last.state.blocked(),
        status=_status(case, obstacle.status, obstacle.reason, plan_valid, case.last.plan),
        due=None if case.market.retired else case.market.next_change(case.now),
    )


def _status(
    case: Case, status: Status, reason: str, plan_valid: bool, plan: Event[PlanPublished] | None
) -> Event[StatusChanged] | None:
    """A status event, unless the last one says the same."""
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
