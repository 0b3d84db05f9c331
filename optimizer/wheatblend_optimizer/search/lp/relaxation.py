"""The linear relaxation, which ignores the split limit and the 10 kg step: a bound, and a guide."""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.basis import Basis, new_basis
from wheatblend_optimizer.kernels.closed_lots import price_closed_lots
from wheatblend_optimizer.kernels.model import Model, price_pairs
from wheatblend_optimizer.kernels.sale_pairs import with_sale_pairs
from wheatblend_optimizer.kernels.simplex import CUT_OFF, FAILED, OPTIMAL, UNFINISHED, optimise
from wheatblend_optimizer.kernels.warm_basis import (
    drive_out_artificials,
    multipliers_after_change,
    restore_basis,
)
from wheatblend_optimizer.search.clock import SLICE, Clock
from wheatblend_optimizer.search.lp.glop import solve_with_glop
from wheatblend_optimizer.search.state.individual import lot_weights, rounded, split_pieces

_QUICK_PIVOTS = 20
"""For a bound with no search, if there are limited outlets: a tighter one against a quicker answer."""


class Start(NamedTuple):
    """What is needed to take up the simplex method near an earlier basis."""

    multipliers: Floats
    pieces: Indices
    """The basic pairs of the loads that had more than one."""
    pair_prices: Floats | None = None
    """With limited outlets: what they add to one more step on each pair."""

    def within(self, part: Model, pairs: Indices, rows: Indices) -> "Start":
        """For a sub-model, given all that `restrict` gave."""
        multipliers = np.zeros(len(part.rows.floor))
        multipliers[: len(rows)] = self.multipliers[rows]
        places = pairs.searchsorted(self.pieces).clip(max=len(pairs) - 1)
        prices = None if self.pair_prices is None else self.pair_prices[pairs]
        return Start(multipliers, places[pairs[places] == self.pieces], prices)


class Relaxation(NamedTuple):
    steps: Floats
    multipliers: Floats
    """What a unit of slack is worth in each row."""
    cost: Floats
    """Each pair's reduced cost, for its whole load."""
    bound: float
    """The Lagrangian bound at the multipliers. It is worked out afresh, so it holds whatever they are."""
    work: float
    start: Start
    is_solved: bool


class _WithSales:
    """A model with its outlets as pairs and rows, and the way there and back for a start."""

    def __init__(self, model: Model) -> None:
        self.model, self._stacks = with_sale_pairs(model)
        self._pair_stack, self._has_row = model.outlets.pair_stack, self._stacks.row >= 0
        self._rows = len(self.model.rows.floor) - len(model.rows.floor)

    def there(self, start: Start | None) -> Start | None:
        if start is None:
            return None
        prices = np.zeros(len(self._has_row))
        prices[self._pair_stack] = 0 if start.pair_prices is None else start.pair_prices
        above = np.maximum(0, prices - self._stacks.least_price)[self._has_row]
        return Start(np.concatenate((above, start.multipliers)), start.pieces)

    def back(self, start: Start) -> Start:
        prices = self._stacks.least_price.copy()
        prices[self._has_row] += start.multipliers[: self._rows]
        pieces = start.pieces[start.pieces < len(self._pair_stack)]
        return Start(start.multipliers[self._rows :], pieces, prices[self._pair_stack])


def relax(model: Model, clock: Clock, use_glop: bool = False, start: Start | None = None) -> Relaxation:
    """Solve the relaxation, or get as far as the clock permits."""
    if len(model.outlets.room):
        whole, pairs = _WithSales(model), len(model.gain)
        found = relax(whole.model, clock, use_glop, whole.there(start))
        own = whole.back(found.start)
        return found._replace(
            steps=found.steps[:pairs], multipliers=own.multipliers, cost=found.cost[:pairs], start=own
        )
    allowed = np.ones(len(model.gain), bool)
    if start is None or use_glop:
        basis = new_basis(model, allowed)
        status = FAILED if use_glop else _pivot_until_done(model, basis, clock, False)
        reached = _start_from(model, basis)
    else:
        status, basis, reached = _solve_from(model, start, clock)
        if status in (FAILED, CUT_OFF):
            return relax(model, clock)
    steps = basis.steps
    if status in (FAILED, UNFINISHED) and not clock.is_up():
        # GLOP gives nothing if it runs out of time, so half is left for a search from what there is.
        if by_glop := solve_with_glop(model, model.rows.floor, clock.share(0.5)):
            steps, multipliers = by_glop
            status, reached = OPTIMAL, Start(multipliers, split_pieces(model, steps > 1e-6))
        elif use_glop:
            return relax(model, clock, start=start)
    cost, bound = price_pairs(model, reached.multipliers, allowed)
    steps = np.where(steps > 1e-6, steps, 0.0)
    if status == OPTIMAL:
        is_open = lot_weights(model, steps) > 0
        reached = reached._replace(pieces=reached.pieces[is_open[model.pair_lot[reached.pieces]]])
    return Relaxation(
        steps, reached.multipliers, cost, bound, float(basis.work[0]), reached, status == OPTIMAL
    )


