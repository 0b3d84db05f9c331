"""Finding plans from Python."""

import os
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal, InvalidOperation

from wheatblend.library import scenarios
from wheatblend.library.checking import respelt, with_earlier_sales
from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.bid_ranges import BidRange
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.plans import Plan, Proposal
from wheatblend_schemas.values import SplitLimit, check_places

MAX_SECONDS = 86_400
MAX_THREADS = 256
MAX_GAIN = 10**12
MAX_SEED = 2**32 - 1


def solve(
    problem: Problem,
    *,
    time_limit: float | None = 2.0,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    previous: Plan | Proposal | None = None,
    min_gain: Decimal | int | str = 0,
    on_progress: Callable[[float, float, float], None] | None = None,
    lp: str = "builtin",
) -> Plan:
    """The best plan found within `time_limit` seconds or `iterations`, whichever ends first. It is valid.

    The search starts from `previous`, whose sales and lodged lots stand, and whose other lots change
    only if they are no longer valid or for a gain of at least `min_gain`. By default it uses every core.
    `on_progress` gets the seconds spent, the uplift so far and the bound. With `lp="glop"`, GLOP solves the
    linear relaxation.
    """
    stop, params = search_settings(time_limit, iterations, seed, threads, min_gain, lp)
    if previous is not None:
        problem = with_earlier_sales(problem, previous)
        previous = previous.model_copy(update={"lots": tuple(respelt(previous.lots, problem.standard))})
    _compile()
    from wheatblend_optimizer.solve import solve as search

    return search(problem, stop, seed, params, warm_start=previous, on_progress=on_progress).plan


def try_prices(
    problem: Problem,
    plan: Plan,
    prices: Mapping[str, Decimal | None],
    *,
    time_limit: float = 2.0,
    seed: int = 0,
    threads: int | None = None,
) -> scenarios.PriceTrial:
    """Replan from `plan` with some bids changed. None withdraws a bid."""
    stop, params = search_settings(time_limit, None, seed, threads)
    _compile()
    return scenarios.try_prices(with_earlier_sales(problem, plan), plan, prices, stop, seed, params)


def try_split_limits(
    problem: Problem,
    plan: Plan,
    limits: Iterable[SplitLimit] = scenarios.SPLIT_LIMITS,
    *,
    time_limit: float = 2.0,
    seed: int = 0,
    threads: int | None = None,
) -> list[scenarios.SplitTrial]:
    """A plan for each limit on splits, tightest first, with `time_limit` seconds for each."""
    stop, params = search_settings(time_limit, None, seed, threads)
    _compile()
    return scenarios.try_split_limits(with_earlier_sales(problem, plan), plan, limits, stop, seed, params)


def bid_ranges(
    problem: Problem, plan: Plan, *, time_limit: float = 2.0, seed: int = 0, min_gain: Decimal | int | str = 0
) -> list[BidRange]:
    """For each lot's grade: the bids within which no plan found beats `plan` by `min_gain`.

    They are estimates. A longer search may find a plan that takes over sooner.
    """
    _, params = search_settings(time_limit, None, seed, 1, min_gain)
    _compile()
    return scenarios.bid_ranges(with_earlier_sales(problem, plan), plan, time_limit, seed, params)


def search_settings(
    time_limit: float | None,
    iterations: int | None,
    seed: int,
    threads: int | None,
    min_gain: Decimal | int | str = 0,
    lp: str = "builtin",
) -> tuple[Stop, Params]:
    """The optimizer's settings, or an InputError for each that is out of range."""
    ranges = [
        ("the time limit", time_limit, 0, MAX_SECONDS),
        ("the number of iterations", iterations, 0, 10**12),
        ("the seed", seed, 0, MAX_SEED),
        ("the number of threads", threads, 1, MAX_THREADS),
    ]
    problems = [
        f"{name} must be from {low} to {high}, not {value}"
        for name, value, low, high in ranges
        if value is not None and not low <= value <= high
    ]
    if time_limit is None and iterations is None:
        problems.append("give a time limit or a number of iterations")
    if (gain := _amount(min_gain)) is None:
        problems.append(f"the minimum gain must be an amount from 0 to {MAX_GAIN}, not {quote(min_gain)}")
    if lp not in ("builtin", "glop"):
        problems.append(f"the LP solver must be builtin or glop, not {quote(lp)}")
    if problems or gain is None:
        raise InputError(*problems)
    return Stop(seconds=time_limit, iterations=iterations), Params(
        threads=threads or _cores(), min_gain=gain, glop_relaxation=lp == "glop"
    )


def _amount(given: Decimal | int | str) -> Decimal | None:
    try:
        amount = Decimal(str(given).removeprefix("$"))
        return check_places(amount) if 0 <= amount <= MAX_GAIN else None
    except (InvalidOperation, ValueError):
        return None


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MAX_THREADS)


def _compile() -> None:
    from wheatblend_optimizer.compiling import compile_solver

    compile_solver()
