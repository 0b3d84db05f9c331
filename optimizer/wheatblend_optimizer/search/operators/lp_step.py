"""The paper's simplex step: with the pieces of the split loads chosen, GLOP finds their best tonnages."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.descent import descend
from wheatblend_optimizer.kernels.model import Model, largest_pieces
from wheatblend_optimizer.kernels.subproblem import restrict
from wheatblend_optimizer.search.lp.glop import solve_with_glop
from wheatblend_optimizer.search.state.individual import Individual, evaluate, split_pieces, with_sales
from wheatblend_optimizer.search.state.island import Island

_WORK = 1e6


def lp_step(island: Island, individual: Individual) -> Individual:
    """The individual with better tonnages, or as it is. Spare splits go to the pieces of the relaxation."""
    model = island.model
    if not island.uses("lp_step") or model.max_splits == 0 or island.clock.is_up():
        return individual
    wanted = np.zeros(len(model.gain), bool)
    wanted[split_pieces(model, individual.steps)] = True
    spare = model.max_splits - (np.count_nonzero(individual.steps) - len(model.weight))
    if spare > 0:
        unused = np.flatnonzero((individual.steps == 0) & (individual.guide < 1e-6))
        wanted[island.random.permutation(unused)[:spare]] = True
    if not wanted.any():
        return individual
    part, pairs, _ = restrict(model, individual.steps, wanted)
    island.work += _WORK
    whole = with_sales(part)
    # The rows that keep sales within stock come first. They need no room, as the sales are worked out again.
    floors = whole.rows.floor + np.append(
        np.zeros(len(whole.rows.floor) - len(part.rows.floor)), _rounding_room(part)
    )
    solution = solve_with_glop(whole, floors, island.clock)
    if solution is None:
        return individual
    steps = individual.steps.copy()
    steps[pairs] = _in_whole_steps(part, solution[0][: len(pairs)])
    if steps.min() < 0 or evaluate(model, steps, individual.guide).violation > 0:
        return individual
    descend(model, steps, False)
    child = evaluate(model, steps, individual.guide)
    return child if individual.violation > 0 or child.uplift > individual.uplift else individual


def _rounding_room(part: Model) -> Floats:
    """For each row, what rounding its pieces to whole steps is likely to take from it."""
    rows = part.rows
    squares = np.concatenate(([0], np.cumsum(rows.coefficients**2)))
    room: Floats = 0.7 * np.sqrt(squares[rows.offset + rows.end - rows.start] - squares[rows.offset])
    return room


def _in_whole_steps(part: Model, steps: Floats) -> Floats:
    whole = np.rint(steps)
    whole[largest_pieces(part, steps)] += part.weight - np.bincount(part.pair_load, whole)
    return whole
