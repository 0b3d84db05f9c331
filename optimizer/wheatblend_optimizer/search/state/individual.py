"""One solution in the search, and the ways to look at it and change it that several operators share."""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, sum_by_lot
from wheatblend_optimizer.kernels.descent import descend
from wheatblend_optimizer.kernels.model import Model, largest_pieces, measure
from wheatblend_optimizer.kernels.repair import repair
from wheatblend_optimizer.kernels.sale_pairs import with_sale_pairs

FEW_SPLITS, _TRIED_SPLITS = 3, 10
"""When so few splits are too many, and the limit is this low, those to give up are chosen by trial."""
_TRIED_PAIRS = 50_000
"""In a larger model the trials would hold up the clock."""


class Individual(NamedTuple):
    steps: Floats
    """Never changed in place, so islands can share it."""
    uplift: float
    violation: float
    guide: Floats
    """The pairs' reduced costs in the relaxation that it grew from."""


def evaluate(model: Model, steps: Floats, guide: Floats) -> Individual:
    return Individual(steps, *measure(model, steps), guide)


def repaired(model: Model, steps: Floats, guide: Floats) -> Individual:
    """The heuristic repair: take loads out of broken lots, then put each where it earns most and fits."""
    steps = steps.copy()
    excess = np.count_nonzero(steps) - len(model.weight) - model.max_splits
    if 0 < excess <= FEW_SPLITS and model.max_splits <= _TRIED_SPLITS and len(steps) <= _TRIED_PAIRS:
        for _ in range(excess):
            steps = _without_cheapest_split(model, steps)
    repair(_at_best_premiums(model), steps)
    descend(model, steps, False)
    return evaluate(model, steps, guide)


def with_sales(model: Model) -> Model:
    """The model as the simplex method needs it. Its own pairs come first."""
    return with_sale_pairs(model)[0] if len(model.outlets.room) else model


def _at_best_premiums(model: Model) -> Model:
    """Each move is credited with its best possible premium, so that no lot that pays is undone."""
    outlets = model.outlets
    if not len(outlets.room):
        return model
    best = np.zeros(len(outlets.held))
    np.maximum.at(best, outlets.routes[:, 0], outlets.premium)
    moves = outlets.pair_stack != outlets.pair_stack[staying_pairs(model)][model.pair_load]
    return model._replace(gain=model.gain + moves * best[outlets.pair_stack])


def _without_cheapest_split(model: Model, steps: Floats) -> Floats:
    """Try each split load whole on each of its pairs, and keep the try that repairs best."""
    lenient = _at_best_premiums(model)._replace(max_splits=len(steps))
    best, highest = steps, -np.inf
    for pair in split_pieces(model, steps):
        load = model.pair_load[pair]
        tried = np.where(model.pair_load == load, 0, steps)
        tried[pair] = model.weight[load]
        mended = tried.copy()
        repair(lenient, mended)
        if (uplift := measure(model, mended)[0]) > highest:
            best, highest = tried, uplift
    return best


def spare_splits(model: Model, individual: Individual) -> int:
    if model.max_splits == 0:
        return 0
    return model.max_splits + len(model.weight) - int(np.count_nonzero(individual.steps > 0))


def whole_loads(model: Model, pairs: Indices) -> Floats:
    """The solution that puts each load on its one given pair."""
    steps = np.zeros(len(model.gain))
    steps[pairs] = model.weight
    return steps


def rounded(model: Model, steps: Floats) -> Floats:
    return whole_loads(model, largest_pieces(model, steps))


def staying_pairs(model: Model) -> Indices:
    """Each load's pair for staying at its received grade."""
    return np.arange(model.lot_start[-2], model.lot_start[-1])


def lot_weights(model: Model, steps: Floats) -> Floats:
    return sum_by_lot(model.lot_start, steps)


def loads_on(model: Model, pairs: Flags) -> Flags:
    """Which loads have one of these pairs."""
    return np.bincount(model.pair_load[pairs], minlength=len(model.weight)) > 0


def split_pieces(model: Model, steps: Floats | Flags) -> Indices:
    pieces = np.flatnonzero(steps > 0)
    loads = model.pair_load[pieces]
    return pieces[np.bincount(loads)[loads] > 1]


def cheapest(costs: Floats, count: int) -> Indices:
    """Where the lowest of these costs are, in no order."""
    return np.argpartition(costs, count)[:count] if count < len(costs) else np.arange(len(costs))
