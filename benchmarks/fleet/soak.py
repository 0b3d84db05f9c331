"""Prices and corrections without a pause, while the workers' memory and Redis's are watched."""

import itertools
import time
from collections.abc import Iterator, Sequence
from decimal import Decimal
from statistics import mean

from benchmarks.fleet.figures import Figure
from benchmarks.fleet.growers import Market, fleet_of
from benchmarks.fleet.rig import Rig
from benchmarks.fleet.run import Run
from wheatblend.synthetic import move_prices, synthetic_prices

BUSY_GROWERS = 40
"""Few enough that each fills its history early on, after which its share of Redis must stop growing."""
FLEET_MOVES = 4
"""One in each quarter, so that the workers hold whatever they keep of the whole fleet."""
FLAT_PERCENT = 5


def soak(run: Run) -> Iterator[Figure]:
    rig, fleet, minutes = run.rig, run.fleet, run.options.minutes
    busy = Market("soak", fleet_of(BUSY_GROWERS))
    rig.open(busy)
    workers = rig.service.workers()
    growers, moves = itertools.cycle(busy.growers), 0
    memory: list[list[float]] = []
    stored: list[int] = []
    began = time.monotonic()
    for quarter in range(1, FLEET_MOVES + 1):
        rig.time(fleet, rig.moved(fleet))
        memory.append([])
        while not memory[-1] or time.monotonic() < began + 60 * minutes * quarter / FLEET_MOVES:
            moves += 1
            grower = next(growers)
            load = grower.loads()[moves % grower.load_count]
            reweighed = load.model_copy(update={"tonnes": load.tonnes + Decimal(moves % 50) / 100})
            rig.topics.send(busy.delivery(grower, [reweighed]))
            # Each move is from the opening prices: a walk this long would drift to nonsense.
            rig.time(busy, move_prices(synthetic_prices(seed=0), seed=moves))
            memory[-1].append(max(worker.memory_info().rss for worker in workers) / 1e6)
        stored.append(_bytes_in_redis(rig, busy))

    work = f"a {minutes:g}-minute soak, {moves:,} moves"
    growth = "growth from the second quarter to the last"
    yield Figure(work, "a worker's peak memory", max(map(max, memory)), "MB", at_most=800)
    yield Figure(work, f"its {growth}", _growth([mean(q) for q in memory]), "%", at_most=FLAT_PERCENT)
    yield Figure(work, "Redis for each busy grower", stored[-1] / BUSY_GROWERS / 1e3, "kB")
    yield Figure(work, f"its {growth}", _growth(stored), "%", at_most=FLAT_PERCENT)


def _bytes_in_redis(rig: Rig, market: Market) -> int:
    with rig.redis.client() as redis:
        keys = redis.scan_iter(f"*{market.name}*", count=1000)
        return sum(redis.memory_usage(key, samples=0) or 0 for key in keys)


def _growth(quarters: Sequence[float]) -> float:
    return 100 * (quarters[-1] / quarters[1] - 1)
