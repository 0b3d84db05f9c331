"""Sub-models: some loads are free to move, and the rest of a solution is fixed."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.flows import Outlets, stock_of
from wheatblend_optimizer.kernels.jit import builder, inner, kernel
from wheatblend_optimizer.kernels.model import (
    SLACK_TOLERANCE,
    Model,
    Rows,
    blank_rows,
    coefficient,
    count_splits,
    group_by,
    limit_weight,
    lot_weight,
    slack_of,
)

SPARE_ROWS = 24
"""Blank rows at the end of a sub-model, for branching on weights."""


@builder
def _free_pairs(model: Model, steps: Floats, wanted: Flags) -> tuple[Indices, Indices, Floats]:
    """The wanted pairs and all pieces of their loads; each one's load, renumbered; those loads' weights."""
    number, weight = np.zeros(len(model.weight), np.int64), np.zeros(len(model.weight))
    for pair in range(len(steps)):
        if wanted[pair]:
            number[model.pair_load[pair]] = 1
    loads = 0
    for load in range(len(number)):
        if number[load]:
            weight[loads] = model.weight[load]
            loads += 1
            number[load] = loads
    pairs, pair_load, count = np.empty(len(steps), np.int64), np.empty(len(steps), np.int64), 0
    for pair in range(len(steps)):
        if (wanted[pair] or steps[pair] > 0) and number[model.pair_load[pair]]:
            pairs[count], pair_load[count] = pair, number[model.pair_load[pair]] - 1
            count += 1
    return pairs[:count], pair_load[:count], weight[:loads]


@inner
def _restrict_rows(model: Model, steps: Floats, part: Model, pairs: Indices, copied: Indices) -> int:
    """Copy the rows that the free pairs could break, note which they are, and give their number."""
    rows, count, entry = part.rows, 0, 2 * len(pairs)
    for row in range(len(model.rows.floor)):
        start = part.lot_start[model.pair_lot[model.rows.start[row]]]
        end = part.lot_start[model.pair_lot[model.rows.end[row] - 1] + 1]
        if start == end:
            continue
        floor, worst = -slack_of(model.rows, row, steps), 0.0
        for index in range(start, end):
            value = coefficient(model.rows, row, pairs[index])
            rows.coefficients[entry + index - start] = value
            floor += value * steps[pairs[index]]
            worst += min(0.0, value) * part.weight[part.pair_load[index]]
        if worst < floor - SLACK_TOLERANCE:
            rows.start[count], rows.end[count], rows.offset[count], rows.floor[count] = (
                start,
                end,
                entry,
                floor,
            )
            copied[count] = row
            count, entry = count + 1, entry + end - start
    return count


@inner
def _restrict_minimums(model: Model, steps: Floats, part: Model, pairs: Indices, count: int) -> int:
    """A lot that keeps some tonnes cannot close, so its minimum becomes a plain row."""
    for lot in range(len(model.lot_minimum)):
        start, end = part.lot_start[lot], part.lot_start[lot + 1]
        if model.lot_minimum[lot] > 0 and start < end:
            kept = lot_weight(model, lot, steps)
            for pair in pairs[start:end]:
                kept -= steps[pair]
            if kept == 0:
                part.lot_minimum[lot] = model.lot_minimum[lot]
            elif kept < model.lot_minimum[lot]:
                limit_weight(part, count, start, end, model.lot_minimum[lot] - kept, False)
                count += 1
    return count


@builder
def _restrict_outlets(outlets: Outlets, steps: Floats, pairs: Indices) -> Outlets:
    """The fixed loads' tonnes stay in their stacks, and may be sold in any way."""
    if len(outlets.room) == 0:
        return outlets
    held, pair_stack = stock_of(outlets, steps), np.zeros(len(pairs), np.int64)
    for index in range(len(pairs)):
        pair_stack[index] = outlets.pair_stack[pairs[index]]
        held[pair_stack[index]] -= np.rint(steps[pairs[index]])
    return Outlets(pair_stack, held, outlets.room, outlets.routes, outlets.premium, outlets.baseline)


@kernel
def restrict(model: Model, steps: Floats, wanted: Flags) -> tuple[Model, Indices, Indices]:
    """The model in which only loads with a wanted pair may move.

    Also gives the numbers, in the whole model, of its pairs and of the rows that it copied, which come first.
    """
    pairs, pair_load, weight = _free_pairs(model, steps, wanted)
    lots = len(model.lot_minimum)
    gain, pair_lot, lot_start = (
        np.zeros(len(pairs)),
        np.zeros(len(pairs), np.int64),
        np.zeros(lots + 1, np.int64),
    )
    held_splits = count_splits(model, steps) + len(weight)
    for index in range(len(pairs)):
        gain[index], pair_lot[index] = model.gain[pairs[index]], model.pair_lot[pairs[index]]
        lot_start[pair_lot[index] + 1] += 1
        held_splits -= steps[pairs[index]] > 0
    for lot in range(lots):
        lot_start[lot + 1] += lot_start[lot]
    entries = 0
    for row in range(len(model.rows.floor)):
        first, last = model.pair_lot[model.rows.start[row]], model.pair_lot[model.rows.end[row] - 1]
        entries += lot_start[last + 1] - lot_start[first]
    rows = blank_rows(len(model.rows.floor) + lots + SPARE_ROWS, len(pairs), entries)
    load_start, load_pairs = group_by(pair_load, len(weight))
    splits, minimum = max(0, model.max_splits - held_splits), np.zeros(lots)
    part = Model(
        weight,
        load_start,
        load_pairs,
        pair_load,
        pair_lot,
        gain,
        lot_start,
        minimum,
        rows,
        splits,
        model.split_fee,
        _restrict_outlets(model.outlets, steps, pairs),
        model.sale_loads,
    )
    copied = np.zeros(len(model.rows.floor), np.int64)
    copied = copied[: _restrict_rows(model, steps, part, pairs, copied)]
    count = _restrict_minimums(model, steps, part, pairs, len(copied)) + SPARE_ROWS
    rows = Rows(
        rows.start[:count], rows.end[:count], rows.offset[:count], rows.floor[:count], rows.coefficients
    )
    return (
        Model(
            weight,
            load_start,
            load_pairs,
            pair_load,
            pair_lot,
            gain,
            lot_start,
            minimum,
            rows,
            splits,
            model.split_fee,
            part.outlets,
            model.sale_loads,
        ),
        pairs,
        copied,
    )
