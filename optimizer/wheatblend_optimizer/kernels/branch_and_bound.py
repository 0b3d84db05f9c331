"""Depth-first branch and bound on a model made by `restrict`, with any outlets as sale pairs.

It can be stopped and taken up again.
"""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, copy, dot
from wheatblend_optimizer.kernels.basis import Basis
from wheatblend_optimizer.kernels.branching import (
    FILL,
    choose_fraction,
    choose_piece,
    choose_small_lot,
    forbid_by_reduced_cost,
    record_loss,
    take_branch,
)
from wheatblend_optimizer.kernels.jit import inner, kernel
from wheatblend_optimizer.kernels.model import (
    Model,
    blending_pairs,
    count_splits,
    limit_weight,
    measure_pairs,
)
from wheatblend_optimizer.kernels.rng import Rng
from wheatblend_optimizer.kernels.rounding import round_steps
from wheatblend_optimizer.kernels.simplex import CUT_OFF, OPTIMAL, UNFINISHED, optimise
from wheatblend_optimizer.kernels.subproblem import SPARE_ROWS
from wheatblend_optimizer.kernels.tree import LEVEL, MAX_DEPTH, PROGRESS, Tree, has_room, save_or_restore

_PIVOTS_AT_A_TIME = 20


@kernel
def new_tree(model: Model, stack: Floats, to_beat: float, tolerance: float, exact: bool) -> Tree:
    pairs = len(model.gain)
    progress = np.zeros(1, PROGRESS)
    progress[0]["best"], progress[0]["tolerance"], progress[0]["exact"] = to_beat, tolerance, exact
    progress[0]["unexplored_bound"] = -np.inf
    marked = np.zeros(pairs, np.bool_)
    for pair in range(blending_pairs(model), pairs):
        marked[pair] = True  # Dividing tonnes between outlets is no split.
    return Tree(
        progress,
        np.empty(MAX_DEPTH, LEVEL),
        stack,
        marked,
        np.zeros(pairs),
        np.zeros(pairs),
        np.zeros((pairs, 4)),
        np.zeros((len(model.lot_minimum), 4)),
    )


@inner
def _cutoff(tree: Tree) -> float:
    return float(tree.progress[0]["best"] + tree.progress[0]["tolerance"])


@inner
def _try_rounding(model: Model, basis: Basis, tree: Tree) -> bool:
    """Keep the node's solution in whole steps if it is the best so far. False if it isn't valid."""
    if not round_steps(model, basis, tree.rounded):
        return False
    uplift, violation = measure_pairs(model, tree.rounded)
    progress = tree.progress[0]
    if violation == 0 and uplift > progress["best"]:
        progress["best"], progress["found"] = uplift, True
        copy(tree.best_steps, tree.rounded)
    return violation == 0


@inner
def _expand(model: Model, basis: Basis, tree: Tree, rng: Rng, bound: float) -> None:
    """Try to round a solved node to a solution, and branch if a better one could lie below it."""
    progress = tree.progress[0]
    target, children = choose_small_lot(model, basis)
    needs_row, amount = target >= 0, 0.0
    if target < 0:
        splits = count_splits(model, basis.steps)
        is_valid = splits <= model.max_splits and _try_rounding(model, basis, tree)
        if bound <= _cutoff(tree):
            return
        if splits > model.max_splits or model.split_fee > 0 or progress["exact"] or not is_valid:
            target, children = choose_piece(model, basis, tree, rng)
        if target < 0 and (progress["exact"] or not is_valid):
            target, children = choose_fraction(model, basis)
            needs_row = True
        amount = basis.steps[max(0, target)]
    if target < 0 or not has_room(tree, basis) or (needs_row and progress["spare_rows"] == SPARE_ROWS):
        progress["unexplored_bound"] = max(progress["unexplored_bound"], bound)
        return
    forbid_by_reduced_cost(model, basis, tree, bound - _cutoff(tree))
    level = tree.levels[progress["depth"]]
    level["bound"], level["target"], level["amount"] = bound, target, amount
    level["children"], level["taken"], level["saved_at"] = children, 0, progress["saved"]
    level["marks"], level["spare_rows"] = progress["marks"], progress["spare_rows"]
    progress["saved"] = save_or_restore(tree, basis, progress["saved"], True)
    progress["depth"] += 1


@inner
def _advance(model: Model, basis: Basis, tree: Tree) -> bool:
    """Go to the next node worth solving. False if there is none."""
    progress = tree.progress[0]
    while progress["depth"] > 0:
        level = tree.levels[progress["depth"] - 1]
        if level["children"] == 0 or level["bound"] <= _cutoff(tree):
            progress["depth"] -= 1
            progress["saved"] = level["saved_at"]
            continue
        if level["taken"]:
            save_or_restore(tree, basis, level["saved_at"], False)
            for spare in range(level["spare_rows"], progress["spare_rows"]):
                limit_weight(model, len(model.rows.floor) - SPARE_ROWS + spare, 0, 0, 0.0, False)
            progress["marks"], progress["spare_rows"] = level["marks"], level["spare_rows"]
        level["children"], level["taken"] = level["children"] // 10, level["children"] % 10
        if take_branch(model, basis, tree, level["taken"], level["target"], level["amount"]):
            return True
    return False


@kernel
def explore(model: Model, basis: Basis, tree: Tree, rng: Rng, work: float) -> bool:
    """Search for about this much work. True once the whole tree is done."""
    progress, until = tree.progress[0], basis.work[0] + work
    pivots = int(np.int64(_PIVOTS_AT_A_TIME))  # A literal would make numba compile `optimise` twice.
    while basis.work[0] < until:
        fees = model.split_fee * progress["marks"]
        status = optimise(model, basis, _cutoff(tree) + fees, pivots)
        progress["pivots"] += pivots
        if status == UNFINISHED and progress["pivots"] < 200 + 20 * len(model.rows.floor):
            continue
        progress["pivots"] = 0
        bound, above = dot(model.gain, basis.steps) - fees, np.inf
        if progress["depth"] > 0:
            level = tree.levels[progress["depth"] - 1]
            above = level["bound"]
            if level["taken"] <= FILL:
                record_loss(
                    model, tree, level["target"], level["amount"], level["taken"], max(0.0, above - bound)
                )
        if status == OPTIMAL:
            _expand(model, basis, tree, rng, bound)
        elif status != CUT_OFF:
            progress["unexplored_bound"] = max(progress["unexplored_bound"], above)
        if not _advance(model, basis, tree):
            return True
    return False
