"""Solving a part of the problem by branch and bound, within a limit on work."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats
from wheatblend_optimizer.kernels.basis import new_basis
from wheatblend_optimizer.kernels.branch_and_bound import explore, new_tree
from wheatblend_optimizer.kernels.model import Model, measure
from wheatblend_optimizer.kernels.subproblem import restrict
from wheatblend_optimizer.search.clock import SLICE
from wheatblend_optimizer.search.state.individual import Individual, evaluate, with_sales
from wheatblend_optimizer.search.state.island import Island

_LEAST_GAIN = 1e-3


def solve_part(island: Island, part: Model, to_beat: float, work: float) -> tuple[Floats | None, bool]:
    """The best steps that beat this uplift, if any were found, and whether the search was complete."""
    pairs, part = len(part.gain), with_sales(part)
    basis = new_basis(part, np.ones(len(part.gain), bool))
    tree = new_tree(part, island.stack, to_beat, _LEAST_GAIN, False)
    tree.progress["least_piece"] = island.params.least_piece
    solved = False
    while not solved and basis.work[0] < work and not island.clock.is_up():
        solved = explore(
            part, basis, tree, island.rng, min(SLICE, work - basis.work[0], island.clock.work_left)
        )
    island.work += basis.work[0] + 5e4 + 15 * len(island.model.gain)
    return tree.best_steps[:pairs] if tree.progress["found"][0] else None, solved


def solve_around(
    island: Island, parent: Individual, wanted: Flags, work: float, borrowed: int = 0
) -> tuple[Individual, bool]:
    """The best found when only the wanted pairs' loads may move, and whether it is the best there is.

    It may go over the split limit by as many splits as are borrowed. Fewer than none leave splits unused.
    """
    model = island.model._replace(max_splits=island.model.max_splits + borrowed)
    part, pairs, _ = restrict(model, parent.steps, wanted)
    better, solved = solve_part(island, part, measure(part, parent.steps[pairs])[0], work)
    if better is None:
        return parent, solved
    steps = parent.steps.copy()
    steps[pairs] = better
    child = evaluate(model, steps, parent.guide)
    return child if child.violation == 0 else parent, solved
