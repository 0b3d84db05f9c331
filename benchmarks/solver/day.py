"""A trading day: prices tick, loads arrive, and each plan is made from the one before."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from random import Random
from statistics import mean
from time import perf_counter

import wheatblend
from benchmarks.solver.cases import Case
from benchmarks.solver.harvest_arrays import HarvestArrays
from benchmarks.solver.peers import run_peer
from benchmarks.solver.runs import checked_uplift, percent, print_table, run_solver, shortfall
from wheatblend.synthetic import synthetic_bids, synthetic_contracts
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.plans import Blend, Plan
from wheatblend_schemas.standard import Prices

_OPENING_SECONDS = 1.0
_PULL, _LEVEL, _SPREAD, _SHOCK = 0.02, 1.0, 0.75, 4.0
"""A tick pulls each bid this far back to its opening, and adds normal moves: one for all, one of its own."""
_PERIOD, _SHOCK_TO_CHECK = 25, 5
"""Each period has one tick of shocks, and a few ticks later a check."""

Uplifts = dict[int, float]
"""By tick."""


def day(cases: Sequence[Case], args: Namespace) -> None:
    def rows() -> Iterator[list[str]]:
        for case in (case.with_splits(splits) for case in cases for splits in args.splits):
            ticks = _ticks(case, args.ticks, args.outlets)
            runs = {
                seconds: [_follow(ticks, seconds, seed) for seed in range(1, args.seeds + 1)]
                for seconds in args.replan_seconds
            }
            cold = _cold(ticks, args.seconds)
            row = [f"{case.name}, {case.problem.max_splits} splits"]
            for by_seed in runs.values():
                row += [
                    percent(mean(_mean_shortfall(uplifts, cold) for uplifts, _ in by_seed)),
                    f"{1000 * mean(took for _, took in by_seed):.0f} ms",
                ]
            yield row

    print_table(
        f"Mean shortfall through {args.ticks} ticks{' with bids and contracts' * args.outlets}, against "
        f"{args.seconds:g} s from nothing at each check, over {args.seeds} seeds.",
        ["case", *(each for seconds in args.replan_seconds for each in (f"{1000 * seconds:g} ms", "took"))],
        rows(),
    )


def day_of_peers(cases: Sequence[Case], args: Namespace) -> None:
    """All start from one opening plan. A peer's time for building its program is not counted."""

    def rows() -> Iterator[list[str]]:
        for case in cases:
            ticks = _ticks(case, args.ticks)
            opening = run_solver(ticks[0], _OPENING_SECONDS, 1).plan
            own, _ = _follow(ticks, args.warm_seconds, 1, opening)
            cold = _cold(ticks, args.seconds)
            ours = _mean_shortfall(own, cold)
            for peer in args.peers:
                follow = partial(_follow_as_peer, peer, ticks, opening.lots)
                theirs = {
                    seconds: _mean_shortfall(follow(seconds), cold) for seconds in sorted(args.peer_seconds)
                }
                level = next((seconds for seconds, short in theirs.items() if short <= ours), None)
                times = (
                    f"{'at most' if level else 'over'} {(level or max(theirs)) / args.warm_seconds:g} times"
                )
                yield [f"{case.name}, {peer}", percent(ours), *map(percent, theirs.values()), times]

    print_table(
        f"Mean shortfall through {args.ticks} ticks with no splits, against {args.seconds:g} s from nothing. "
        "Each peer is given its last plan as a hint, and keeps it if it finds none better.",
        [
            "case",
            f"Wheatblend, {args.warm_seconds:g} s",
            *(f"peer, {seconds:g} s" for seconds in sorted(args.peer_seconds)),
            "time for the same money",
        ],
        rows(),
    )


def _ticks(case: Case, count: int, with_outlets: bool = False) -> list[Problem]:
    """The opening, then each tick. Up to half of the loads arrive on the way, a 300th of them a tick."""
    problem, random = case.problem, Random(case.name)
    outlets: list[Bid | Contract] = []
    if with_outlets:
        sites = sorted({load.site for load in problem.loads if load.site})
        outlets = [
            *synthetic_contracts(problem.loads, problem.prices, 1),
            *synthetic_bids(problem.prices, 1, sites),
        ]
    opening = {grade: float(bid) for grade, bid in problem.prices.bids.items()}
    bids, ticks = opening, []
    for tick in range(count + 1):
        if tick:
            spread = _SHOCK if _is_checked(tick + _SHOCK_TO_CHECK, count) else _SPREAD
            level = random.gauss(0, _LEVEL)
            bids = {
                grade: bid + _PULL * (opening[grade] - bid) + level + random.gauss(0, spread)
                for grade, bid in bids.items()
            }
        prices = Prices(bids={grade: Decimal(max(1, round(4 * bid))) / 4 for grade, bid in bids.items()})
        arrived = min(1, max(0.5, 1 - count / 300) + tick / 300)
        loads = problem.loads[: round(arrived * len(problem.loads))]
        ticks.append(replace(problem, loads=loads, prices=prices, outlets=outlets))
    return ticks


def _is_checked(tick: int, count: int) -> bool:
    return 0 < tick <= count and (count - tick) % _PERIOD == 0


def _follow(
    ticks: Sequence[Problem], seconds: float, seed: int, plan: Plan | None = None
) -> tuple[Uplifts, float]:
    """Through the public `solve`. Also gives the mean time of a call."""
    plan = plan or run_solver(ticks[0], _OPENING_SECONDS, seed).plan
    uplifts, times = {}, []
    for tick, problem in enumerate(ticks[1:], start=1):
        began = perf_counter()
        plan = wheatblend.solve(
            replace(problem), time_limit=seconds, seed=seed + tick, threads=1, previous=plan
        )
        times.append(perf_counter() - began)
        if _is_checked(tick, len(ticks) - 1):
            uplifts[tick] = checked_uplift(problem, plan.lots)
    return uplifts, mean(times)


def _follow_as_peer(peer: str, ticks: Sequence[Problem], lots: Sequence[Blend], seconds: float) -> Uplifts:
    uplifts = {}
    for tick, problem in enumerate(ticks[1:], start=1):
        found = run_peer(peer, HarvestArrays.of(problem), 0, seconds, tick, hint=lots).lots
        worth: Callable[[Sequence[Blend]], float] = partial(checked_uplift, problem)
        lots = max(lots, found, key=worth)
        if _is_checked(tick, len(ticks) - 1):
            uplifts[tick] = worth(lots)
    return uplifts


def _cold(ticks: Sequence[Problem], seconds: float) -> Uplifts:
    checked = [tick for tick in range(len(ticks)) if _is_checked(tick, len(ticks) - 1)]
    return {tick: run_solver(ticks[tick], seconds, 0).uplift for tick in checked}


def _mean_shortfall(uplifts: Uplifts, reference: Uplifts) -> float:
    return mean(shortfall(uplifts[tick], reference[tick]) for tick in reference)
