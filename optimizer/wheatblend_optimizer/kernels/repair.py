"""A repair that always works: it takes loads out of a broken lot, if need be until the lot is empty."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.jit import inner, kernel
from wheatblend_optimizer.kernels.model import (
    SLACK_TOLERANCE,
    Model,
    coefficient,
    count_splits,
    largest_piece,
    pairs_of,
)
from wheatblend_optimizer.kernels.slacks import Slacks, rows_of, slacks_of, transfer

_FRESH_SCORES = 16
"""Pieces are scored again after each of this many removals, then ever less often, for speed."""


@inner
def _merge_smallest_piece(model: Model, slacks: Slacks) -> None:
    steps, source, target = slacks.steps, -1, -1
    for load in range(len(model.weight)):
        largest = largest_piece(model, steps, load)
        for pair in pairs_of(model, load):
            if pair != largest and steps[pair] > 0 and (source < 0 or steps[pair] < steps[source]):
                source, target = pair, largest
    transfer(model, slacks, source, target, steps[source])


@inner
def _violation_without(model: Model, slacks: Slacks, pair: int, steps: float) -> float:
    violation = 0.0
    for row in rows_of(slacks.lot_rows, model.pair_lot[pair]):
        violation += max(
            0.0, steps * coefficient(model.rows, row, pair) - slacks.slack[row] - SLACK_TOLERANCE / 2
        )
    return violation


@inner
def _eject(model: Model, slacks: Slacks, pair: int) -> None:
    stays = model.lot_start[-2] + model.pair_load[pair]
    transfer(model, slacks, pair, stays, slacks.steps[pair])


@inner
def _score_pieces(model: Model, slacks: Slacks, lot: int, scores: Floats) -> None:
    """How much taking out each of a lot's pieces would mend, for the money that it costs."""
    start = model.lot_start[lot]
    violation = _violation_without(model, slacks, start, 0.0)
    for pair in range(start, model.lot_start[lot + 1]):
        steps = slacks.steps[pair]
        if steps > 0:
            relief = violation - _violation_without(model, slacks, pair, steps)
            scores[pair] = relief / (steps * (max(0.0, model.gain[pair]) + 0.05))


@inner
def _mend_lot(model: Model, slacks: Slacks, lot: int, scores: Floats) -> None:
    start, end = model.lot_start[lot], model.lot_start[lot + 1]
    ejected = rescore_at = 0
    while slacks.lot_weight[lot] > 0 and _violation_without(model, slacks, start, 0.0) > 0:
        if ejected == rescore_at:
            _score_pieces(model, slacks, lot, scores)
            rescore_at += 1 + ejected // _FRESH_SCORES
        worst, highest = -1, -np.inf
        for pair in range(start, end):
            if scores[pair] > highest and slacks.steps[pair] > 0:
                worst, highest = pair, scores[pair]
        if worst < 0:
            break
        _eject(model, slacks, worst)
        ejected += 1
    earned = 0.0
    for pair in range(start, end):
        earned += model.gain[pair] * slacks.steps[pair]
    if slacks.lot_weight[lot] < model.lot_minimum[lot] or earned <= 0:
        for pair in range(start, end):
            if slacks.steps[pair] > 0:
                _eject(model, slacks, pair)


@kernel
def repair(model: Model, steps: Floats) -> None:
    """Make a solution of the whole model valid, in place. A lot that earns nothing is dissolved."""
    slacks = slacks_of(model, steps)
    for _ in range(count_splits(model, steps) - model.max_splits):
        _merge_smallest_piece(model, slacks)
    scores = np.empty(len(steps))
    for lot in range(len(model.lot_minimum) - 1):
        _mend_lot(model, slacks, lot, scores)
