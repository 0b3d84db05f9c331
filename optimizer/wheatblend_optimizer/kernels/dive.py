"""A dive: fill one lot with whole loads, solve the relaxation again for the rest, and repeat.

The lots that are hardest to make of whole loads go first, while the others can still give way to them.
Each starts from the relaxation's own lot and from the most promising of some *donors'*, which are earlier
plans. So a dive is also a crossover.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, copy
from wheatblend_optimizer.kernels.basis import Basis, forbid
from wheatblend_optimizer.kernels.filling import Pricing, improve_lot, price_lot, promise
from wheatblend_optimizer.kernels.jit import builder, inner, kernel
from wheatblend_optimizer.kernels.model import Model, lot_weight, pairs_of
from wheatblend_optimizer.kernels.rng import Rng, uniform
from wheatblend_optimizer.kernels.simplex import OPTIMAL, optimise
from wheatblend_optimizer.kernels.tabu import new_walk


class Donors(NamedTuple):
    homes: NDArray[np.uint8]
    """By donor, then load: the grade that holds it."""
    lot_grade: Indices
    """For each lot that is to be filled."""


class Care(NamedTuple):
    typical_multiplier: float
    noise: float
    rounds: int
    """Of tabu search, the most for one lot."""
    iterations: int
    near_enough: float
    """A lot that is within this much money of the relaxation's gets no more rounds."""
    most_loss: float
    """A lot is made even if it seems to lose up to this much, since the prices flatter leaving it out."""


class DiveState(NamedTuple):
    ease: Floats
    """By lot: a factor that leaves their order partly to chance; 0 once it is filled."""
    filled: Floats
    """The steps of the lots that are filled."""


@inner
def _hardest_lot(model: Model, basis: Basis, ease: Floats) -> int:
    """The open lot with least weight for each tight row, or −1 if there is none left to fill."""
    hardest, lowest = -1, np.inf
    for lot in range(len(ease)):
        weight = lot_weight(model, lot, basis.steps) if ease[lot] > 0 else 0.0
        if weight > 1e-3:
            tight = 1
            for row in basis.tight[: basis.size[0]]:
                tight += model.rows.start[row] == model.lot_start[lot]
            if ease[lot] * weight / tight < lowest:
                hardest, lowest = lot, ease[lot] * weight / tight
    return hardest


@inner
def _take_best_donor(
    model: Model, pricing: Pricing, donors: Donors, lot: int, taken: Flags, tried: Flags
) -> float:
    highest = -np.inf
    for homes in donors.homes:
        is_made = False
        for option in range(len(tried)):
            tried[option] = homes[model.pair_load[pricing.pairs[option]]] == donors.lot_grade[lot]
            is_made |= tried[option]
        earned = promise(pricing, tried) if is_made else -np.inf
        if earned > highest:
            highest = earned
            copy(taken, tried)
    return highest


@builder
def _fill(
    model: Model, basis: Basis, pricing: Pricing, donors: Donors, lot: int, care: Care, rng: Rng
) -> Flags:
    """The options to take; none if the lot is better left out."""
    count, ideal = len(pricing.pairs), 0.0
    best, other, scratch = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for option in range(count):
        best[option] = basis.steps[pricing.pairs[option]] > pricing.effect[-1, option] * uniform(rng) + 1e-3
        ideal += basis.steps[pricing.pairs[option]] / pricing.effect[-1, option] * pricing.gain[option]
    walk = new_walk(len(pricing.slack), 32)
    earned, work = improve_lot(pricing, walk, best, care.iterations, rng)
    basis.work[0] += work + count * (30 + len(donors.homes) * (2 + len(pricing.slack) / 2))
    promised = _take_best_donor(model, pricing, donors, lot, other, scratch)
    if promised > -np.inf and ideal - promised < 3 * (ideal - earned):
        other_earned, work = improve_lot(pricing, walk, other, care.iterations, rng)
        basis.work[0] += work
        if other_earned > earned:
            best, earned = other, other_earned
    for _ in range(care.rounds - 1):
        if ideal - earned > care.near_enough:
            earned, work = improve_lot(pricing, walk, best, care.iterations, rng)
            basis.work[0] += work
    return best if earned > -care.most_loss * uniform(rng) else np.zeros(count, np.bool_)


@kernel
def dive(
    model: Model, basis: Basis, state: DiveState, donors: Donors, care: Care, work: float, rng: Rng
) -> bool:
    """From a solved basis towards one whose lots have whole loads, for about this much work.

    True once it is there, or the simplex method has failed on the way.
    """
    (ease, filled), until = state, basis.work[0] + work
    while basis.work[0] < until:
        lot = _hardest_lot(model, basis, ease)
        if lot < 0:
            return True
        pricing = price_lot(model, basis, filled, lot, care.typical_multiplier, care.noise)
        taken = _fill(model, basis, pricing, donors, lot, care, rng)
        for option, pair in enumerate(pricing.pairs):
            if not taken[option]:
                forbid(model, basis, pair)
                continue
            filled[pair] = model.weight[model.pair_load[pair]]
            for other in pairs_of(model, model.pair_load[pair]):
                if other != pair:
                    forbid(model, basis, other)
        ease[lot] = 0
        if optimise(model, basis, -np.inf, 200 + 5 * len(model.rows.floor)) != OPTIMAL:
            return True
    return False
