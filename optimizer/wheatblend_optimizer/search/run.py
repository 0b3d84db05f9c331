"""The stages after the filter, on one island or several."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.evolve import evolve
from wheatblend_optimizer.search.initialise import from_relaxation
from wheatblend_optimizer.search.lp.relaxation import relax
from wheatblend_optimizer.search.state.incumbent import Incumbent, Progress
from wheatblend_optimizer.search.state.individual import evaluate, repaired, staying_pairs, whole_loads
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.tune import tune


def begin(
    model: Model, bound: float, clock: Clock, seed: int, params: Params, on_progress: Progress | None
) -> Island:
    """The first island, with the relaxation solved and nothing yet blended."""
    root = relax(model, clock, use_glop=params.glop_relaxation)
    nothing = evaluate(model, whole_loads(model, staying_pairs(model)), root.cost)
    incumbent = Incumbent(nothing, min(root.bound, bound), clock, on_progress)
    return Island(model, root, incumbent, params, clock, np.random.default_rng(seed % 2**64))


def search(island: Island, warm: Floats | None, evolves: bool) -> bool:
    """Leave the best solution in the island's incumbent. True if more time is not worth spending."""
    model, incumbent = island.model, island.incumbent
    if warm is not None:
        incumbent.offer(repaired(model, warm, island.root.cost), "warm_start")
    if warm is None or evolves:
        incumbent.offer(from_relaxation(island), "relaxation")
    has_lots = len(model.lot_minimum) > 1
    stalled = evolves and has_lots and _run_islands(island, warm is not None)
    if island.uses("tuning"):
        incumbent.offer(tune(model, incumbent.best), "tuning")
    return stalled or incumbent.is_within(island.params.tolerance)


def _run_islands(first: Island, warm: bool) -> bool:
    """True if all of them stalled."""
    others = [_neighbour(first, random) for random in first.random.spawn(first.params.threads - 1)]
    if not others:
        return evolve(first, warm, closes=True)
    with ThreadPoolExecutor(len(others), "island") as pool:
        try:
            running = [pool.submit(evolve, island, warm, False) for island in others]
            stalled = [evolve(first, warm, closes=True), *(future.result() for future in running)]
        except BaseException:
            first.clock.expire()
            raise
    for island in others:
        first.incumbent.offer(island.incumbent.best, "islands")
    return all(stalled)


def _neighbour(first: Island, random: np.random.Generator) -> Island:
    incumbent = first.incumbent
    if first.clock.stop.seconds is None:
        # What islands would learn from each other depends on timing, so a repeatable run keeps them apart.
        incumbent = Incumbent(incumbent.best, incumbent.bound, first.clock, None)
    return Island(first.model, first.root, incumbent, first.params, first.clock, random)
