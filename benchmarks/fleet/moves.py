"""Single price moves: for one large grower, and for the whole fleet."""

import math
import os
from collections.abc import Iterator
from decimal import Decimal
from statistics import median

from benchmarks.fleet.figures import Figure, Row, shortfall
from benchmarks.fleet.growers import MOST_LOADS, Grower, Market
from benchmarks.fleet.run import Run
from wheatblend.synthetic import SEASONS
from wheatblend_schemas.standard import Prices

BURST = 100
SECONDS_BEFORE_MOVES = 5.0
"""For the large growers' search and scouting, which they would have had before the market opened."""
SECONDS_BETWEEN_MOVES = 0.1
"""Short, so that each move finds the worker still searching after the move before."""


def latency(run: Run) -> Iterator[Row]:
    """A grower of each kind of season, alone in a market, takes an equal share of the moves."""
    rig, moves = run.rig, run.options.moves
    markets = [Market(f"large-{n}", [Grower(n, MOST_LOADS)]) for n in range(len(SEASONS))]
    for market in markets:
        rig.open(market)
    rig.follow(SECONDS_BEFORE_MOVES)
    waits = []
    for number in range(moves):
        market = markets[number * len(markets) // moves]
        waits.append(1000 * rig.time(market, rig.moved(market)).seconds)
        rig.follow(SECONDS_BETWEEN_MOVES)
    for market in markets:
        rig.retire(market)

    work = f"one {MOST_LOADS}-load grower, {moves} moves"
    yield Figure(work, "price event to plan event, median", median(waits), "ms", at_most=60)
    yield Figure(work, "the same, p99", sorted(waits)[math.ceil(0.99 * moves) - 1], "ms", at_most=1000)


def spreads(run: Run) -> Iterator[Row]:
    rig, market, later = run.rig, run.fleet, run.options.later
    loads = sum(grower.load_count for grower in market.growers)
    yield Figure(f"{run.work}, {loads:,} loads", "first plans, all cold", run.first_plans_seconds, "s")

    work, before = f"{run.work}, one move in spreads", rig.bytes_in_kafka()
    move = rig.time(market, rig.moved(market))
    at_once = rig.bytes_in_kafka() - before
    rig.follow(later - move.seconds)
    searched, in_all = rig.latest(market), rig.bytes_in_kafka() - before
    yield Figure(work, "until all have a current plan", move.seconds, "s", at_most=6)
    yield Figure(work, "written to Kafka by then", at_once / 1e6, "MB", at_most=10)
    yield Figure(work, f"the same, after {later:g} s", in_all / 1e6, "MB", at_most=10)
    yield shortfall(work, "at once", run.sample, move, at_most=0.3)
    yield shortfall(work, f"after {later:g} s", run.sample, searched, at_most=0.05)

    risen = Prices(bids={grade: bid + Decimal(3) for grade, bid in market.prices.bids.items()})
    alike, work = rig.time(market, risen).seconds, f"{run.work}, all prices alike"
    yield Figure(work, "until all have a current plan", alike, "s")
    yield Figure(work, "the move in spreads against that", move.seconds / alike, "×", at_most=2.5)


def burst(run: Run) -> Iterator[Row]:
    rig, market = run.rig, run.fleet
    one = rig.time(market, rig.moved(market)).seconds
    many = rig.time(market, *(rig.moved(market) for _ in range(BURST))).seconds
    work = f"{run.work}, a burst of {BURST} moves"
    yield Figure(work, f"{many:.1f} s against {one:.1f} s for one", many / one, "×", at_most=3)


def scaling(run: Run) -> Iterator[Row]:
    """Only the workers are pinned: the servers and the rest of `serve` run where they can."""
    rig, market, cores = run.rig, run.fleet, sorted(os.sched_getaffinity(0))
    rates = {}
    for workers in (1, 2):
        rig.restart(workers)
        for worker, core in zip(rig.service.workers(), cores[:workers], strict=True):
            for thread in worker.threads():
                os.sched_setaffinity(thread.id, {core})
        rig.time(market, rig.moved(market))  # A new worker builds its growers' models in this round.
        rates[workers] = len(market.growers) / rig.time(market, rig.moved(market)).seconds
    measure = f"{rates[2]:.0f} against {rates[1]:.0f} plans a second"
    yield Figure("two pinned workers against one", measure, rates[2] / rates[1], "×", at_least=1.6)
