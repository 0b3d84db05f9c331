"""What a plan would earn at other prices, or with another limit on splits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from time import perf_counter

from pydantic import ValidationError

from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.appraise import uplift_of
from wheatblend_optimizer.value.changes import compare
from wheatblend_schemas.bid_ranges import BidRange
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.errors import InputError, describe, quote
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.spelling import Spelling
from wheatblend_schemas.standard import Prices
from wheatblend_schemas.values import SplitLimit, cents

SPLIT_LIMITS: tuple[SplitLimit, ...] = (0, 1, 5, 20, "unlimited")
_PROBES = (0.03, -0.03, 0.008, -0.008)
"""Moves of a bid, as shares of it."""
_SHARE_AT_TODAYS_PRICES = 0.1
_STOP, _PARAMS = Stop(), Params()


@dataclass(frozen=True)
class PriceTrial:
    """The best plan found at other prices."""

    prices: dict[str, Decimal]
    plan: Plan
    kept_uplift: Decimal | None
    """What the lots of the first plan would earn at these prices; None if they would not be valid."""
    changes: Changes


@dataclass(frozen=True)
class SplitTrial:
    """The best plan found under one limit on splits."""

    max_splits: SplitLimit
    plan: Plan


def with_prices(problem: Problem, changes: Mapping[str, Decimal | None]) -> Problem:
    """The same problem with some bids changed, and those given as None withdrawn."""
    changed = Spelling(problem.standard).grade.keys(changes)
    grades = [grade.name for grade in problem.standard.grades]
    if unknown := [name for name in changed if name not in grades]:
        raise InputError(
            *(f"the standard has no grade {quote(name)}, only {', '.join(grades)}" for name in unknown)
        )
    bids = {name: bid for name, bid in {**problem.prices.bids, **changed}.items() if bid is not None}
    expires = {name: end for name, end in problem.prices.expires.items() if name not in changed}
    try:
        return replace(problem, prices=Prices(bids=bids, expires=expires))
    except ValidationError as error:
        raise InputError(*describe(error)) from None


def try_prices(
    problem: Problem,
    plan: Plan,
    changes: Mapping[str, Decimal | None],
    stop: Stop = _STOP,
    seed: int = 0,
    params: Params = _PARAMS,
) -> PriceTrial:
    """Replan from `plan` with some bids changed."""
    trial = with_prices(problem, changes)
    kept = None if find_faults(trial, plan.lots) else cents(uplift_of(trial, plan.lots))
    found = _replan(trial, plan, stop, seed, params)
    return PriceTrial(trial.bids, found, kept, compare(plan, found, trial))


def try_split_limits(
    problem: Problem,
    plan: Plan,
    limits: Iterable[SplitLimit] = SPLIT_LIMITS,
    stop: Stop = _STOP,
    seed: int = 0,
    params: Params = _PARAMS,
) -> list[SplitTrial]:
    """A plan for each limit, tightest first. Each starts from the best before it, so uplift never falls."""
    problems = [replace(problem, max_splits=limit) for limit in set(limits)]
    problems.sort(key=lambda each: float("inf") if each.max_splits == "unlimited" else each.max_splits)
    trials: list[SplitTrial] = []
    for trial in problems:
        known = [] if find_faults(trial, plan.lots) else [plan]
        known += [each.plan for each in trials]
        start = max(known, key=lambda each: uplift_of(problem, each.lots), default=plan)
        trials.append(SplitTrial(trial.max_splits, _replan(trial, start, stop, seed, params)))
    return trials


def bid_ranges(problem: Problem, plan: Plan, seconds: float, seed: int, params: Params) -> list[BidRange]:
    """Search with each lot's bid a little and a good deal lower and higher, then read the cache."""
    from wheatblend_optimizer.lasting import LastingSearch

    if faults := find_faults(problem, plan.lots):
        raise InputError(*(f"the plan is not valid for this problem: {fault}" for fault in faults))
    search, bids = LastingSearch(problem, plan, seed=seed, params=params), problem.bids
    search.search(Stop(_SHARE_AT_TODAYS_PRICES * seconds))
    grades = dict.fromkeys(lot.grade for lot in plan.lots if lot.grade in bids)
    moves = [{grade: share * float(bids[grade])} for share in _PROBES for grade in grades]
    until = perf_counter() + (1 - _SHARE_AT_TODAYS_PRICES) * seconds
    for left, move in zip(range(len(moves), 0, -1), moves, strict=True):
        if (remaining := until - perf_counter()) > 0:
            search.scout(Stop(remaining / left), move)
    return search.table().bid_ranges(bids, params.min_gain)


def _replan(problem: Problem, start: Plan, stop: Stop, seed: int, params: Params) -> Plan:
    from wheatblend_optimizer.solve import solve

    return solve(problem, stop, seed, params, warm_start=start).plan
