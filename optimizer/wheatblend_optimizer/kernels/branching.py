"""What to branch on, and what each branch means.

A piece of a split load has three branches: its pair is emptied; it takes all that the load's marked pairs
leave; or it is marked, which uses up a split. So the split limit needs no rows and no binary variables.
"""

import numpy as np

from wheatblend_optimizer.kernels.basis import Basis, forbid
from wheatblend_optimizer.kernels.jit import inner
from wheatblend_optimizer.kernels.model import Model, blending_pairs, limit_weight, lot_weight, pairs_of
from wheatblend_optimizer.kernels.rng import Rng, uniform
from wheatblend_optimizer.kernels.subproblem import SPARE_ROWS
from wheatblend_optimizer.kernels.tree import Tree

EMPTY, FILL, MARK, ROUND_DOWN, ROUND_UP, CLOSE_LOT, OPEN_LOT = range(1, 8)
_WHOLE = 1e-6


@inner
def _distance(model: Model, pair: int, amount: float, branch: int) -> float:
    """How many steps a branch moves."""
    return amount if branch == EMPTY else max(1.0, float(model.weight[model.pair_load[pair]]) - amount)


@inner
def record_loss(model: Model, tree: Tree, pair: int, amount: float, branch: int, loss: float) -> None:
    """Remember what a branch cost, as pseudo-costs (Bénichou and others, 1971)."""
    column = 2 * (branch - EMPTY)
    rate = loss / max(1.0, _distance(model, pair, amount, branch))
    for losses in (tree.pair_losses[pair], tree.lot_losses[model.pair_lot[pair]]):
        losses[column] += rate
        losses[column + 1] += 1


@inner
def _expected_loss(model: Model, tree: Tree, pair: int, amount: float, branch: int) -> float:
    column = 2 * (branch - EMPTY)
    of_pair, of_lot = tree.pair_losses[pair], tree.lot_losses[model.pair_lot[pair]]
    usual = (of_lot[column] + 0.05) / (of_lot[column + 1] + 0.5)
    rate: float = (of_pair[column] + 0.5 * usual) / (of_pair[column + 1] + 0.5)
    return rate * _distance(model, pair, amount, branch) + 1e-3


@inner
def _is_undecided(model: Model, basis: Basis, tree: Tree, pair: int) -> bool:
    """Whether this is one of several unmarked pieces of a load."""
    if tree.marked[pair] or basis.steps[pair] <= _WHOLE:
        return False
    for other in pairs_of(model, model.pair_load[pair]):
        if other != pair and not tree.marked[other] and basis.steps[other] > _WHOLE:
            return True
    return False


@inner
def choose_piece(model: Model, basis: Basis, tree: Tree, rng: Rng) -> tuple[int, int]:
    """The piece whose branches promise to cost most (−1 for none), and the order in which to try them."""
    chosen, children, highest = -1, 0, 0.0
    for place in range(basis.size[0]):
        extra = basis.extra[place]
        for pair in (extra, basis.key[model.pair_load[extra]]):
            if _is_undecided(model, basis, tree, pair):
                emptying = _expected_loss(model, tree, pair, basis.steps[pair], EMPTY)
                filling = _expected_loss(model, tree, pair, basis.steps[pair], FILL)
                score = emptying * filling * (0.5 + uniform(rng))
                if score > highest:
                    chosen, highest = pair, score
                    children = FILL + 10 * EMPTY if filling < emptying else EMPTY + 10 * FILL
    basis.work[0] += 60 * basis.size[0]
    if tree.progress[0]["marks"] < model.max_splits:
        children = MARK + 10 * children if uniform(rng) < 0.5 else children + 100 * MARK
    return chosen, children


@inner
def choose_small_lot(model: Model, basis: Basis) -> tuple[int, int]:
    """A lot that is neither empty nor of the least size (−1 for none), and the order of its branches."""
    for lot in range(len(model.lot_minimum)):
        if model.lot_minimum[lot] > 0:
            held = lot_weight(model, lot, basis.steps)
            if _WHOLE < held < model.lot_minimum[lot] - _WHOLE:
                nearly = held > model.lot_minimum[lot] / 2
                return lot, OPEN_LOT + 10 * CLOSE_LOT if nearly else CLOSE_LOT + 10 * OPEN_LOT
    return -1, 0


@inner
def choose_fraction(model: Model, basis: Basis) -> tuple[int, int]:
    """The piece furthest from a whole number of steps (−1 for none), and the order of its branches."""
    chosen, children, furthest = -1, 0, _WHOLE
    for pair in basis.extra[: basis.size[0]]:
        off = basis.steps[pair] - np.rint(basis.steps[pair])
        if abs(off) > furthest and pair < blending_pairs(model):
            chosen, furthest = pair, abs(off)
            children = ROUND_DOWN + 10 * ROUND_UP if off > 0 else ROUND_UP + 10 * ROUND_DOWN
    return chosen, children


@inner
def take_branch(model: Model, basis: Basis, tree: Tree, branch: int, target: int, amount: float) -> bool:
    """Narrow the node. False if that leaves some load nowhere to go."""
    progress = tree.progress[0]
    possible = True
    if branch == EMPTY:
        possible = forbid(model, basis, target)
    elif branch == FILL:
        for pair in pairs_of(model, model.pair_load[target]):
            if pair != target and not tree.marked[pair]:
                possible &= forbid(model, basis, pair)
    elif branch == MARK:
        tree.marked[target] = True
        progress["marks"] += 1
    elif branch == CLOSE_LOT:
        for pair in range(model.lot_start[target], model.lot_start[target + 1]):
            possible &= forbid(model, basis, pair)
    else:
        row = len(model.rows.floor) - SPARE_ROWS + progress["spare_rows"]
        progress["spare_rows"] += 1
        if branch == OPEN_LOT:
            start, end = model.lot_start[target], model.lot_start[target + 1]
            limit_weight(model, row, start, end, model.lot_minimum[target], False)
        else:
            limit = np.floor(amount) if branch == ROUND_DOWN else np.ceil(amount)
            limit_weight(model, row, target, target + 1, limit, branch == ROUND_DOWN)
    return possible


@inner
def forbid_by_reduced_cost(model: Model, basis: Basis, tree: Tree, room: float) -> None:
    """Reduced-cost fixing: forbid each pair whose smallest possible piece would cost more than `room`."""
    progress = tree.progress[0]
    can_split = progress["marks"] < model.max_splits
    for load in range(len(model.weight) - model.sale_loads):
        least, piece = model.weight[load], max(1.0, progress["least_piece"] * model.weight[load])
        if can_split:
            least = piece
        for pair in pairs_of(model, load):
            if tree.marked[pair]:
                least = piece
        lowest = basis.value[basis.key[load]] - room / least - 1e-9
        for pair in pairs_of(model, load):
            basis.allowed[pair] &= basis.value[pair] >= lowest
    basis.work[0] += 3 * len(model.gain)
