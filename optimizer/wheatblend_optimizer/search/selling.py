"""A problem's outlets as arrays for the search.

A *cell* is one grade at one site. A bid with no limit only raises a cell's price, so it goes into the gains.
Cells that the other outlets treat alike make one stack.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.flows import PREMIUM_UNIT, Outlets, premiums_of
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO, Premiums, Stack
from wheatblend_optimizer.search.arrays import STEPS_PER_TONNE

FILLING_BONUS = 0.002
"""Money for filling every contract, so that of two equal plans the one that fills more wins."""


class Selling(NamedTuple):
    outlets: Outlets
    cell_stack: Indices
    cell_bonus: Floats
    """What a tonne gets from a bid with no limit, over its grade's own price."""
    pair_bonus: Floats
    """The same for a step on each pair, less what the step gets unblended."""
    stock: Floats
    """By stack, with nothing blended."""

    def added_to(self, model: Model) -> Model:
        return model._replace(gain=model.gain + self.pair_bonus, outlets=self.outlets)

    def worth(self, moved: Floats) -> Floats:
        """What outlets add to the uplift of plans, given by plan and cell the tonnes that they gain."""
        premiums = premiums_of(self.outlets, self.stock, self.cell_stack, moved * STEPS_PER_TONNE)
        worth: Floats = moved @ self.cell_bonus + premiums
        return worth

    def to_bytes(self) -> bytes:
        return b"".join(
            np.asarray(each).tobytes() for each in (*self.outlets[1:], self.cell_stack, self.cell_bonus)
        )


def selling_arrays(problem: Problem, model: Model, cells: Sequence[Stack], pair_cell: Indices) -> Selling:
    valuation = problem.valuation
    stacks: dict[Premiums, int] = {}
    offers = [valuation.offers(cell) for cell in cells]
    cell_stack = np.array([stacks.setdefault(each.premiums, len(stacks)) for each in offers], np.int64)
    cell_bonus = np.array(
        [
            float(each.price - valuation.own_prices.get(grade, ZERO)) if each.bid else 0.0
            for (grade, _), each in zip(cells, offers, strict=True)
        ]
    )
    owned = [stacks.setdefault(valuation.offers(stack).premiums, len(stacks)) for stack in problem.stock]
    stock = np.bincount(
        owned, [float(tonnes * STEPS_PER_TONNE) for tonnes in problem.stock.values()], len(stacks)
    ).astype(float)
    own_cell = pair_cell[model.lot_start[-2] :]
    routes = [
        (stack, outlet, float(premium)) for premiums, stack in stacks.items() for outlet, premium in premiums
    ]
    table = np.array(routes).reshape(-1, 3)
    ends = np.ascontiguousarray(table[:, :2], np.int64)
    room = np.array([float((outlet.room or 0) * STEPS_PER_TONNE) for outlet in valuation.limited])
    is_contract = np.array([outlet.is_contract for outlet in valuation.limited], bool)
    outlets = Outlets(
        cell_stack[pair_cell],
        stock - np.bincount(cell_stack[own_cell], model.weight, len(stacks)),
        room,
        ends,
        _with_ties_broken(
            table[:, 2] / STEPS_PER_TONNE, is_contract[ends[:, 1]], min(room.sum(), stock.sum())
        ),
        float(valuation.premium_of(valuation.allocate(problem.stock))),
    )
    pair_bonus = (cell_bonus[pair_cell] - cell_bonus[own_cell][model.pair_load]) / STEPS_PER_TONNE
    return Selling(outlets, cell_stack, cell_bonus, pair_bonus, stock)


def _with_ties_broken(premium: Floats, is_contract: Flags, most_sold: float) -> Floats:
    """Only ever raised, so that bounds hold. No two are equal, which keeps the simplex from cycling."""
    spread = np.arange(len(premium)) * 0.6180339887 % 1
    raised = premium + FILLING_BONUS / max(1.0, most_sold) * (0.95 * is_contract + 0.05 * spread)
    rounded: Floats = np.ceil(raised / PREMIUM_UNIT) * PREMIUM_UNIT
    return rounded
