"""The optimizer's one door."""

from collections.abc import Sequence
from decimal import Decimal

from wheatblend_optimizer.appraise import appraise, uplift_of
from wheatblend_optimizer.clock import Clock
from wheatblend_optimizer.filter import TIE_BREAK, apply_rules
from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.problem import Problem
from wheatblend_optimizer.record import Progress
from wheatblend_optimizer.result import Result, Statistics
from wheatblend_optimizer.search import search
from wheatblend_optimizer.translate import to_lots, to_steps, worth_of_limits
from wheatblend_optimizer.verify import find_faults
from wheatblend_schemas.plans import Blend, Plan, Proposal
from wheatblend_schemas.values import CENT, cents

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
    clock.reserve(_FINISHING * clock.elapsed)
    previous = None if warm_start is None else warm_start.lots
    start = None if previous is None else to_steps(filtered, previous)
    found = search(filtered.model, start, clock, seed, params, on_progress)
    lots = _verified(problem, to_lots(filtered, found.record.best.steps))
    uplift = uplift_of(problem, lots)
    bound = _bound(found.record.bound, len(filtered.stocks), uplift)
    if previous is not None and _is_worth_keeping(problem, previous, uplift, params.min_gain):
        lots = list(previous)
    worth = worth_of_limits(problem, filtered, lots, found.root.multipliers)
    plan = appraise(problem, lots, upper_bound=bound, worth=worth)
    plan = plan.model_copy(update={"solve_seconds": round(clock.elapsed, 4)})
    return Result(plan, warm, found.settled, found.record.statistics)


def _verified(problem: Problem, lots: list[Blend]) -> list[Blend]:
    """The search allows for rounding error and the verifier does not, so it may on occasion refuse a lot."""
    if not find_faults(problem, lots):
        return lots
    kept: list[Blend] = []
    for lot in lots:
        if not find_faults(problem, [*kept, lot]):
            kept.append(lot)
    return kept


def _bound(searched: float, loads: int, uplift: Decimal) -> Decimal:
    """The search's bound, with its charges for moving loads given back. Less than half a cent is no gap."""
    bound = Decimal(searched + TIE_BREAK * loads)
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
