"""Filling one lot anew, with each load priced at what the relaxation says it is worth elsewhere.

This is the pricing problem of a Dantzig-Wolfe decomposition by lot. It finds the small, tight lots that a
neighbourhood search cannot reach, since that must keep every other lot valid on the way.
"""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.flips import RoundSize, flip_loads
from wheatblend_optimizer.kernels.model import Model, largest_pieces
from wheatblend_optimizer.kernels.subproblem import restrict
from wheatblend_optimizer.search.operators.subproblems import solve_part
from wheatblend_optimizer.search.operators.tabu import NO_LOT, mended
from wheatblend_optimizer.search.state.individual import (
    Individual,
    cheapest,
    evaluate,
    lot_weights,
    staying_pairs,
    whole_loads,
)
from wheatblend_optimizer.search.state.island import Island

_TABU_ROUNDS = 3
_EXACT_CHANCE, _EXACT_CHANCE_WITH_SPLITS, _MOST_SPLITS = 0.2, 0.5, 2
"""Only branch and bound can fill a lot with split loads."""


def refill_lot(island: Island, parent: Individual, lot: int) -> Individual:
    """The parent with this lot filled anew, and the lots that lose or gain loads by it mended."""
    model, cost, stays = island.at_root_prices, island.root.cost, staying_pairs(island.model)
    elsewhere = _best_elsewhere(island, parent, lot)
    gain = model.gain.copy()
    gain[stays] = (cost[stays] - cost[elsewhere]) / model.weight
    is_exact = not island.uses("tabu") or island.random.random() < (
        _EXACT_CHANCE_WITH_SPLITS if model.max_splits else _EXACT_CHANCE
    )
    splits = int(island.random.integers(min(model.max_splits, _MOST_SPLITS) + 1)) if is_exact else 0
    pricing = model._replace(gain=gain, max_splits=splits)

    pairs = np.arange(model.lot_start[lot], model.lot_start[lot + 1])
    loads = model.pair_load[pairs]
    advantage = cost[elsewhere[loads]] - cost[pairs]
    joins = (advantage > island.noise) | (island.root.steps[pairs] > model.weight[loads] / 2)
    start = stays.copy()
    start[loads[joins]] = pairs[joins]
    steps = whole_loads(model, start)
    if not is_exact:
        _fill_by_tabu(island, pricing, steps, lot, elsewhere)
    else:
        _fill_exactly(island, pricing, steps, pairs, advantage)
    filled = evaluate(pricing, steps, cost)
    if filled.violation > 0 or (steps[pairs] == parent.steps[pairs]).all():
        return parent
    return _with_lot(island, parent, lot, steps[pairs], elsewhere)


def _with_lot(island: Island, parent: Individual, lot: int, held: Floats, elsewhere: Indices) -> Individual:
    """The parent with these steps on a lot's pairs. What leaves the lot goes elsewhere, whole."""
    model, pairs = island.model, np.arange(*island.model.lot_start[lot : lot + 2])
    loads = model.pair_load[pairs]
    moves = np.zeros(len(model.weight), bool)
    moves[loads] = held != parent.steps[pairs]
    steps = whole_loads(model, elsewhere)
    steps[pairs] = held
    steps[elsewhere[loads]] -= held
    child = evaluate(model, np.where(moves[model.pair_load], steps, parent.steps), parent.guide)
    return mended(island, child, lot)


def _best_elsewhere(island: Island, parent: Individual, lot: int) -> Indices:
    """Each load's cheapest pair among the parent's other lots and staying unblended."""
    model = island.model
    usable = lot_weights(model, parent.steps) > 0
    usable[lot], usable[-1] = False, True
    island.work += 30 * len(model.gain)
    return largest_pieces(model, np.where(usable[model.pair_lot], -island.root.cost, -np.inf))


def _fill_by_tabu(island: Island, pricing: Model, steps: Floats, lot: int, elsewhere: Indices) -> None:
    cost = island.root.cost.copy()
    cost[staying_pairs(pricing)] = cost[elsewhere]
    guide, centres = island.guide._replace(cost=cost), np.full(_TABU_ROUNDS, lot)
    size = RoundSize(32 if island.random.random() < 0.5 else 64, (3 * island.params.tabu_iterations), 0)
    island.work += flip_loads(pricing, steps, guide, centres, NO_LOT, size, False, island.rng)[1]


def _fill_exactly(island: Island, pricing: Model, steps: Floats, pairs: Indices, advantage: Floats) -> None:
    doubt = (np.abs(advantage) + island.noise) * np.sqrt(island.random.random(len(pairs)))
    free = pairs[cheapest(doubt, island.params.refill_loads)]
    wanted = np.zeros(len(steps), bool)
    wanted[free] = wanted[staying_pairs(pricing)[pricing.pair_load[free]]] = True
    part, free_pairs, _ = restrict(pricing, steps, wanted)
    filled, _ = solve_part(island, part, -1e18, 2 * island.subproblem_work)
    if filled is not None:
        steps[free_pairs] = filled
