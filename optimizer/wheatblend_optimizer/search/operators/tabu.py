"""Tabu search on a solution: to improve it, or to mend its broken lots at little cost."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.flips import RoundSize, flip_loads
from wheatblend_optimizer.search.state.individual import Individual, evaluate, repaired
from wheatblend_optimizer.search.state.island import Island

NO_LOT = -1
_MENDING_PASSES = 2


def flip_around(island: Island, parent: Individual, odds: Floats, rounds: int, effort: float) -> Individual:
    """Some rounds, each around a lot drawn with these odds."""
    steps, params = parent.steps.copy(), island.params
    is_wide = island.random.random() < params.wide_tabu * min(2.0, effort)
    size = RoundSize(
        64 if is_wide else 32,
        int(params.tabu_iterations * (1 + is_wide) * effort**0.5),
        params.subproblem_lots - 1,
    )
    centres = island.draw_lots(odds, max(1, rounds // (1 + 2 * is_wide)))
    changed, work = flip_loads(island.model, steps, island.guide, centres, NO_LOT, size, False, island.rng)
    island.work += work + 3e4
    if not changed.any():
        return parent
    child = evaluate(island.model, steps, parent.guide)
    return child if child.violation == 0 else parent


def mended(island: Island, child: Individual, fixed: int = NO_LOT) -> Individual:
    """A valid solution. The plain repair takes on whatever tabu search could not mend."""
    if child.violation == 0:
        return child
    model, steps, params = island.model, child.steps.copy(), island.params
    if island.uses("tabu") and not island.clock.is_up():
        centres = np.tile(island.random.permutation(len(model.lot_minimum) - 1), _MENDING_PASSES)
        size = RoundSize(32, 3 * params.tabu_iterations // 2, params.subproblem_lots - 1)
        island.work += flip_loads(model, steps, island.guide, centres, fixed, size, True, island.rng)[1]
    island.work += 40 * len(steps)
    return repaired(model, steps, child.guide)
