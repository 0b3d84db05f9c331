"""What a warm start is worth after one change."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random
from statistics import mean

from benchmarks.solver.cases import Case
from benchmarks.solver.runs import percent, print_table, run_solver, shortfall
from wheatblend_optimizer.rules.problem import Problem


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
