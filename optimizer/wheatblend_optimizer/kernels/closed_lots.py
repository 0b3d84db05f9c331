"""The relaxation of a lot that it leaves empty, solved apart from the rest.

Such a lot only needs multipliers at which no load would rather be in it. In the whole program they take
most of the pivots, since they tie with every change in the other lots. Alone, each is a small program.
"""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, fill
from wheatblend_optimizer.kernels.basis import Basis, new_basis
from wheatblend_optimizer.kernels.jit import builder, kernel
from wheatblend_optimizer.kernels.model import Model, Rows, price_pairs
from wheatblend_optimizer.kernels.simplex import CUT_OFF, OPTIMAL, optimise
from wheatblend_optimizer.kernels.slacks import rows_of
from wheatblend_optimizer.kernels.warm_basis import drive_out_artificials, restore_basis

_NOTHING = 1e-7
_MOST_PIVOTS = 200


@builder
def _alone(model: Model, basis: Basis, lot: int) -> tuple[Model, Indices]:
    """A model in which each load joins this lot or keeps its worth in the basis; and the lot's own rows."""
    start, end, rows = model.lot_start[lot], model.lot_start[lot + 1], model.rows
    own, count, loads = rows_of(basis.lot_rows, lot).copy(), 0, end - start
    for row in own:
        own[count] = row
        count += rows.start[row] >= start and rows.end[row] <= end
    by_row, floor = np.zeros((3, count), np.int64), np.zeros(count)
    for index, row in enumerate(own[:count]):
        by_row[0, index], by_row[1, index] = rows.start[row] - start, rows.end[row] - start
        by_row[2, index], floor[index] = rows.offset[row], rows.floor[row]
    weight, gain, load_start = np.zeros(loads), np.zeros(2 * loads), np.zeros(loads + 1, np.int64)
    by_pair, lot_start = np.zeros((3, 2 * loads), np.int64), np.zeros(3, np.int64)
    load_pairs, pair_load, pair_lot = by_pair[0], by_pair[1], by_pair[2]
    lot_start[1], lot_start[2] = loads, 2 * loads
    for index in range(loads):
        load, stays = model.pair_load[start + index], loads + index
        weight[index], gain[index] = (
            model.weight[load],
            basis.value[start + index] - basis.value[basis.key[load]],
        )
        load_start[index + 1], load_pairs[2 * index], load_pairs[2 * index + 1] = 2 * index + 2, stays, index
        pair_load[index], pair_load[stays], pair_lot[stays] = index, index, 1
    own_rows = Rows(by_row[0], by_row[1], by_row[2], floor, rows.coefficients)
    return Model(
        weight,
        load_start,
        load_pairs,
        pair_load,
        pair_lot,
        gain,
        lot_start,
        np.zeros(2),
        own_rows,
        0,
        0.0,
        model.outlets,
        0,
    ), own[:count]


@kernel
def price_closed_lots(model: Model, basis: Basis, closed: Flags, multipliers: Floats) -> None:
    """Bring the closed lots' multipliers up to date with a basis that leaves them out.

    A lot that would earn something beside that basis is marked as no longer closed.
    """
    for lot in range(len(closed)):
        if not closed[lot]:
            continue
        alone, rows = _alone(model, basis, lot)
        own, allowed = np.zeros(len(rows)), np.ones(len(alone.gain), np.bool_)
        for index, row in enumerate(rows):
            own[index] = multipliers[row]
        basis.work[0] += 10 * len(allowed)
        if price_pairs(alone, own, allowed)[1] <= _NOTHING:
            continue
        small = new_basis(alone, allowed)
        restore_basis(alone, small, own, rows[:0])
        status = drive_out_artificials(alone, small, int(np.int64(_MOST_PIVOTS)))
        if status == OPTIMAL:
            status = optimise(alone, small, _NOTHING, int(np.int64(_MOST_PIVOTS)))
        fill(own, 0.0)
        for place in range(small.size[0]):
            own[small.tight[place]] = max(0.0, small.multiplier[place])
        for index, row in enumerate(rows):
            multipliers[row] = own[index]
        closed[lot] = status == CUT_OFF and price_pairs(alone, own, allowed)[1] <= 100 * _NOTHING
        basis.work[0] += small.work[0]
