"""The optimizer's one door."""

import logging
from collections.abc import Sequence
from decimal import Decimal

from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.result import Result, Statistics
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import TIE_BREAK, apply_rules
from wheatblend_optimizer.search.lp.relaxation import relax
from wheatblend_optimizer.search.run import begin, search
from wheatblend_optimizer.search.state.incumbent import Progress
from wheatblend_optimizer.search.translate import to_lots, to_steps, worth_of_limits
from wheatblend_optimizer.search.warm_state import Recalled, fingerprint, recall, remember
from wheatblend_optimizer.value.appraise import appraise, uplift_of
from wheatblend_schemas.plans import Blend, Plan, Proposal
from wheatblend_schemas.values import CENT, cents

_log = logging.getLogger(__name__)

_FINISHING = 1.5
"""The time kept back for verifying and valuing the plan, as a multiple of the time that the filter took."""


def solve(
    problem: Problem,
    stop: Stop = Stop(),  # noqa: B008 - frozen
    seed: int = 0,
    params: Params = Params(),  # noqa: B008
    warm_start: Plan | Proposal | None = None,
    on_progress: Progress | None = None,
) -> Result:
    """The best plan found within the limits. It has passed the verifier, and its bound is proven."""
    clock = Clock(stop)
    warm = warm_start is not None
    if not problem.pool.stocks:
        return Result(appraise(problem, [], solve_seconds=round(clock.elapsed, 4)), warm, True, Statistics())
    filtered = apply_rules(problem, prune="filter" not in params.off)
    model_print, a_bid = fingerprint(filtered.model), next(iter(problem.bids.values()))
    clock.reserve(_FINISHING * clock.elapsed)
    start, recalled = None, Recalled()
    if warm_start is not None:
        start = to_steps(filtered, warm_start.lots)
        recalled = recall(warm_start.warm_state, model_print, start, a_bid)
    # A cautious model may lack a valid plan, so the bound then comes from the results as they are.
    uncautious = None
    if filtered.is_cautious:
        uncautious = relax(apply_rules(problem, cautious=False).model, clock.share(0.4))

    island = begin(filtered.model, recalled.bound, clock, seed, params, on_progress)
    evolves = stop.iterations != 0 and not recalled.only_moved_alike
    settled = search(island, start, evolves) or recalled.settled
    incumbent = island.incumbent

    found = to_lots(filtered, incumbent.best.steps)
    uplift = uplift_of(problem, found)
    previous = None if warm_start is None else warm_start.lots
    least_gain, statistics = params.min_gain if evolves else Decimal("Infinity"), incumbent.statistics
    lots = _choose(problem, found, uplift, previous, least_gain, statistics)
    settled &= lots is found or lots is previous
    steps = start if lots is previous and start is not None else incumbent.best.steps
    plan = appraise(
        problem,
        lots,
        upper_bound=_bound((uncautious or incumbent).bound, len(filtered.stocks), uplift, statistics),
        worth=worth_of_limits(problem, filtered, lots, island.root.multipliers),
        warm_state=remember(model_print, steps, a_bid, incumbent.bound, settled),
    )
    plan = plan.model_copy(update={"solve_seconds": round(clock.elapsed, 4)})
    return Result(plan, warm, settled, incumbent.statistics)


def _choose(
    problem: Problem,
    found: Sequence[Blend],
    uplift: Decimal,
    previous: Sequence[Blend] | None,
    least_gain: Decimal,
    statistics: Statistics,
) -> Sequence[Blend]:
    """The lots found, or the previous ones if too little is gained. The verifier has passed either."""
    if previous is not None and _is_worth_keeping(problem, previous, uplift, least_gain):
        return previous
    if not (faults := find_faults(problem, found)):
        return found
    # The search allows for rounding error and the verifier does not, so it may on occasion refuse a lot.
    passed = [lot for lot in found if not find_faults(problem, [lot])]
    while find_faults(problem, passed):
        passed.pop()
    statistics.refused_lots += len(found) - len(passed)
    _log.warning("the verifier refused %d of the search's lots: %s", len(found) - len(passed), faults[0])
    return _choose(problem, passed, uplift_of(problem, passed), previous, least_gain, statistics)


def _bound(searched: float, loads: int, uplift: Decimal, statistics: Statistics) -> Decimal | None:
    """The search's bound, with its charges for moving loads given back. Less than half a cent is no gap.

    A bound that a verified plan beats by more than rounding error proves nothing, and is not passed on.
    """
    bound = Decimal(searched + TIE_BREAK * loads)
    if bound < uplift - CENT:
        statistics.disproved_bounds += 1
        _log.warning("a plan that earns %.2f disproves the search's bound of %.2f", uplift, bound)
        return None
    return uplift if bound - uplift < CENT / 2 else bound


def _is_worth_keeping(
    problem: Problem, previous: Sequence[Blend], uplift: Decimal, min_gain: Decimal
) -> bool:
    stocks = problem.pool.stocks
    if not all(
        lot.grade in problem.bids and all(part.load_id in stocks for part in lot.parts) for lot in previous
    ):
        return False
    gain = uplift - uplift_of(problem, previous)
    return (cents(gain) <= 0 or gain < min_gain) and not find_faults(problem, previous)
