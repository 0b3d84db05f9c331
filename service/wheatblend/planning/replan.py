"""Deciding what to publish for one account."""

from dataclasses import replace
from decimal import Decimal

from wheatblend.planning.case import Case, Outcome
from wheatblend.planning.effort import Effort
from wheatblend.planning.facts import digest
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.holdings import unblended_tonnes
from wheatblend.planning.market import Obstacle
from wheatblend.planning.outcomes import blocked, current, lot_ids, plan_data, status_event
from wheatblend.planning.problem import problem_of
from wheatblend.planning.state import PlanningState
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.changes import compare, reprice
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.plans import Proposal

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
    facts = _facts(case, state.grower_digest)
    if state.covers(facts):
        return current(case, state.planned())
    if state.rules_digest != case.terms.rules_digest or state.unblended is None:
        return None
    plan = reprice(last.data.plan, last.data.prices, case.terms.bids)
    if plan is None:
        return None
    data = plan_data(
        case, facts, plan, last.data.load_count, last.data.tonnes, warm=True, changes=_NO_CHANGES
    )
    return current(case, state.planned(facts=facts), data)


def replan(
    case: Case, grower: GrowerFacts, effort: Effort, warm_state: str | None = None, *, refine: bool = False
) -> Outcome:
    """The outcome in any case. With `refine`, a plan that is up to date gets one more slice of search."""
    obstacle = case.terms.obstacle
    if obstacle is None and not grower.has_delivered:
        obstacle = Obstacle("waiting", "the grower has no loads yet")
    if obstacle:
        return blocked(case, obstacle, _last_plan_is_valid(case, grower))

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
        status=status_event(case, "failed", reason, plan_valid, case.last.plan),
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
        return current(case, case.last.state.planned())
    facts, loads = _facts(case, grower.digest), len(problem.loads)
    standing = problem.still_proposed(last.data.plan.lots, last.data.plan.made_ids) if last else ()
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
        rules_digest=case.terms.rules_digest,
        revision=case.revision,
        unblended=unblended_tonnes(problem, plan),
        slices_left=0 if result.settled else slices_left,
    )
    same_lots = lot_ids(plan.lots) == lot_ids(standing)
    data = None
    if not (refining and same_lots):
        valid = same_lots or _surely_valid(case, state, problem) or not find_faults(problem, standing)
        tonnes = sum((load.tonnes for load in problem.loads), Decimal("0.00"))
        changes = compare(last.data.plan, plan, problem) if last else None
        data = plan_data(
            case, facts, plan, loads, tonnes, warm=result.warm, changes=changes, previous_valid=valid
        )
    return replace(current(case, state, data), warm_state=result.plan.warm_state)


def _facts(case: Case, grower_digest: str) -> str:
    return digest(grower_digest, case.terms.text)


def _surely_valid(case: Case, state: PlanningState, problem: Problem) -> bool:
    """No rule looks at a price, unless one is missing or decides the grade of a load that came with none."""
    before = case.last.state
    return (
        case.last.plan is not None
        and (before.grower_digest, before.rules_digest) == (state.grower_digest, state.rules_digest)
        and case.last.plan.data.prices.keys() <= case.terms.bids.keys()
        and all(load.grade for load in problem.loads)
    )


def _last_plan_is_valid(case: Case, grower: GrowerFacts) -> bool:
    if case.last.plan is None or case.market.standard is None or case.market.retired:
        return False
    problem = problem_of(case.market, grower, case.now)
    plan = case.last.plan.data.plan
    return not find_faults(problem, problem.still_proposed(plan.lots, plan.made_ids))
