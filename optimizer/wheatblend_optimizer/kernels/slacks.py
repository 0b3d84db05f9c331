"""A solution's slack on every row, kept up to date as tonnes move."""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices, add_multiple
from wheatblend_optimizer.kernels.jit import builder, inline, inner
from wheatblend_optimizer.kernels.model import Model, coefficient, group_by, lot_weight, slack_of


class LotRows(NamedTuple):
    """The rows that each lot's pairs are in."""

    start: Indices
    rows: Indices


class Slacks(NamedTuple):
    steps: Floats
    slack: Floats
    lot_weight: Floats
    lot_rows: LotRows


@builder
def rows_by_lot(model: Model, count: int) -> LotRows:
    """Of the first so many rows."""
    rows, lots, entries = model.rows, len(model.lot_minimum), 0
    for row in range(count):
        if rows.start[row] < rows.end[row]:
            entries += model.pair_lot[rows.end[row] - 1] - model.pair_lot[rows.start[row]] + 1
    entry_lot, entry_row, entries = np.zeros(entries, np.int64), np.zeros(entries, np.int64), 0
    for row in range(count):
        pair = rows.start[row]
        while pair < rows.end[row]:
            entry_lot[entries], entry_row[entries] = model.pair_lot[pair], row
            pair = model.lot_start[model.pair_lot[pair] + 1]
            entries += 1
    start, lot_rows = group_by(entry_lot[:entries], lots)
    for index in range(entries):
        lot_rows[index] = entry_row[lot_rows[index]]
    return LotRows(start, lot_rows)


@inline
def rows_of(lot_rows: LotRows, lot: int) -> Indices:
    return lot_rows.rows[lot_rows.start[lot] : lot_rows.start[lot + 1]]


@builder
def slacks_of(model: Model, steps: Floats) -> Slacks:
    rows, weights = model.rows, np.zeros(len(model.lot_minimum))
    slack, lot_rows = np.zeros(len(rows.floor)), rows_by_lot(model, len(rows.floor))
    add_multiple(slack, -1.0, rows.floor)
    for lot in range(len(weights)):
        weights[lot] = lot_weight(model, lot, steps)
        if weights[lot] > 0:
            for row in rows_of(lot_rows, lot):
                slack[row] = slack_of(rows, row, steps)
    return Slacks(steps, slack, weights, lot_rows)


@inner
def transfer(model: Model, slacks: Slacks, source: int, target: int, steps: float) -> None:
    """Move steps of a load from one of its pairs to another."""
    for pair, change in ((source, -steps), (target, steps)):
        slacks.steps[pair] += change
        slacks.lot_weight[model.pair_lot[pair]] += change
        for row in rows_of(slacks.lot_rows, model.pair_lot[pair]):
            slacks.slack[row] += change * coefficient(model.rows, row, pair)
