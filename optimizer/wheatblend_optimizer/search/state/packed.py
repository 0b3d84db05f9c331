"""Solutions and bases in terms of loads and grades, not of pairs, so that they outlast a model."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.crossover import Mates
from wheatblend_optimizer.kernels.model import largest_pieces
from wheatblend_optimizer.search.arrays import STEPS_PER_TONNE
from wheatblend_optimizer.search.filter import Filtered, Layout
from wheatblend_optimizer.search.lp.relaxation import Start
from wheatblend_optimizer.search.state.individual import lot_weights, staying_pairs
from wheatblend_optimizer.value.plan_table import Tonnages

_NO_PIECES = np.zeros((3, 0), np.int64)


class PackedPlan(NamedTuple):
    """Unblended counts as one grade after the last."""

    home: NDArray[np.uint8]
    """The grade that holds most of each load. Loads that arrived later are missing, and are unblended."""
    pieces: Indices
    """The other pieces of split loads: a line each of loads, grades and steps."""
    moved: Floats
    """By site and grade: the tonnes gained by the lots, or lost."""
    charges: float

    def has_lots_of(self, other: "PackedPlan") -> bool:
        return (self.home.tobytes(), self.pieces.tobytes()) == (other.home.tobytes(), other.pieces.tobytes())


def pack(layout: Layout, steps: Floats) -> PackedPlan:
    model, count = layout.unpriced, len(layout.grades.grades)
    largest, pairs = largest_pieces(model, steps), np.flatnonzero(steps != 0)
    loads, grades, held = model.pair_load[pairs], layout.lot_grade[model.pair_lot[pairs]], steps[pairs]
    pieces = _NO_PIECES
    if len(pairs) > len(largest):
        is_other = largest[loads] != pairs
        pieces = np.array([loads[is_other], grades[is_other], held[is_other]], np.int64)
    own, site, stacks = layout.loads.own_grade[loads], count * layout.site[loads], count * len(layout.sites)
    moved = np.bincount(site + np.where(grades < count, grades, own), held, stacks) - np.bincount(
        site + own, held, stacks
    )
    charges = model.split_fee * pieces.shape[1] - float(model.gain[pairs] @ held)
    home = layout.lot_grade[model.pair_lot[largest]].astype(np.uint8)
    return PackedPlan(home, pieces, moved.reshape(-1, count) / STEPS_PER_TONNE, charges)


def unpack(layout: Layout, plan: PackedPlan) -> Floats:
    """A piece that its lot no longer takes is unblended. The result is valid if the plan's loads stand."""
    model = layout.unpriced
    homes = layout.pair_of[-1].astype(np.int64)
    homes[: len(plan.home)] = layout.pair_of[plan.home, np.arange(len(plan.home))]
    steps = np.zeros(len(model.gain))
    steps[homes] = model.weight
    for load, grade, held in plan.pieces.T.tolist():
        taken = min(held, steps[homes[load]])
        steps[homes[load]] -= taken
        steps[layout.pair_of[grade, load]] += taken
    return steps


def without_each_lot(layout: Layout, plan: PackedPlan) -> Iterator[PackedPlan]:
    """The plan with each of its lots in turn left unblended."""
    model, steps = layout.unpriced, unpack(layout, plan)
    for lot in np.flatnonzero(lot_weights(model, steps)[:-1]):
        taken = steps * (model.pair_lot == lot)
        rest = steps - taken
        rest[staying_pairs(model)] += np.bincount(model.pair_load, taken)
        yield pack(layout, rest)


def as_mates(layout: Layout, homes: NDArray[np.uint8], pieces: Sequence[Indices]) -> Mates:
    counts = np.array([each.shape[1] for each in pieces], np.int64)
    joined = np.concatenate([_NO_PIECES, *(each for each in pieces if each.size)], axis=1)
    return Mates(homes, np.ascontiguousarray(joined), counts, layout.pair_of, layout.lot_grade)


def worth_of(filtered: Filtered, moved: Floats, charges: Floats | float) -> Floats:
    """The uplifts of plans, given a line of `moved` for each."""
    worth: Floats = (moved @ filtered.prices).sum(axis=1) - charges
    if filtered.selling:
        worth += filtered.selling.worth(moved.reshape(len(moved), -1))
    return worth


def tonnages(layout: Layout, plans: Sequence[PackedPlan]) -> Tonnages:
    count, weight = len(layout.grades.grades), layout.loads.weight
    in_lots = np.zeros((len(plans), count + 1))
    for line, plan in zip(in_lots, plans, strict=True):
        loads, grades, held = plan.pieces
        line += np.bincount(plan.home, weight[: len(plan.home)], count + 1)
        if len(loads):
            line += np.bincount(grades, held, count + 1) - np.bincount(plan.home[loads], held, count + 1)
    moved, fees = np.array([plan.moved for plan in plans]), np.array([plan.charges for plan in plans])
    return Tonnages(
        list(layout.grades.place), layout.sites, moved, in_lots[:, :count] / STEPS_PER_TONNE, fees
    )


class PackedBasis(NamedTuple):
    rows: Indices
    """The tight rows, by `Layout.row_keys`."""
    multipliers: Floats
    """For a unit of the attribute itself, since a row's scale changes with the loads."""
    pieces: Indices
    """The basic pairs of split loads: a line each of loads and grades."""
    cell_prices: Floats | None = None
    """By `Layout.cells`: what limited outlets added to a step. It is not stored with the rest."""


def pack_basis(layout: Layout, start: Start) -> PackedBasis:
    model, tight = layout.unpriced, np.flatnonzero(start.multipliers > 0)
    pieces = np.array([model.pair_load[start.pieces], layout.lot_grade[model.pair_lot[start.pieces]]])
    prices = None
    if start.pair_prices is not None:
        prices = np.zeros(len(layout.cells))
        prices[layout.pair_cell] = start.pair_prices
    return PackedBasis(
        layout.row_keys[tight], (start.multipliers / layout.labels.row_scale)[tight], pieces, prices
    )


def unpack_basis(layout: Layout, basis: PackedBasis) -> Start:
    keys = np.append(layout.row_keys, -1)
    rows = layout.row_keys.searchsorted(basis.rows)
    multipliers = np.zeros(len(keys))
    multipliers[rows] = basis.multipliers * (keys[rows] == basis.rows)
    loads, grades = basis.pieces
    prices = basis.cell_prices
    prices = prices[layout.pair_cell] if prices is not None and len(prices) == len(layout.cells) else None
    return Start(
        multipliers[:-1] * layout.labels.row_scale, layout.pair_of[grades, loads].astype(np.int64), prices
    )
