"""One slice of search: the stages after the filter, on one island or several."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from wheatblend_optimizer.search.evolve import evolve
from wheatblend_optimizer.search.state.incumbent import Incumbent
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.tune import tune


def search(island: Island) -> bool:
    """Leave the best solution in the incumbent and the cache. True if more time is not worth spending."""
    incumbent = island.incumbent
    has_lots = len(island.model.lot_minimum) > 1
    stalled = island.clock.stop.iterations != 0 and has_lots and _run_islands(island)
    if island.uses("tuning"):
        incumbent.offer(tune(island.model, incumbent.best), "tuning")
    memory = island.memory
    memory.usual_gap = min(island.gap, 0.95 * memory.usual_gap + 0.05 * island.gap)
    island.memory.keep(island.filtered, incumbent.best.steps)
    island.memory.trim(island.filtered, island.params)
    return stalled or incumbent.is_within(island.params.tolerance)


def _run_islands(first: Island) -> bool:
    """True if all of them stalled."""
    if first.params.threads == 1:
        return evolve(first, closes=True)
    others = [_neighbour(first, random) for random in first.random.spawn(first.params.threads - 1)]
    with ThreadPoolExecutor(len(others), "island") as pool:
        try:
            running = [pool.submit(evolve, island, False) for island in others]
            stalled = [evolve(first, closes=True), *(future.result() for future in running)]
        except BaseException:
            first.clock.expire()
            raise
    for island in others:
        first.incumbent.offer(island.incumbent.best, "islands")
        for plan in island.memory.cache:
            first.memory.cache.add(plan)
        first.memory.trim(first.filtered, first.params)
    return all(stalled)


def _neighbour(first: Island, random: np.random.Generator) -> Island:
    incumbent = first.incumbent
    if first.clock.stop.seconds is None:
        # What islands would learn from each other depends on timing, so a repeatable run keeps them apart.
        incumbent = Incumbent(incumbent.best, incumbent.bound, first.clock, None)
    return Island(
        first.filtered, first.memory.copy(), first.root, incumbent, first.params, first.clock, random
    )