def _solve_from(model: Model, start: Start, clock: Clock) -> tuple[int, Basis, Start]:
    """A lot with a multiplier and no piece was empty. It is left out for as long as it would earn nothing."""
    row_lot = model.pair_lot[model.rows.start]
    is_own_row = row_lot == model.pair_lot[model.rows.end - 1]
    closed, work = np.zeros(len(model.lot_minimum), bool), 0.0
    closed[row_lot[is_own_row & (start.multipliers > 0)]] = True
    closed[model.pair_lot[start.pieces]] = False
    while True:
        apart, count = start.multipliers * (is_own_row & closed[row_lot]), np.count_nonzero(closed)
        basis = new_basis(model, ~closed[model.pair_lot])
        basis.work[0] = work
        restore_basis(model, basis, start.multipliers - apart, start.pieces)
        status = _pivot_until_done(model, basis, clock, True)
        if status == OPTIMAL:
            price_closed_lots(model, basis, closed, apart)
        start, work = _start_from(model, basis), basis.work[0]
        start = start._replace(multipliers=start.multipliers + apart)
        if np.count_nonzero(closed) == count:
            return status, basis, start


def solved_basis(model: Model, start: Start, clock: Clock) -> tuple[Model, Basis | None]:
    """The model with any sales as pairs, and its optimal basis if that is reached."""
    if len(model.outlets.room):
        whole = _WithSales(model)
        return solved_basis(whole.model, whole.there(start) or start, clock)
    basis = new_basis(model, np.ones(len(model.gain), bool))
    restore_basis(model, basis, start.multipliers, start.pieces)
    return model, basis if _pivot_until_done(model, basis, clock, True) == OPTIMAL else None


def at_multipliers(model: Model, start: Start) -> Relaxation:
    """What earlier multipliers say at these gains, with each load whole on its best pair."""
    whole, there = model, start
    if len(model.outlets.room):
        with_sales = _WithSales(model)
        whole, there = with_sales.model, with_sales.there(start) or start
    cost, bound = price_pairs(whole, there.multipliers, np.ones(len(whole.gain), bool))
    cost = cost[: len(model.gain)]
    return Relaxation(rounded(model, -cost), start.multipliers, cost, bound, 0.0, start, False)


def quick_bound(model: Model, start: Start | None) -> tuple[float, Floats]:
    """A bound and its multipliers with no pivot: the earlier ones, or the earlier basis's at these gains."""
    if len(model.outlets.room):
        return _quick_bound_with_sales(model, start)
    allowed = np.ones(len(model.gain), bool)
    tried = [np.zeros(len(model.rows.floor))]
    if start is not None:
        tried = [start.multipliers, multipliers_after_change(model, start.multipliers, start.pieces)]
    return min(((price_pairs(model, each, allowed)[1], each) for each in tried), key=lambda found: found[0])


def _quick_bound_with_sales(model: Model, start: Start | None) -> tuple[float, Floats]:
    """A move in cash prices changes which sales are best, so the earlier basis needs some pivots."""
    whole = _WithSales(model)
    allowed = np.ones(len(whole.model.gain), bool)
    basis = new_basis(whole.model, allowed)
    if begun := whole.there(start):
        restore_basis(whole.model, basis, begun.multipliers, begun.pieces)
    if drive_out_artificials(whole.model, basis, _QUICK_PIVOTS) == OPTIMAL:
        optimise(whole.model, basis, -np.inf, _QUICK_PIVOTS)
    reached = _start_from(whole.model, basis)
    return price_pairs(whole.model, reached.multipliers, allowed)[1], whole.back(reached).multipliers


def _pivot_until_done(model: Model, basis: Basis, clock: Clock, has_artificials: bool) -> int:
    pivots_left = 1000 + 50 * len(model.rows.floor)
    while pivots_left > 0:
        pivots = 1 + int(min(SLICE, clock.work_left) / (3 * len(model.gain) + 1000))
        if has_artificials and (status := drive_out_artificials(model, basis, pivots)) == OPTIMAL:
            has_artificials = False
        if not has_artificials:
            status = optimise(model, basis, -np.inf, pivots)
        if status != UNFINISHED or clock.is_up():
            return status
        pivots_left -= pivots
    return UNFINISHED


def _start_from(model: Model, basis: Basis) -> Start:
    multipliers, size = np.zeros(len(model.rows.floor)), basis.size[0]
    multipliers[basis.tight[:size]] = np.fmax(0, basis.multiplier[:size])
    extras = basis.extra[:size][basis.extra[:size] >= 0]
    return Start(multipliers, np.concatenate((basis.key[basis.extras_of_load > 0], extras)))


def typical_multiplier(relaxation: Relaxation) -> float:
    """The mean over the rows that bind. With none, any scale will do.

    Those of an empty lot may be as high as they like, so outliers are cut down.
    """
    priced = relaxation.multipliers[relaxation.multipliers > 1e-6]
    return float(np.minimum(priced, 4 * np.sort(priced)[len(priced) // 2]).mean()) if len(priced) else 0.1
