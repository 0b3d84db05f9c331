"""A solution's slack on every row, kept up to date as tonnes move."""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.jit import builder, inline, inner
from wheatblend_optimizer.kernels.model import Model, coefficient, group_by, lot_weight, slack_of


class Slacks(NamedTuple):
    steps: Floats
    slack: Floats
    lot_weight: Floats
    lot_row_start: Indices
    lot_rows: Indices


@builder
def slacks_of(model: Model, steps: Floats) -> Slacks:
    rows, lots = model.rows, len(model.lot_minimum)
    slack, weights = np.zeros(len(rows.floor)), np.zeros(lots)
    for lot in range(lots):
        weights[lot] = lot_weight(model, lot, steps)
    entry_lot, entry_row = np.zeros(len(slack) + lots, np.int64), np.zeros(len(slack) + lots, np.int64)
    count = 0
    for row in range(len(slack)):
        slack[row] = slack_of(rows, row, steps)
        pair = rows.start[row]
        while pair < rows.end[row]:
            entry_lot[count], entry_row[count] = model.pair_lot[pair], row
            pair = model.lot_start[model.pair_lot[pair] + 1]
            count += 1
    start, lot_rows = group_by(entry_lot[:count], lots)
    for index in range(count):
        lot_rows[index] = entry_row[lot_rows[index]]
    return Slacks(steps, slack, weights, start, lot_rows)


@inline
def rows_of(slacks: Slacks, lot: int) -> Indices:
    return slacks.lot_rows[slacks.lot_row_start[lot] : slacks.lot_row_start[lot + 1]]


@inner
def transfer(model: Model, slacks: Slacks, source: int, target: int, steps: float) -> None:
    """Move steps of a load from one of its pairs to another."""
    for pair, change in ((source, -steps), (target, steps)):
        slacks.steps[pair] += change
        slacks.lot_weight[model.pair_lot[pair]] += change
        for row in rows_of(slacks, model.pair_lot[pair]):
            slacks.slack[row] += change * coefficient(model.rows, row, pair)
