"""Filling one lot exactly, with each load priced at what the relaxation says it is worth elsewhere.

This is the pricing problem of a Dantzig-Wolfe decomposition by lot. It finds the small, tight lots that
neither annealing nor a sub-problem can reach, since both must keep every other lot valid on the way.
"""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.model import Model, largest_pieces
from wheatblend_optimizer.kernels.subproblem import restrict
from wheatblend_optimizer.search.operators.subproblems import solve_part
from wheatblend_optimizer.search.state.individual import (
    Individual,
    cheapest,
    evaluate,
    lot_weights,
    staying_pairs,
    whole_loads,
)
from wheatblend_optimizer.search.state.island import Island


def lot_shortfalls(island: Island, individual: Individual) -> Floats:
    """How much of an individual's gap to the relaxation lies in each lot: idle quality and dear loads."""
    model = _at_root_prices(island)
    at_best = island.root.cost[staying_pairs(model)] / model.weight
    return np.maximum(0, lot_weights(model, (at_best[model.pair_load] - model.gain) * individual.steps))


def refill_lot(island: Island, parent: Individual, lot: int) -> Individual:
    """The parent with this lot filled anew. The lots that lose or gain loads by it are left to repair."""
    model, cost, stays = _at_root_prices(island), island.root.cost, staying_pairs(island.model)
    elsewhere = _best_elsewhere(island, parent, lot)
    gain = model.gain.copy()
    gain[stays] = (cost[stays] - cost[elsewhere]) / model.weight

    pairs = np.arange(model.lot_start[lot], model.lot_start[lot + 1])
    loads = model.pair_load[pairs]
    advantage = cost[elsewhere[loads]] - cost[pairs]
    joins = (advantage > island.noise) | (island.root.steps[pairs] > model.weight[loads] / 2)
    start = stays.copy()
    start[loads[joins]] = pairs[joins]
    steps = whole_loads(model, start)

    doubt = (np.abs(advantage) + island.noise) * np.sqrt(island.random.random(len(pairs)))
    free = cheapest(doubt, island.params.refill_loads)
    wanted = np.zeros(len(steps), bool)
    wanted[pairs[free]] = wanted[stays[loads[free]]] = True
    part, free_pairs = restrict(model._replace(gain=gain, max_splits=0), steps, wanted)
    filled, _ = solve_part(island, part, -1e18, 2 * island.subproblem_work)
    if filled is None:
        return parent
    steps[free_pairs] = filled

    moves = np.zeros(len(model.weight), bool)
    moves[loads] = steps[pairs] != parent.steps[pairs]
    rests, steps[stays] = steps[stays], 0
    steps[elsewhere] = rests
    return evaluate(island.model, np.where(moves[model.pair_load], steps, parent.steps), parent.guide)


def _at_root_prices(island: Island) -> Model:
    """The model with no outlets, but with the relaxation's price for what they add in each pair's gain."""
    model, prices = island.model, island.root.start.pair_prices
    if prices is None:
        return model
    gain = model.gain + prices - prices[staying_pairs(model)][model.pair_load]
    return model._replace(gain=gain, outlets=island.filtered.layout.unpriced.outlets)


def _best_elsewhere(island: Island, parent: Individual, lot: int) -> Indices:
    """Each load's cheapest pair among the parent's other lots and staying unblended."""
    model = island.model
    usable = lot_weights(model, parent.steps) > 0
    usable[lot], usable[-1] = False, True
    return largest_pieces(model, np.where(usable[model.pair_lot], -island.root.cost, -np.inf))
