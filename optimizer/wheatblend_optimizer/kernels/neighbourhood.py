"""Which pairs a sub-problem is given: the cheapest, with some noise, among a few lots that can trade loads."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.dice import Dice, below, uniform
from wheatblend_optimizer.kernels.jit import builder, inner, kernel
from wheatblend_optimizer.kernels.model import Model, largest_piece, lot_weight, pairs_of


@inner
def _choose_centre(model: Model, steps: Floats, cost: Floats, closed: bool, floor: float, dice: Dice) -> int:
    """An open lot at random; or a closed one, the likelier the more loads could cheaply join it."""
    centre, highest = len(model.lot_minimum) - 1, -np.inf
    for lot in range(len(model.lot_minimum) - 1):
        appeal = 1.0 if not closed else 1e-9
        if lot_weight(model, lot, steps) == 0:
            appeal = 1e-9
            if closed:
                for pair in range(model.lot_start[lot], model.lot_start[lot + 1]):
                    appeal += (floor / (cost[pair] + floor)) ** 2
                appeal = min(appeal, 10.0)
        score = np.log(uniform(dice)) / appeal
        if score > highest:
            centre, highest = lot, score
    return centre


@inner
def _add_partner(
    model: Model, home: Indices, score: Floats, inside: Flags, usable: Flags, dice: Dice
) -> None:
    """Take in the lot at the far end of a cheap move into or out of the lots so far."""
    partner, lowest = -1, np.inf
    for pair in range(len(score)):
        source, target = model.pair_lot[home[model.pair_load[pair]]], model.pair_lot[pair]
        if inside[source] != inside[target] and usable[target]:
            noisy = score[pair] * score[pair] * uniform(dice)
            if noisy < lowest:
                partner, lowest = target if inside[source] else source, noisy
    if partner >= 0:
        inside[partner] = True


@inner
def _nth_lowest(scores: Floats, count: int, rank: int) -> float:
    """By bisection, which is near enough and quick to compile."""
    low, high = np.inf, 0.0
    for score in scores[:count]:
        low, high = min(low, score), max(high, score)
    for _ in range(14 if count > rank else 0):
        middle, lower = np.sqrt(low * high), 0
        for index in range(count):
            lower += scores[index] <= middle
        low, high = (middle, high) if lower < rank else (low, middle)
    return high


@kernel
def choose_pairs(
    model: Model,
    steps: Floats,
    cost: Floats,
    sizes: Floats,
    scale: float,
    closed: bool,
    lots: int,
    floor: float,
    noise: float,
    relative: bool,
    keep: float,
    dice: Dice,
) -> tuple[Flags, int]:
    pairs, lot_count = len(steps), len(model.lot_minimum)
    home, score = np.empty(len(model.weight), np.int64), np.empty(pairs)
    for load in range(len(home)):
        home[load] = largest_piece(model, steps, load)
    for pair in range(pairs):
        score[pair] = floor + max(0.0, cost[pair] - relative * cost[home[model.pair_load[pair]]])
    inside, usable = np.zeros(lot_count, np.bool_), np.zeros(lot_count, np.bool_)
    for lot in range(lot_count):
        usable[lot] = lot_weight(model, lot, steps) > 0
    centre = _choose_centre(model, steps, cost, closed, floor, dice)
    inside[centre] = usable[centre] = True
    for _ in range(lots - 1):
        _add_partner(model, home, score, inside, usable, dice)
    inside[-1] = True
    found, count = np.empty(pairs, np.int64), 0
    for pair in range(pairs):
        if (
            inside[model.pair_lot[pair]]
            and steps[pair] == 0
            and inside[model.pair_lot[home[model.pair_load[pair]]]]
        ):
            found[count], score[count] = pair, score[pair] * uniform(dice) ** noise
            count += 1
    limit = _nth_lowest(score, count, int(sizes[centre] * scale))
    wanted = np.zeros(pairs, np.bool_)
    for index in range(count):
        wanted[found[index]] = score[index] <= limit
    for pair in range(pairs):
        own = home[model.pair_load[pair]]
        if steps[pair] > 0 and pair != own:
            if inside[model.pair_lot[pair]] and inside[model.pair_lot[own]] or uniform(dice) > keep:
                wanted[pair] = True
    return wanted, centre
