"""This solver against three general solvers, the paper's Algorithm 1 and the LP bound."""

from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
from statistics import mean
from time import perf_counter
from typing import NamedTuple

from benchmarks.solver.algorithm_1 import algorithm_1
from benchmarks.solver.cases import Case, find_cases
from benchmarks.solver.harvest_arrays import HarvestArrays
from benchmarks.solver.peers import lp_bound, run_peer
from benchmarks.solver.plot import Panel, draw
from benchmarks.solver.runs import (
    Run,
    Trace,
    checked_uplift,
    money,
    percent,
    print_table,
    run_solver,
    shortfall,
)
from wheatblend_schemas.errors import InputError


class _Point(NamedTuple):
    seconds: float
    """What the run took: less than its limit if it proved its plan the best."""
    uplift: float


@dataclass(frozen=True)
class _Outcome:
    """One case at one split limit."""

    name: str
    bound: float
    baseline: _Point
    """Algorithm 1."""
    ours: dict[float, list[Run]]
    """By time limit, a run for each seed."""
    peers: dict[str, dict[float, _Point]]
    """By peer and time limit, the mean of its seeds."""


def compare(cases: Sequence[Case], args: Namespace) -> None:
    if "unlimited" in args.splits:
        raise InputError("the general solvers are compared only at split limits that are numbers")
    outcomes = [outcome for case in cases for outcome in _measure(case, args)]
    ours = [f"Wheatblend {seconds:g} s" for seconds in args.seconds]
    peers = [f"{peer} {seconds:g} s" for peer in args.peers for seconds in args.peer_seconds]
    print_table(
        f"Uplift in dollars, on one core: the mean of {args.seeds} seeds, and of {args.peer_seeds} for "
        "a peer, which is given the better of its runs with and without splits.",
        ["case", *ours, *peers, "Algorithm 1", "LP bound"],
        (
            [each.name, *map(money, [*_ours(each), *_peers(each), each.baseline.uplift, each.bound])]
            for each in outcomes
        ),
    )
    print_table(
        f"Wheatblend's worst seed at {max(args.seconds):g} s, against the others at their longest.",
        ["case", "below the LP bound", "above the best peer", "above Algorithm 1"],
        (_margins(each) for each in outcomes),
    )
    if args.plot:
        draw([_panel(each) for each in outcomes], args.plot)


def _measure(case: Case, args: Namespace) -> list[_Outcome]:
    harvest = HarvestArrays.of(case.problem)
    bound, baseline = lp_bound(harvest), _baseline(case, harvest)
    found = _run_peers(case, harvest, args)

    def better_run(peer: str, splits: int, seconds: float) -> _Point:
        runs = [
            max(found[peer, 0, seconds, seed], found[peer, splits, seconds, seed], key=lambda run: run.uplift)
            for seed in range(1, args.peer_seeds + 1)
        ]
        return _Point(mean(run.seconds for run in runs), mean(run.uplift for run in runs))

    def our_runs(splits: int, seconds: float) -> list[Run]:
        return [run_solver(case.with_splits(splits).problem, seconds, 1 + n) for n in range(args.seeds)]

    return [
        _Outcome(
            f"{case.name}, {splits} splits",
            bound,
            baseline,
            {seconds: our_runs(splits, seconds) for seconds in args.seconds},
            {peer: {at: better_run(peer, splits, at) for at in args.peer_seconds} for peer in args.peers},
        )
        for splits in args.splits
    ]


def _baseline(case: Case, harvest: HarvestArrays) -> _Point:
    algorithm_1(HarvestArrays.of(find_cases(["mixed-10"], None)[0].problem))  # Compiles it.
    start = perf_counter()
    lots = algorithm_1(harvest)
    return _Point(perf_counter() - start, checked_uplift(case.problem, lots))


def _run_peers(
    case: Case, harvest: HarvestArrays, args: Namespace
) -> dict[tuple[str, int, float, int], _Point]:
    """By peer, split limit, time limit and seed."""
    runs = list(product(args.peers, {0, *args.splits}, args.peer_seconds, range(1, args.peer_seeds + 1)))
    runs.sort(key=lambda run: -run[2])  # The longest first, so that the jobs end together.
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        futures = [pool.submit(run_peer, run[0], harvest, *run[1:]) for run in runs]
        return {
            run: _Point(seconds, checked_uplift(case.with_splits(run[1]).problem, lots))
            for run, (lots, seconds) in zip(runs, map(Future.result, futures), strict=True)
        }


def _ours(outcome: _Outcome) -> list[float]:
    return [mean(run.uplift for run in runs) for runs in outcome.ours.values()]


def _peers(outcome: _Outcome) -> list[float]:
    return [run.uplift for by_time in outcome.peers.values() for run in by_time.values()]


def _margins(outcome: _Outcome) -> list[str]:
    worst = min(run.uplift for run in outcome.ours[max(outcome.ours)])
    others = [max(_peers(outcome), default=0), outcome.baseline.uplift]
    above = [percent(-shortfall(worst, other)) if other else "–" for other in others]
    return [outcome.name, percent(shortfall(worst, outcome.bound)), *above]


def _panel(outcome: _Outcome) -> Panel:
    traces = [run.trace for run in outcome.ours[max(outcome.ours)]]
    points: dict[str, Trace] = {peer: sorted(by_time.values()) for peer, by_time in outcome.peers.items()}
    return Panel(outcome.name, outcome.bound, traces, points | {"Algorithm 1": [outcome.baseline]})
