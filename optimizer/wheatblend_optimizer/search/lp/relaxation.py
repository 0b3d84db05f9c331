"""The linear relaxation, which ignores the split limit and the 10 kg step: a bound, and a guide."""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.basis import new_basis
from wheatblend_optimizer.kernels.model import Model, price_pairs
from wheatblend_optimizer.kernels.simplex import FAILED, UNFINISHED, optimise
from wheatblend_optimizer.search.clock import SLICE, Clock
from wheatblend_optimizer.search.lp.glop import solve_with_glop


class Relaxation(NamedTuple):
    steps: Floats
    multipliers: Floats
    """What a unit of slack is worth in each row."""
    cost: Floats
    """Each pair's reduced cost, for its whole load."""
    bound: float
    """The Lagrangian bound at the multipliers. It is worked out afresh, so it holds whatever they are."""
    work: float


def relax(model: Model, clock: Clock, use_glop: bool = False) -> Relaxation:
    """Solve the relaxation, or get as far as the clock permits."""
    allowed = np.ones(len(model.gain), bool)
    basis = new_basis(model, allowed)
    pivots = 1 + int(SLICE / (5 * len(model.gain) + 1000))
    status = FAILED
    for _ in range(0, 0 if use_glop else 1000 + 50 * len(model.rows.floor), pivots):
        status = optimise(model, basis, -np.inf, pivots)
        if status != UNFINISHED or clock.is_up():
            break
    steps, multipliers, size = basis.steps, np.zeros(len(model.rows.floor)), basis.size[0]
    multipliers[basis.tight[:size]] = np.fmax(0, basis.multiplier[:size])
    if status in (FAILED, UNFINISHED) and not clock.is_up():
        # GLOP gives nothing if it runs out of time, so half is left for a search from what there is.
        by_glop = solve_with_glop(model, model.rows.floor, clock.share(0.5))
        steps, multipliers = by_glop or (steps, multipliers)
    cost, bound = price_pairs(model, multipliers, allowed)
    return Relaxation(np.where(steps > 1e-6, steps, 0.0), multipliers, cost, bound, float(basis.work[0]))


def typical_multiplier(relaxation: Relaxation) -> float:
    """The mean over the rows that bind. With none, any scale will do."""
    priced = relaxation.multipliers[relaxation.multipliers > 1e-6]
    return float(priced.mean()) if len(priced) else 0.1
