"""Deciding what to publish for one account."""

import logging
from dataclasses import replace
from decimal import Decimal

from wheatblend.planning.case import Case, Outcome
from wheatblend.planning.effort import Effort
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import Obstacle
from wheatblend.planning.outcomes import blocked, current, plan_data, status_event
from wheatblend.planning.problem import problem_of
from wheatblend.planning.solving import solve
from wheatblend.planning.state import PlanState
from wheatblend.planning.workspace import Workspace
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.changes import reprice
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.plans import Plan

_TOO_LARGE = "the plan could not be published: it is too large for the broker; raise max.message.bytes"
"""Without the size, which differs from one try to the next and would make each a new status."""
_NO_MONEY = Decimal("0.00")
_NO_CHANGES = Changes(total=_NO_MONEY, from_prices=_NO_MONEY, from_reblending=_NO_MONEY)


def revalue(case: Case) -> Outcome | None:
    """The outcome, if it can be had without reading the grower's loads or searching."""
    last, state = case.last.plan, case.last.state
    if obstacle := case.terms.obstacle:
        return None if last else blocked(case, obstacle, plan_valid=False)
    if last is None or state.grower_digest is None or state.revision != case.revision:
        return None
    facts = case.facts(state.grower_digest)
    if state.covers(facts):
        return current(case, state.planned())
    if state.rules_digest != case.terms.rules_digest or state.unblended is None:
        return None
    plan: Plan | None = None
    if state.plan is PlanState.REPUBLISH and facts == state.facts:
        plan = last.data.plan.model_copy(update={"solve_seconds": 0.0})
    elif not case.terms.has_bids:
        plan = reprice(last.data.plan, last.data.prices, case.terms.bids)
    if plan is None:
        return None
    data = plan_data(
        case, facts, plan, last.data.load_count, last.data.tonnes, warm=True, changes=_NO_CHANGES
    )
    return current(case, state.planned(facts=facts), data)


def replan(
    case: Case,
    grower: GrowerFacts,
    effort: Effort,
    workspace: Workspace | None = None,
    *,
    is_slice: bool = False,
) -> Outcome:
    """The outcome in any case. With `is_slice`, the grower's search also gets a turn, if it needs one."""
    obstacle = case.terms.obstacle
    if obstacle is None and not grower.has_delivered:
        obstacle = Obstacle("waiting", "the grower has no loads yet")
    if obstacle:
        return blocked(case, obstacle, _last_plan_is_valid(case, grower))

    state = case.last.state
    if grower.digest == state.grower_digest:
        if state.revision != case.revision:
            case = replace(
                case, last=replace(case.last, state=state.model_copy(update={"revision": case.revision}))
            )
        if not (is_slice and state.search.priority) and (outcome := revalue(case)):
            return outcome
    workspace = workspace or Workspace()
    if state.failures:
        workspace.clear()  # A hint may be what the last solve failed on.
    return solve(case, grower, effort, workspace, is_slice=is_slice)


def failed(case: Case, grower: GrowerFacts | None, reason: str, *, rest: bool = False) -> Outcome:
    """The outcome when `replan` could give none: say so, and try again later; with `rest`, no sooner."""
    due = case.last.state.retry_time(case.now)
    try:
        plan_valid = grower is not None and _last_plan_is_valid(case, grower)
    except Exception:  # Whatever broke the solve may break this too, and the status must still go out.
        logging.getLogger(__name__).exception("the last plan of %s could not be checked", case.account)
        plan_valid = False
    return Outcome(
        state=case.last.state.failed(rest_until=due if rest else None),
        status=status_event(case, "failed", reason, plan_valid, case.last.plan),
        due=due,
    )


def refused(case: Case) -> Outcome:
    """The outcome when the broker will not take the stored plan. A retry makes the plan afresh."""
    state = case.last.state.refused()
    return failed(replace(case, last=replace(case.last, state=state)), None, _TOO_LARGE)


def _last_plan_is_valid(case: Case, grower: GrowerFacts) -> bool:
    if case.last.plan is None or case.market.standard is None or case.market.retired:
        return False
    problem = problem_of(case.market, grower, case.now)
    plan = case.last.plan.data.plan
    return not find_faults(problem, problem.still_proposed(plan.lots, plan.made_ids))
