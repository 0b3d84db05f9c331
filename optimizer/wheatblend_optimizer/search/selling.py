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
MOST_STACKS, MOST_ROUTES = 80, 500
"""That the search sees: the last few bids against steps quick enough to keep to a time limit."""


class Selling(NamedTuple):
    outlets: Outlets
    cell_stack: Indices
    cell_bonus: Floats
    """What a tonne gets from a bid with no limit, over its grade's own price."""
    pair_bonus: Floats
    """The same for a step on each pair, less what the step gets unblended."""
    stock: Floats
    """By stack, with nothing blended."""
    unseen: float
    """The most that outlets which the search does not see could add to its bound."""

    def added_to(self, model: Model) -> Model:
        return model._replace(gain=model.gain + self.pair_bonus, outlets=self.outlets)

    def worth(self, moved: Floats) -> Floats:
        """What outlets add to the uplift of plans, given by plan and cell the tonnes that they gain."""
        premiums = premiums_of(self.outlets, self.stock, self.cell_stack, moved * STEPS_PER_TONNE)
        worth: Floats = moved @ self.cell_bonus + premiums
        return worth

    def to_bytes(self) -> bytes:
        return b"".join(
            np.asarray(each).tobytes()
            for each in (*self.outlets[1:], self.cell_stack, self.cell_bonus, self.unseen)
        )


def selling_arrays(problem: Problem, model: Model, cells: Sequence[Stack], pair_cell: Indices) -> Selling:
    valuation = problem.valuation
    cell_bonus, premiums = np.zeros(len(cells)), [Premiums()] * len(cells)
    for cell in np.flatnonzero(np.bincount(pair_cell)).tolist():
        bid, price, premiums[cell] = valuation.offers(cells[cell])
        cell_bonus[cell] = price - valuation.own_prices.get(cells[cell][0], ZERO) if bid else 0
    premiums += [valuation.offers(stack).premiums for stack in problem.stock]
    room = np.array([float((outlet.room or 0) * STEPS_PER_TONNE) for outlet in valuation.limited])
    is_contract = np.array([outlet.is_contract for outlet in valuation.limited], bool)
    premiums, dropped = _within_reach(premiums, is_contract)

    stacks: dict[Premiums, int] = {}
    numbers = np.array([stacks.setdefault(each, len(stacks)) for each in premiums], np.int64)
    cell_stack, own_cell = numbers[: len(cells)], pair_cell[model.lot_start[-2] :]
    owned = [float(tonnes * STEPS_PER_TONNE) for tonnes in problem.stock.values()]
    stock = np.bincount(numbers[len(cells) :], owned, len(stacks)).astype(float)
    routes = [(stack, outlet, float(premium)) for each, stack in stacks.items() for outlet, premium in each]
    table = np.array(routes).reshape(-1, 3)
    ends = np.ascontiguousarray(table[:, :2], np.int64)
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
    selling = Selling(outlets, cell_stack, cell_bonus, pair_bonus, stock, 0.0)
    if not dropped.any():
        return selling
    # The search's uplift is to be nil with no lots, so its baseline leaves out the same outlets.
    shift = float(selling.worth(np.zeros((1, len(cells))))[0])
    unseen = min(dropped @ room, dropped.max() * stock.sum()) / STEPS_PER_TONNE + shift
    return selling._replace(outlets=outlets._replace(baseline=outlets.baseline + shift), unseen=unseen)


def _within_reach(premiums: list[Premiums], is_contract: Flags) -> tuple[list[Premiums], Floats]:
    """These premiums, less the lowest bids' if they are too many; and each dropped outlet's best."""
    best = np.zeros(len(is_contract))
    if _are_few(premiums):
        return premiums, best
    for outlet, premium in {route for each in set(premiums) for route in each}:
        best[outlet] = max(best[outlet], float(premium))
    kept = np.lexsort((-best, ~is_contract)).tolist()
    while not _are_few(premiums):
        kept = kept[: len(kept) * 4 // 5]
        wanted = set(kept)
        fewer = {each: tuple(route for route in each if route[0] in wanted) for each in set(premiums)}
        premiums = [fewer[each] for each in premiums]
    best[kept] = 0
    return premiums, best


def _are_few(premiums: list[Premiums]) -> bool:
    stacks = set(premiums)
    return len(stacks) <= MOST_STACKS and sum(map(len, stacks)) <= MOST_ROUTES


def _with_ties_broken(premium: Floats, is_contract: Flags, most_sold: float) -> Floats:
    """Only ever raised, so that bounds hold. No two are equal, which keeps the simplex from cycling."""
    spread = np.arange(len(premium)) * 0.6180339887 % 1
    raised = premium + FILLING_BONUS / max(1.0, most_sold) * (0.95 * is_contract + 0.05 * spread)
    rounded: Floats = np.ceil(raised / PREMIUM_UNIT) * PREMIUM_UNIT
    return rounded
