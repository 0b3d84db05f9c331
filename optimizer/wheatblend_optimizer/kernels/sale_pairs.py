"""A model's outlets written out as pairs and rows, so that the simplex method chooses lots and sales at once.

Each outlet becomes a load that weighs its room, and may be divided freely. It has a pair for each of its
routes, and one for going unfilled. A row for each stack keeps the sales within the stock.

More stock never raises a stack's price. So if the price is the same with the least and with the most stock
that the model's loads allow, it holds throughout, and goes into the gains with no row. In a sub-problem
that is so for most stacks.
"""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices, copy, dot
from wheatblend_optimizer.kernels.flows import best_flows, no_outlets
from wheatblend_optimizer.kernels.jit import builder, inner, kernel
from wheatblend_optimizer.kernels.model import Model, Rows, blank_rows, group_by, pairs_of


class Stacks(NamedTuple):
    row: Indices
    """By stack: its row, or −1. These rows come before the model's own."""
    least_price: Floats
    """By stack. It is in the gains already, and the row's multiplier is what the stack is worth besides."""


class _Sales(NamedTuple):
    """The pairs to add, in order of their loads. The first load has one pair, which carries the constants."""

    load: Indices
    row: Indices
    gain: Floats
    weight: Floats
    """By load."""


@builder
def _price_stacks(model: Model) -> Stacks:
    outlets = model.outlets
    least, most = outlets.held.copy(), outlets.held.copy()
    counted = np.zeros(len(least), np.int64)
    for load in range(len(model.weight)):
        stack, choices = 0, 0
        for pair in pairs_of(model, load):
            stack = outlets.pair_stack[pair]
            if counted[stack] <= load:
                counted[stack], choices = load + 1, choices + 1
                most[stack] += model.weight[load]
        least[stack] += model.weight[load] * (choices == 1)
    highest, lowest = best_flows(outlets, least).price, best_flows(outlets, most).price
    row, count = np.zeros(len(least), np.int64), 0
    for stack in range(len(row)):
        row[stack] = count if highest[stack] > lowest[stack] else -1
        count += row[stack] >= 0
    return Stacks(row, lowest[: len(row)])


@builder
def _list_sales(model: Model, stacks: Stacks) -> _Sales:
    """A route from a stack with no row becomes the outlet's way of going unfilled, if it is the best such."""
    outlets = model.outlets
    most = 1 + len(outlets.room) + len(outlets.premium)
    load, row, gain, weight = (
        np.zeros(most, np.int64),
        np.zeros(most, np.int64),
        np.zeros(most),
        np.zeros(most),
    )
    row[0], gain[0], weight[0] = -1, dot(stacks.least_price, outlets.held) - outlets.baseline, 1.0
    fallback, margin = np.zeros(len(outlets.room)), outlets.premium.copy()
    for route in range(len(margin)):
        stack, outlet = outlets.routes[route, 0], outlets.routes[route, 1]
        margin[route] -= stacks.least_price[stack]
        if stacks.row[stack] < 0:
            fallback[outlet] = max(fallback[outlet], margin[route])
    number, pairs, loads = np.zeros(len(fallback), np.int64), 1, 1
    for route in range(len(margin)):
        stack, outlet = outlets.routes[route, 0], outlets.routes[route, 1]
        if margin[route] > fallback[outlet]:
            if number[outlet] == 0:
                number[outlet], weight[loads], load[pairs], row[pairs] = (
                    loads,
                    outlets.room[outlet],
                    loads,
                    -1,
                )
                pairs, loads = pairs + 1, loads + 1
            load[pairs], row[pairs], gain[pairs] = (
                number[outlet],
                stacks.row[stack],
                margin[route] - fallback[outlet],
            )
            pairs += 1
    gain[0] += dot(fallback, outlets.room)
    return _Sales(load[:pairs], row[:pairs], gain[:pairs], weight[:loads])


