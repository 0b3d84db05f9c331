"""One checked, timed run of the solver, and the tables that report such runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import mean
from time import perf_counter

from wheatblend_optimizer.compiling import compile_solver
from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.solve import solve
from wheatblend_optimizer.value.appraise import uplift_of
from wheatblend_schemas.plans import Blend, Plan

Trace = list[tuple[float, float]]
"""Seconds from the start, and the uplift reached by then."""


@dataclass(frozen=True)
class Run:
    plan: Plan
    uplift: float
    seconds: float
    trace: Trace


def run_solver(
    problem: Problem, seconds: float, seed: int, params: Params | None = None, warm_start: Plan | None = None
) -> Run:
    """A warm start goes through JSON, as it does on its way through Redis."""
    compile_solver()
    warm_start = warm_start and Plan.model_validate_json(warm_start.model_dump_json())
    trace: Trace = []
    start = perf_counter()
    result = solve(
        replace(problem),  # A fresh one, so that gathering its pool is timed in every run.
        Stop(seconds=seconds),
        seed,
        params or Params(),
        warm_start,
        lambda at, uplift, _bound: trace.append((at, uplift)),
    )
    took = perf_counter() - start
    uplift = checked_uplift(problem, result.plan.lots)
    return Run(result.plan, uplift, took, [*trace, (took, uplift)])


def mean_uplifts(
    problem: Problem, seconds: float, seeds: int, variants: Sequence[tuple[Params, int]]
) -> list[float]:
    """A variant is its parameters and its first seed.

    The variants take turns, so that a machine whose speed drifts slows them all alike.
    """
    by_turn = [
        [run_solver(problem, seconds, first + turn, params).uplift for params, first in variants]
        for turn in range(seeds)
    ]
    return [mean(uplifts) for uplifts in zip(*by_turn, strict=True)]


def checked_uplift(problem: Problem, lots: Sequence[Blend]) -> float:
    """No figure is reported for a plan that the verifier refuses."""
    if faults := find_faults(problem, lots):
        raise RuntimeError(f"a benchmarked plan is invalid: {'; '.join(faults[:3])}")
    return float(uplift_of(problem, lots))


def shortfall(uplift: float, reference: float) -> float:
    """In percent. Below zero, the uplift is the greater."""
    return 100 * (reference - uplift) / reference if reference else 0.0


def money(amount: float) -> str:
    return f"{amount:,.0f}"


def percent(amount: float) -> str:
    return f"{round(amount, 3) + 0:.3f}%"


def print_table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time, so that a long run shows its progress."""
    print(f"\n{caption}\n\n| {' | '.join(headings)} |\n|---|{'---:|' * (len(headings) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
