"""Blending some lots afresh: the relaxation for them, rounded, then annealed."""

import numpy as np

from wheatblend_optimizer.kernels.annealing import anneal, new_annealing
from wheatblend_optimizer.kernels.arrays import Flags, Floats
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.kernels.subproblem import SPARE_ROWS, restrict
from wheatblend_optimizer.search.clock import SLICE
from wheatblend_optimizer.search.lp.relaxation import relax, typical_multiplier
from wheatblend_optimizer.search.state.individual import (
    Individual,
    cheapest,
    evaluate,
    loads_on,
    lot_weights,
    rounded,
    staying_pairs,
    whole_loads,
)
from wheatblend_optimizer.search.state.island import Island

_MOVE_WORK, _ROUTE_WORK = 45, 0.7
"""For a move, and what each route to an outlet adds to that."""
_SWEEPS = 300
_RISE, _FALL = 1.1, 0.99
"""What a sweep does to the penalty on a row that ends it broken, and on one that ends it met."""
_LAST_SWEEPS = 0.15
"""The share of sweeps in which penalties only rise, so that the run ends valid."""
_LEAST_PENALTY = 0.02
"""As a share of the typical multiplier."""
_RELAXED_PAIRS = 5
"""For each load, the pairs offered to a child's relaxation."""


def blend_afresh(island: Island, parent: Individual, dissolved: Flags, opened: Flags) -> Individual:
    """Dissolve some of a parent's lots, and blend their loads and the unblended ones into the opened lots.

    The child may be slightly invalid.
    """
    model, steps = island.model, parent.steps.copy()
    free = ~loads_on(model, (steps > 0) & ~dissolved[model.pair_lot])
    steps[free[model.pair_load]] = 0
    steps[staying_pairs(model)[free]] = model.weight[free]
    offered = np.flatnonzero(free[model.pair_load] & opened[model.pair_lot])
    if len(offered) == 0:
        return evaluate(model, steps, parent.guide)
    wanted = np.zeros(len(steps), bool)
    wanted[offered[cheapest(island.root.cost[offered], _RELAXED_PAIRS * int(free.sum()))]] = True
    part, pairs, _ = restrict(model, steps, wanted)
    relaxation = relax(part, island.clock)
    island.work += relaxation.work
    guide = parent.guide.copy()
    guide[pairs] = relaxation.cost

    steps[pairs] = rounded(part, relaxation.steps)
    wanted = np.zeros(len(steps), bool)
    wanted[pairs[cheapest(relaxation.cost, int(island.params.anneal_pairs * len(part.weight)) + 20)]] = True
    wanted[pairs[(relaxation.steps > 0) | (part.pair_lot == len(opened) - 1)]] = True
    core, pairs, _ = restrict(model, steps, wanted)
    _hold_minimums(core, steps[pairs])
    steps[pairs] = _anneal(island, core)
    return evaluate(model, steps, guide)


def _hold_minimums(core: Model, steps: Floats) -> None:
    """The annealer knows only rows, so give one to each lot that is open but could become too small."""
    weights, rows = lot_weights(core, steps), core.rows
    at_risk = np.flatnonzero((weights > core.lot_minimum / 2) & (weights < 2 * core.lot_minimum))[:SPARE_ROWS]
    spare = len(rows.floor) - 1 - np.arange(len(at_risk))
    rows.start[spare], rows.end[spare] = core.lot_start[at_risk], core.lot_start[at_risk + 1]
    rows.floor[spare] = core.lot_minimum[at_risk]


def _anneal(island: Island, core: Model) -> Floats:
    params, clock = island.params, island.clock
    relaxation = relax(core, clock)
    typical = typical_multiplier(relaxation)
    state = new_annealing(core, relaxation.steps, relaxation.multipliers, _LEAST_PENALTY * typical)
    move_work = _MOVE_WORK + _ROUTE_WORK * len(core.outlets.premium)
    moves = min(params.anneal_moves * len(core.weight), params.anneal_share * clock.work_left / move_work)
    schedule = np.empty((_SWEEPS, 3))
    schedule[:, 0] = np.geomspace(params.hot, params.cold, _SWEEPS) * typical * core.weight.mean()
    schedule[:, 1:] = _RISE, _FALL
    schedule[-int(_LAST_SWEEPS * _SWEEPS) :, 2] = 1
    at_a_time = max(1, int(_SWEEPS * SLICE / (move_work * moves + 1)))
    for first in range(0, _SWEEPS, at_a_time):
        if clock.is_up():
            break
        sweeps = schedule[first : first + at_a_time]
        anneal(core, state, island.rng, sweeps, int(moves / _SWEEPS), _LEAST_PENALTY * typical)
    island.work += relaxation.work + move_work * moves
    return whole_loads(core, state.best if state.best_gain[0] > -np.inf else state.chosen)