@builder
def _rows_with_stock(model: Model, stacks: Stacks, sales: _Sales) -> Rows:
    """A stack's row runs from its first pair to the last sale."""
    real, pairs = len(model.gain), len(model.gain) + len(sales.gain)
    first, added, entries = np.zeros(len(stacks.row), np.int64), 0, 0
    for pair in range(real - 1, -1, -1):
        first[model.outlets.pair_stack[pair]] = pair
    for stack in range(len(first)):
        if stacks.row[stack] >= 0:
            added += 1
            entries += pairs - first[stack]
    rows = blank_rows(added + len(model.rows.floor), pairs, len(model.rows.coefficients) - 2 * real + entries)
    _copy_rows(model, rows, added, len(sales.gain))
    _write_stock_rows(model, stacks, sales, rows, first, len(rows.coefficients) - entries)
    return rows


@inner
def _copy_rows(model: Model, rows: Rows, first_row: int, new_pairs: int) -> None:
    old, real = model.rows, len(model.gain)
    copy(
        rows.coefficients[2 * (real + new_pairs) : len(old.coefficients) + 2 * new_pairs],
        old.coefficients[2 * real :],
    )
    for row in range(len(old.floor)):
        rows.start[first_row + row], rows.end[first_row + row] = old.start[row], old.end[row]
        rows.floor[first_row + row] = old.floor[row]
        # The shared ones and minus ones have each grown by the new pairs.
        rows.offset[first_row + row] = old.offset[row] + min(2, old.offset[row] // real) * new_pairs


@inner
def _write_stock_rows(
    model: Model, stacks: Stacks, sales: _Sales, rows: Rows, first: Indices, entry: int
) -> None:
    real = len(model.gain)
    for stack in range(len(first)):
        row = stacks.row[stack]
        if row >= 0:
            rows.start[row], rows.end[row], rows.offset[row] = first[stack], real + len(sales.gain), entry
            rows.floor[row] = -model.outlets.held[stack]
            entry += real + len(sales.gain) - first[stack]
    for pair in range(real):
        _set_coefficient(rows, stacks.row[model.outlets.pair_stack[pair]], pair, 1.0)
    for sale in range(len(sales.gain)):
        _set_coefficient(rows, sales.row[sale], real + sale, -1.0)


@inner
def _set_coefficient(rows: Rows, row: int, pair: int, value: float) -> None:
    if row >= 0:
        rows.coefficients[rows.offset[row] + pair - rows.start[row]] = value


@inner
def _write_pairs(
    model: Model, stacks: Stacks, sales: _Sales, gain: Floats, load: Indices, lot: Indices
) -> None:
    real = len(model.gain)
    for pair in range(real):
        gain[pair] = model.gain[pair] + stacks.least_price[model.outlets.pair_stack[pair]]
        load[pair], lot[pair] = model.pair_load[pair], model.pair_lot[pair]
    for sale in range(len(sales.gain)):
        gain[real + sale], load[real + sale] = sales.gain[sale], len(model.weight) + sales.load[sale]
        lot[real + sale] = len(model.lot_minimum)


@kernel
def with_sale_pairs(model: Model) -> tuple[Model, Stacks]:
    """The model with its outlets as a further lot of pairs, after its own. Its uplift is the same."""
    stacks = _price_stacks(model)
    sales = _list_sales(model, stacks)
    pairs, loads, lots = len(model.gain) + len(sales.gain), len(model.weight), len(model.lot_minimum)
    gain, pair_load, pair_lot = np.zeros(pairs), np.zeros(pairs, np.int64), np.zeros(pairs, np.int64)
    _write_pairs(model, stacks, sales, gain, pair_load, pair_lot)
    weight, lot_start, minimum = (
        np.zeros(loads + len(sales.weight)),
        np.zeros(lots + 2, np.int64),
        np.zeros(lots + 1),
    )
    copy(weight[:loads], model.weight)
    copy(weight[loads:], sales.weight)
    copy(lot_start[: lots + 1], model.lot_start)
    copy(minimum[:lots], model.lot_minimum)
    lot_start[lots + 1] = pairs
    load_start, load_pairs = group_by(pair_load, len(weight))
    rows = _rows_with_stock(model, stacks, sales)
    return Model(
        weight,
        load_start,
        load_pairs,
        pair_load,
        pair_lot,
        gain,
        lot_start,
        minimum,
        rows,
        model.max_splits,
        model.split_fee,
        no_outlets(),
        len(sales.weight),
    ), stacks
