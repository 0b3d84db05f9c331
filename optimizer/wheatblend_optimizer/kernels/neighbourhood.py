"""Which pairs a sub-problem gets: the cheapest, with some noise, among a few lots that can trade loads."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.jit import inner, kernel
from wheatblend_optimizer.kernels.model import Model, largest_pieces, lot_weight
from wheatblend_optimizer.kernels.rng import Rng, uniform


@inner
def _add_partner(model: Model, home: Indices, score: Floats, inside: Flags, is_open: Flags, rng: Rng) -> None:
    """Add one lot that could cheaply give a load to, or take one from, the lots already inside."""
    partner, lowest = -1, np.inf
    for pair in range(len(score)):
        source, target = model.pair_lot[home[model.pair_load[pair]]], model.pair_lot[pair]
        if inside[source] != inside[target] and is_open[target]:
            noisy = score[pair] * score[pair] * uniform(rng)
            if noisy < lowest:
                partner, lowest = target if inside[source] else source, noisy
    if partner >= 0:
        inside[partner] = True


@kernel
def choose_lots(model: Model, steps: Floats, score: Floats, centre: int, partners: int, rng: Rng) -> Flags:
    """A lot, some open lots that it could cheaply trade with, and what stays unblended."""
    lots, home = len(model.lot_minimum), largest_pieces(model, steps)
    inside, is_open = np.zeros(lots, np.bool_), np.zeros(lots, np.bool_)
    for lot in range(lots):
        is_open[lot] = lot_weight(model, lot, steps) > 0
    inside[centre] = is_open[centre] = True
    for _ in range(partners):
        _add_partner(model, home, score, inside, is_open, rng)
    inside[-1] = True
    return inside


@inner
def nth_lowest(scores: Floats, rank: int) -> float:
    """About the nth lowest of some positive scores, by bisection: numba's sort is slow to compile."""
    low, high = np.inf, 0.0
    for score in scores:
        low, high = min(low, score), max(high, score)
    for _ in range(14 if len(scores) > rank else 0):
        middle, lower = np.sqrt(low * high), 0
        for index in range(len(scores)):
            lower += scores[index] <= middle
        low, high = (middle, high) if lower < rank else (low, middle)
    return high


@kernel
def choose_pairs(model: Model, steps: Floats, score: Floats, inside: Flags, count: int, rng: Rng) -> Flags:
    """About this many moves among these lots, and the split loads that could give up their splits."""
    pairs, home = len(steps), largest_pieces(model, steps)
    wanted, moves, noisy, found = np.zeros(pairs, np.bool_), np.empty(pairs, np.int64), np.empty(pairs), 0
    for pair in range(pairs):
        own = home[model.pair_load[pair]]
        is_within = inside[model.pair_lot[pair]] and inside[model.pair_lot[own]]
        if steps[pair] > 0:
            wanted[pair] = pair != own and (is_within or uniform(rng) < 0.5)
        elif is_within:
            moves[found], noisy[found] = pair, score[pair] * np.sqrt(uniform(rng))
            found += 1
    limit = nth_lowest(noisy[:found], count)
    for index in range(found):
        wanted[moves[index]] = noisy[index] <= limit
    return wanted
