"""The outcome when the loads are needed: an answer from the cached plans, with or without a search first."""

import time
from dataclasses import replace

from wheatblend.planning.case import Case, Outcome, Solve, SolveKind
from wheatblend.planning.effort import Effort
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.holdings import unblended_tonnes
from wheatblend.planning.outcomes import current, lot_ids, plan_data
from wheatblend.planning.problem import problem_of
from wheatblend.planning.state import PlanningState, PlanState
from wheatblend.planning.workspace import Workspace
from wheatblend_optimizer.result import Result
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.changes import compare
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.plans import Lot, Plan


def solve(
    case: Case, grower: GrowerFacts, effort: Effort, workspace: Workspace, *, is_slice: bool
) -> Outcome:
    began, before, last = time.perf_counter(), case.last.state, case.last.plan
    problem, facts = problem_of(case.market, grower, case.now), case.facts(grower.digest)
    standing = problem.still_proposed(last.data.plan.lots, last.data.plan.made_ids) if last else None
    is_new, loads = workspace.is_empty, len(problem.loads)
    search = workspace.search_on(problem, standing, int(facts[:7], 16), effort.params)

    is_current = last is not None and before.covers(facts)
    record = before.search if is_current else before.search.changed()
    kind, started = _kind(case, grower, effort, is_slice), time.perf_counter()
    if kind == "quick":
        search.search(effort.quick(loads, first=last is None))
    elif kind == "refine":
        kind = "scout" if record.scouts_next else kind
        (search.scout if record.scouts_next else search.search)(effort.slice(loads, record.spent))
        record = record.sliced(time.perf_counter() - started, interrupted=effort.is_needed())
    searched = 0.0 if kind == "cached" else time.perf_counter() - started

    min_gain = case.min_gain if grower.settings.min_gain is None else grower.settings.min_gain
    gives_way = is_current and kind in ("refine", "scout") and effort.is_needed()
    if gives_way or (is_current and search.gain_in_hand < min_gain):
        # The plan stands. After an interruption, the next slice publishes whatever this one found.
        state, data, work = before.planned(), None, Solve(kind, searched)
    else:
        result = search.answer(min_gain)
        kept = standing is not None and lot_ids(result.plan.lots) == lot_ids(standing)
        state = _planned(case, grower, problem, result.plan, kept)
        seconds = time.perf_counter() - began
        data = None if is_current and kept else _published(case, grower, problem, result, standing, seconds)
        work = Solve(kind, searched, result.statistics.refused_lots, result.statistics.disproved_bounds)
    if not gives_way:
        shown = data or (last and last.data)
        assert shown
        expected_gain = None if search.is_settled else search.expected_gain
        record = record.rated(effort, loads, expected_gain=expected_gain, bound=float(shown.plan.upper_bound))
    outcome = replace(current(case, state.model_copy(update={"search": record}), data), solve=work)
    # After a restore the store has neither, though this worker may still have the search.
    if not gives_way and (kind != "cached" or is_new or before.plan is PlanState.NONE):
        outcome = replace(outcome, warm_state=search.to_bytes(), table=search.table().to_bytes())
    search.rest()
    return outcome


def _planned(case: Case, grower: GrowerFacts, problem: Problem, plan: Plan, kept_lots: bool) -> PlanningState:
    before = case.last.state
    same_tonnes = kept_lots and grower.is_all_graded and _only_prices_changed(case, grower)
    return before.planned(
        facts=case.facts(grower.digest),
        grower_digest=grower.digest,
        rules_digest=case.terms.rules_digest,
        revision=case.revision,
        unblended=(same_tonnes and before.unblended) or unblended_tonnes(problem, plan),
    )


def _kind(case: Case, grower: GrowerFacts, effort: Effort, is_slice: bool) -> SolveKind:
    """New prices are answered from the cache if a search will follow. Other changes get a quick search."""
    last = case.last.plan
    if last is None or not effort.refine_seconds:
        return "quick"
    # A restore leaves every grower with a plan and no state, and all of them wait for an answer.
    if _only_prices_changed(case, grower) or case.last.state.plan is PlanState.NONE:
        return "refine" if is_slice else "cached"
    return "quick"


def _only_prices_changed(case: Case, grower: GrowerFacts) -> bool:
    state = case.last.state
    return (state.grower_digest, state.rules_digest) == (grower.digest, case.terms.rules_digest)


def _published(
    case: Case,
    grower: GrowerFacts,
    problem: Problem,
    result: Result,
    standing: tuple[Lot, ...] | None,
    seconds: float,
) -> PlanPublished:
    plan, last = result.plan.model_copy(update={"solve_seconds": round(seconds, 4)}), case.last.plan
    valid = (
        standing is None
        or lot_ids(plan.lots) == lot_ids(standing)
        or _surely_valid(case, grower, problem)
        or not find_faults(problem, standing)
    )
    return plan_data(
        case,
        case.facts(grower.digest),
        plan,
        len(problem.loads),
        grower.tonnes,
        warm=last is not None,
        changes=compare(last.data.plan, plan, problem) if last else None,
        previous_valid=valid,
    )


def _surely_valid(case: Case, grower: GrowerFacts, problem: Problem) -> bool:
    """No rule looks at a price, unless one is missing or decides the grade of a load that came with none."""
    last = case.last.plan
    return (
        last is not None
        and _only_prices_changed(case, grower)
        and last.data.prices.keys() <= case.terms.bids.keys()
        and all(lot.grade in problem.bids for lot in last.data.plan.lots)
        and grower.is_all_graded
    )
