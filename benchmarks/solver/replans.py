"""What a warm start is worth: after one change, and after a long chain of them."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from random import Random
from statistics import mean

from benchmarks.solver.cases import Case
from benchmarks.solver.runs import money, percent, print_table, run_solver, shortfall
from wheatblend.synthetic import move_prices
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.standard import Prices

_PULL = Decimal("0.1")
"""Each step takes prices this far back to where they began, or they would wander out of any real order."""


def warm(cases: Sequence[Case], args: Namespace) -> None:
    def rows() -> Iterator[list[str]]:
        means = []
        for case in (case.with_splits(splits) for case in cases for splits in args.splits):
            by_seed = [_warm_shortfalls(case, args, seed) for seed in range(1, args.seeds + 1)]
            means.append([mean(change) for change in zip(*by_seed, strict=True)])
            yield [f"{case.name}, {case.problem.max_splits} splits", *map(percent, means[-1])]
        yield ["mean", *(percent(mean(change)) for change in zip(*means, strict=True))]

    print_table(
        f"Shortfall of {args.warm_seconds:g} s from the previous plan against {args.seconds:g} s "
        f"from nothing, over {args.seeds} seeds. Below zero, the warm start is the better.",
        ["case", "price move", "1 new load", "10 new loads"],
        rows(),
    )


def _warm_shortfalls(case: Case, args: Namespace, seed: int) -> list[float]:
    """Each change ends in the same problem, so that one cold solve is the reference for all three."""
    now = replace(case.problem, prices=case.moved_prices)
    cold = run_solver(now, args.seconds, seed).uplift
    shortfalls = []
    for earlier in (case.problem, _without(now, 1, seed), _without(now, 10, seed)):
        previous = run_solver(earlier, args.seconds, seed).plan
        replan = run_solver(now, args.warm_seconds, seed, warm_start=previous)
        shortfalls.append(shortfall(replan.uplift, cold))
    return shortfalls


def _without(problem: Problem, count: int, seed: int) -> Problem:
    late = set(Random(seed).sample(range(len(problem.loads)), min(count, len(problem.loads))))
    return replace(problem, loads=[load for number, load in enumerate(problem.loads) if number not in late])


def chain(cases: Sequence[Case], args: Namespace) -> None:
    print_table(
        f"The last of {args.replans} replans of {args.warm_seconds:g} s each, as prices drift and the "
        f"second half of the loads arrives, against {args.seconds:g} s from nothing.",
        ["case", "seed", "chained", "cold", "shortfall"],
        (
            _chain(case.with_splits(splits), args, seed)
            for case in cases
            for splits in args.splits
            for seed in range(1, args.seeds + 1)
        ),
    )


def _chain(case: Case, args: Namespace, seed: int) -> list[object]:
    loads, first = case.problem.loads, case.problem.prices.bids
    problem = replace(case.problem, loads=loads[: len(loads) // 2])
    run = run_solver(problem, args.warm_seconds, seed)
    for step in range(1, args.replans + 1):
        pulled = {grade: bid + _PULL * (first[grade] - bid) for grade, bid in problem.prices.bids.items()}
        problem = replace(
            problem,
            loads=loads[: len(loads) * (args.replans + step) // (2 * args.replans)],
            prices=move_prices(Prices(bids=pulled), seed * args.replans + step),
        )
        run = run_solver(problem, args.warm_seconds, seed + step, warm_start=run.plan)
    cold = run_solver(problem, args.seconds, seed).uplift
    name = f"{case.name}, {problem.max_splits} splits"
    return [name, seed, money(run.uplift), money(cold), percent(shortfall(run.uplift, cold))]
