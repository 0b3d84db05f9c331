"""The problem as arrays.

A *pair* is a load and a lot that it may join. Pairs are sorted by lot, and the last lot is no real one:
it holds what stays at its received grade. A solution is `steps`, the weight on each pair. A *row* is a
linear limit, `coefficients · steps[start:end] ≥ floor`, over the pairs of one lot or of adjacent lots.

A solution holds no sales: `measure` adds what the best ones earn. See `flows.py` and `sale_pairs.py`.
"""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, add_multiple, dot, total
from wheatblend_optimizer.kernels.flows import Outlets, best_flows, stock_of
from wheatblend_optimizer.kernels.jit import builder, inline, inner, kernel

SLACK_TOLERANCE = 1e-7
"""Rounding error that a row is allowed, so that an average exactly on its limit counts as valid."""


class Rows(NamedTuple):
    start: Indices
    end: Indices
    offset: Indices
    """Where each row begins in `coefficients`."""
    floor: Floats
    coefficients: Floats
    """Begins with a 1 for each pair, then a −1 for each, for the rows that only count tonnes."""


class Model(NamedTuple):
    weight: Floats
    load_start: Indices
    load_pairs: Indices
    """The pairs of load i are `load_pairs[load_start[i]:load_start[i + 1]]`."""
    pair_load: Indices
    pair_lot: Indices
    gain: Floats
    """Money for a step on each pair."""
    lot_start: Indices
    lot_minimum: Floats
    """A lot is empty, or holds at least this."""
    rows: Rows
    max_splits: int
    split_fee: float
    outlets: Outlets
    sale_loads: int
    """After `with_sale_pairs`, this many of the last loads are outlets, and the last lot is theirs."""


@builder
def group_by(keys: Indices, key_count: int) -> tuple[Indices, Indices]:
    """Where each key's entries start, and the entries in order of key: a counting sort."""
    start = np.zeros(key_count + 2, np.int64)
    for key in keys:
        start[key + 2] += 1
    for key in range(key_count):
        start[key + 2] += start[key + 1]
    entries = np.zeros(len(keys), np.int64)
    for entry in range(len(keys)):
        entries[start[keys[entry] + 1]] = entry
        start[keys[entry] + 1] += 1
    return start[: key_count + 1], entries


@builder
def blank_rows(count: int, pair_count: int, coefficient_count: int) -> Rows:
    """Empty rows. `coefficient_count` entries follow the shared ones and minus ones (see `Rows`)."""
    coefficients = np.zeros(2 * pair_count + coefficient_count)
    for pair in range(pair_count):
        coefficients[pair], coefficients[pair_count + pair] = 1.0, -1.0
    start, end, offset = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    return Rows(start, end, offset, np.zeros(count), coefficients)


@inner
def limit_weight(model: Model, row: int, start: int, end: int, limit: float, at_most: bool) -> None:
    """Make a row say that these pairs hold at most, or at least, this weight."""
    rows = model.rows
    rows.start[row], rows.end[row] = start, end
    rows.offset[row] = len(model.gain) if at_most else 0
    rows.floor[row] = -limit if at_most else limit


@inline
def pairs_of(model: Model, load: int) -> Indices:
    return model.load_pairs[model.load_start[load] : model.load_start[load + 1]]


@inline
def coefficients_of(rows: Rows, row: int) -> Floats:
    return rows.coefficients[rows.offset[row] : rows.offset[row] + rows.end[row] - rows.start[row]]


@inner
def coefficient(rows: Rows, row: int, pair: int) -> float:
    if rows.start[row] <= pair < rows.end[row]:
        return float(rows.coefficients[rows.offset[row] + pair - rows.start[row]])
    return 0.0


@inner
def slack_of(rows: Rows, row: int, steps: Floats) -> float:
    return dot(coefficients_of(rows, row), steps[rows.start[row] : rows.end[row]]) - float(rows.floor[row])


@inner
def lot_weight(model: Model, lot: int, steps: Floats) -> float:
    return total(steps[model.lot_start[lot] : model.lot_start[lot + 1]])


@inner
def blending_pairs(model: Model) -> int:
    """How many pairs come before those that stand for sales."""
    return int(model.lot_start[-2] if model.sale_loads else len(model.gain))


@inner
def count_splits(model: Model, steps: Floats) -> int:
    pieces = 0
    for pair in range(blending_pairs(model)):
        pieces += steps[pair] > 1e-6
    return pieces - len(model.weight) + model.sale_loads


@kernel
def measure(model: Model, steps: Floats) -> tuple[float, float]:
    """A solution's uplift, and its violation: by how many steps of a typical load it misses its limits."""
    uplift, violation = measure_pairs(model, steps)
    if len(model.outlets.room) > 0:
        uplift += best_flows(model.outlets, stock_of(model.outlets, steps)).earned[0] - model.outlets.baseline
    return uplift, violation


@inner
def measure_pairs(model: Model, steps: Floats) -> tuple[float, float]:
    """The same, without the premiums of `model.outlets`."""
    splits = count_splits(model, steps)
    violation = 1e6 * max(0, splits - model.max_splits)
    rows, start, end, is_empty = model.rows, 0, 0, True
    for row in range(len(rows.floor)):
        if rows.start[row] != start or rows.end[row] != end:
            start, end = rows.start[row], rows.end[row]
            is_empty = total(steps[start:end]) == 0
        slack = -rows.floor[row] if is_empty else slack_of(rows, row, steps)
        if slack < -SLACK_TOLERANCE:
            violation -= slack
    for lot in range(len(model.lot_minimum)):
        if model.lot_minimum[lot] > 0:
            held = lot_weight(model, lot, steps)
            violation += max(0.0, min(held, model.lot_minimum[lot] - held))
    return dot(model.gain, steps) - model.split_fee * splits, violation


@kernel
def price_pairs(model: Model, multipliers: Floats, allowed: Flags) -> tuple[Floats, float]:
    """Each pair's reduced cost for its whole load, and the Lagrangian bound, at any multipliers from 0."""
    values, rows = model.gain.copy(), model.rows
    for row in range(len(multipliers)):
        if multipliers[row] > 0:
            add_multiple(
                values[rows.start[row] : rows.end[row]], multipliers[row], coefficients_of(rows, row)
            )
    bound = -dot(multipliers, rows.floor)
    for load in range(len(model.weight)):
        best = -np.inf
        for pair in pairs_of(model, load):
            if allowed[pair]:
                best = max(best, values[pair])
        for pair in pairs_of(model, load):
            values[pair] = (best - values[pair]) * model.weight[load]
        bound += best * model.weight[load]
    return values, bound


@inner
def largest_piece(model: Model, steps: Floats, load: int) -> int:
    largest: int = model.load_pairs[model.load_start[load]]
    for pair in pairs_of(model, load):
        if steps[pair] > steps[largest]:
            largest = pair
    return largest


@kernel
def largest_pieces(model: Model, steps: Floats) -> Indices:
    """The pair that holds most of each load."""
    pairs = np.zeros(len(model.weight), np.int64)
    for load in range(len(pairs)):
        pairs[load] = largest_piece(model, steps, load)
    return pairs
