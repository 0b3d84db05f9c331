"""Local search that stays valid: move a piece, or as many steps of it as fit, wherever that earns more."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.flows import Flows, best_flows, move_stock, stock_of
from wheatblend_optimizer.kernels.jit import inline, inner, kernel
from wheatblend_optimizer.kernels.model import SLACK_TOLERANCE, Model, coefficient, count_splits, pairs_of
from wheatblend_optimizer.kernels.slacks import Slacks, rows_of, slacks_of, transfer

_SWEEPS = 20


@inline
def _most_that_fits(model: Model, slacks: Slacks, source: int, target: int, least: float) -> float:
    """The most steps that can move, or 0 if that is fewer than the least that would be of use."""
    most: float = slacks.steps[source]
    for pair in (target, source):
        rows = rows_of(slacks.lot_rows, model.pair_lot[pair])
        for index, row in enumerate(rows):
            use = coefficient(model.rows, row, source) - coefficient(model.rows, row, target)
            room = slacks.slack[row] + SLACK_TOLERANCE / 2
            if use * most > room:
                most = np.floor(room / use) if room > 0 else 0.0
                if most < least:
                    rows[0], rows[index] = row, rows[0]  # It is the likeliest to stop the next load too.
                    return 0.0
    left = slacks.lot_weight[model.pair_lot[source]] - most
    if left > 0:
        most -= max(0.0, model.lot_minimum[model.pair_lot[source]] - left)
    reaches_minimum = (
        slacks.lot_weight[model.pair_lot[target]] + most >= model.lot_minimum[model.pair_lot[target]]
    )
    return most if most > 0 and reaches_minimum else 0.0


@inner
def _premium_of_move(flows: Flows, source: int, target: int, steps: float) -> float:
    """What moving steps between these stacks would add to the premiums."""
    earned = move_stock(flows, source, target, steps)
    move_stock(flows, target, source, steps)
    return earned


@inner
def _move_piece(
    model: Model, slacks: Slacks, flows: Flows, source: int, spare_splits: int, changed: Indices, sweep: int
) -> tuple[bool, int]:
    """Make this piece's best move. Gives whether there was one, and the splits that it added.

    `changed` has the last sweep in which each lot may be worth trying. A move that did not fit between two
    lots still does not until one of them changes.
    """
    best, best_target, best_steps, best_added = 1e-9, -1, 0.0, 0
    stack, sells = model.outlets.pair_stack, len(model.outlets.room) > 0
    for target in pairs_of(model, model.pair_load[source]):
        if not sells and max(changed[model.pair_lot[source]], changed[model.pair_lot[target]]) < sweep:
            continue
        rate = model.gain[target] - model.gain[source]
        promised = flows.price[stack[target]] - flows.price[stack[source]] if sells else 0.0
        if target != source and (rate + promised) * slacks.steps[source] + model.split_fee > best:
            may_divide = spare_splits > 0 or slacks.steps[target] > 0
            steps = _most_that_fits(
                model, slacks, source, target, 1.0 if may_divide else slacks.steps[source]
            )
            added = int(slacks.steps[target] == 0) - int(steps == slacks.steps[source])
            earned = rate * steps - model.split_fee * added
            if sells and steps > 0 and added <= spare_splits:
                earned += _premium_of_move(flows, stack[source], stack[target], steps)
            # A split is worth making for money, but not to break a tie.
            if steps > 0 and added <= spare_splits and earned > (best if added < 1 else max(best, 1e-3)):
                best, best_target, best_steps, best_added = earned, target, steps, added
    if best_target >= 0:
        transfer(model, slacks, source, best_target, best_steps)
        changed[model.pair_lot[source]] = changed[model.pair_lot[best_target]] = sweep + 1
        changed[-1] = 0  # What stays unblended has no limits.
        if sells:
            move_stock(flows, stack[source], stack[best_target], best_steps)
    return best_target >= 0, best_added


@kernel
def descend(model: Model, steps: Floats, may_split: bool) -> None:
    """Improve a valid solution in place."""
    slacks, flows = slacks_of(model, steps), best_flows(model.outlets, stock_of(model.outlets, steps))
    spare_splits = model.max_splits - count_splits(model, steps)
    changed = np.zeros(len(model.lot_minimum), np.int64)
    for sweep in range(_SWEEPS):
        improved = False
        for source in range(len(steps) - 1, -1, -1):
            if steps[source] > 0:
                moved, added = _move_piece(
                    model, slacks, flows, source, spare_splits * may_split, changed, sweep
                )
                improved, spare_splits = improved or moved, spare_splits - added
        if not improved:
            break


@kernel
def place_loads(model: Model, steps: Floats, first: int) -> None:
    """Move each unblended load from this one on to where it earns most and fits. No other load moves."""
    slacks, flows = slacks_of(model, steps), best_flows(model.outlets, stock_of(model.outlets, steps))
    changed = np.zeros(len(model.lot_minimum), np.int64)
    for source in range(model.lot_start[-2] + first, model.lot_start[-1]):
        if steps[source] > 0:
            _move_piece(model, slacks, flows, source, 0, changed, 0)
