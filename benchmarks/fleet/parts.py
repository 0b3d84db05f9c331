"""The timed parts of the benchmark. They share one fleet, which is loaded when first needed."""

import math
import os
import time
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from statistics import median

from benchmarks.fleet.figures import Figure, Shortfall
from benchmarks.fleet.growers import MOST_LOADS, Grower, Market, fleet_of
from benchmarks.fleet.rig import Rig, Round
from wheatblend.synthetic import SEASONS
from wheatblend_schemas.standard import Prices

BURST = 100
SECONDS_BEFORE_MOVES = 5.0
"""For the first plans of the large growers to be refined, as they would be before the market opens."""
SECONDS_BETWEEN_MOVES = 0.1
"""Short, so that each move finds the worker refining the plan before."""


class Parts:
    def __init__(self, rig: Rig, growers: int, moves: int, sample: int) -> None:
        self._rig, self._growers, self._moves, self._sample = rig, growers, moves, sample
        self._work = f"{growers:,} growers"

    @cached_property
    def fleet(self) -> Market:
        market = Market("fleet", fleet_of(self._growers))
        self._first_plans = self._rig.open(market).seconds
        return market

    @cached_property
    def _one_move(self) -> Round:
        return self._rig.time(self.fleet, self._rig.moved(self.fleet))

    def latency(self) -> Iterator[Figure | Shortfall]:
        """A grower of each kind of season, alone in a market, takes an equal share of the moves."""
        markets = [Market(f"large-{n}", [Grower(n, MOST_LOADS)]) for n in range(len(SEASONS))]
        for market in markets:
            self._rig.open(market)
        time.sleep(SECONDS_BEFORE_MOVES)
        moves = []
        for number in range(self._moves):
            market = markets[number * len(markets) // self._moves]
            moves.append((market.growers[0], self._rig.time(market, self._rig.moved(market))))
            time.sleep(SECONDS_BETWEEN_MOVES)

        work = f"one {MOST_LOADS}-load grower, {len(moves)} moves"
        waits = sorted(1000 * move.seconds for _, move in moves)
        above = [1000 * (move.seconds - move.data(grower)["plan"]["solve_seconds"]) for grower, move in moves]
        yield Figure(work, "price event to plan event, median", median(waits), "ms", at_most=300)
        yield Figure(work, "the same, p99", waits[math.ceil(0.99 * len(waits)) - 1], "ms", at_most=1000)
        yield Figure(work, "above the solve itself, median", median(above), "ms", at_most=100)
        sample = [moves[n] for n in _spread_over(len(moves), self._sample // 2)]
        yield Shortfall(work, sample, in_total=False, at_most=0.1)

    def spreads(self) -> Iterator[Figure | Shortfall]:
        move, growers = self._one_move, self.fleet.growers
        loads = sum(grower.load_count for grower in growers)
        yield Figure(f"{self._work}, {loads:,} loads", "first plans, all cold", self._first_plans, "s")
        work = f"{self._work}, one move in spreads"
        yield Figure(work, "until all have a current plan", move.seconds, "s", at_most=30)
        sample = [(growers[n], move) for n in _spread_over(len(growers), self._sample)]
        yield Shortfall(work, sample, in_total=True, at_most=0.3)

    def alike(self) -> Iterator[Figure]:
        risen = Prices(bids={grade: bid + Decimal(3) for grade, bid in self.fleet.prices.bids.items()})
        seconds = self._rig.time(self.fleet, risen).seconds
        yield Figure(
            f"{self._work}, all prices alike", "until all have a current plan", seconds, "s", at_most=8
        )

    def burst(self) -> Iterator[Figure]:
        one = self._one_move.seconds
        burst = self._rig.time(self.fleet, *(self._rig.moved(self.fleet) for _ in range(BURST))).seconds
        work = f"{self._work}, a burst of {BURST} moves"
        yield Figure(work, f"{burst:.1f} s against {one:.1f} s for one", burst / one, "×", at_most=3)

    def scaling(self) -> Iterator[Figure]:
        """Only the workers are pinned: the servers and the rest of `serve` run where they can."""
        market, cores = self.fleet, sorted(os.sched_getaffinity(0))
        rates = {}
        for workers in (1, 2):
            self._rig.restart(workers)
            for worker, core in zip(self._rig.service.workers(), cores[:workers], strict=True):
                for thread in worker.threads():
                    os.sched_setaffinity(thread.id, {core})
            rates[workers] = len(market.growers) / self._rig.time(market, self._rig.moved(market)).seconds
        measure = f"{rates[2]:.0f} against {rates[1]:.0f} plans a second"
        yield Figure("two pinned workers against one", measure, rates[2] / rates[1], "×", at_least=1.6)


def _spread_over(total: int, wanted: int) -> list[int]:
    """The middle place of each of `wanted` equal stretches."""
    count = max(1, min(total, wanted))
    return [(2 * number + 1) * total // (2 * count) for number in range(count)]
