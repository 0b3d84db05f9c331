"""The dual simplex method with long steps.

A step raises the price of quality until a broken limit is met, and on its way moves any number of whole
loads to the lots that now suit them best. Wherever it is stopped, its multipliers give a valid bound.
"""

import numpy as np

from wheatblend_optimizer.kernels.arrays import add_multiple, dot, fill
from wheatblend_optimizer.kernels.basis import (
    Basis,
    choose_key,
    demote_key,
    find_column,
    find_slacks,
    find_steps,
    loosen,
    replace_extra,
    tighten,
    write_steps,
)
from wheatblend_optimizer.kernels.jit import inner, kernel
from wheatblend_optimizer.kernels.model import SLACK_TOLERANCE, Model, coefficients_of, pairs_of

OPTIMAL, CUT_OFF, UNFINISHED, FAILED = range(4)

_PIVOT_TOLERANCE = 1e-8
_STEP_TOLERANCE = 1e-7
_TIE, _ENDLESS = 1e-15, 1e30
_ROW_EDGE = 3.0
"""A fixed steepest-edge weight for violated rows; the true weight would cost too much to compute."""
_DRIFT_LIMIT = 1e-3
"""Slack in a tight row beyond this means that the inverse can no longer be trusted."""


@inner
def _excess(basis: Basis, pair: int) -> float:
    """How far a basic pair's weight is from what it may hold."""
    steps: float = basis.steps[pair]
    return -steps if basis.allowed[pair] else abs(steps)


@inner
def _worst_piece(model: Model, basis: Basis) -> tuple[int, bool, float]:
    """The place of the piece furthest out of bounds by steepest edge, whether it is a key, and its score."""
    size = basis.size[0]
    worst, is_key, score = -1, False, 0.0
    for place in range(size):
        pair = basis.extra[place]
        own, keys = _excess(basis, pair), _excess(basis, basis.key[model.pair_load[pair]])
        excess = max(own, keys)
        if excess > _STEP_TOLERANCE:
            edge = dot(basis.inverse[place, :size], basis.inverse[place]) + 1.0
            if excess * excess > score * edge:
                worst, is_key, score = place, keys > own, excess * excess / edge
    return worst, is_key, np.sqrt(score)


@inner
def _worst_row(model: Model, basis: Basis) -> tuple[int, float]:
    find_slacks(model, basis)
    worst, lowest = -1, -SLACK_TOLERANCE
    for row in range(len(model.rows.floor)):
        if basis.by_row[row] < lowest and not _is_tight(basis, row):
            worst, lowest = row, basis.by_row[row]
    return worst, -lowest


@inner
def _is_tight(basis: Basis, row: int) -> bool:
    for place in range(basis.size[0]):  # noqa: SIM110 - numba compiles no generators
        if basis.tight[place] == row:
            return True
    return False


@inner
def _has_drifted(basis: Basis) -> bool:
    for place in range(basis.size[0]):  # noqa: SIM110
        if not abs(basis.by_row[basis.tight[place]]) < _DRIFT_LIMIT:
            return True
    return False


@inner
def _next_breakpoint(model: Model, basis: Basis, load: int) -> tuple[int, float]:
    """The pair that first overtakes a load's key as the step grows, and at what length of step."""
    key = basis.key[load]
    first, first_at = -1, np.inf
    key_rate, key_value = basis.by_pair[key], basis.value[key]
    for pair in pairs_of(model, load):
        rate = basis.by_pair[pair] - key_rate
        if basis.allowed[pair] and rate > _PIVOT_TOLERANCE:
            behind = max(0.0, key_value - basis.value[pair])
            if behind < first_at * rate:
                first, first_at = pair, behind / rate
    return first, first_at


@inner
def _list_breakpoints(model: Model, basis: Basis, longest: float) -> int:
    """Of the whole loads that a step this long would move. Gives their number.

    Most would stay, and one pass over the pairs in their own order is the quick way to tell which.
    """
    to_beat, count = basis.by_load, 0
    for load in range(len(to_beat)):
        key = basis.key[load]
        is_split = basis.extras_of_load[load] > 0
        to_beat[load] = np.inf if is_split else basis.value[key] + longest * basis.by_pair[key] + _TIE
    for pair in range(np.uint64(len(basis.value))):
        place = np.uint64(model.pair_load[pair])  # Unsigned, it needs no test for counting from the end.
        if basis.allowed[pair] & (basis.value[pair] + longest * basis.by_pair[pair] > to_beat[place]):
            to_beat[place] = np.inf
            found = _next_breakpoint(model, basis, model.pair_load[pair])
            basis.breakpoint_pair[count], basis.breakpoint_at[count] = found
            count += 1
    return count


@inner
def _long_step(model: Model, basis: Basis, shortfall: float, longest: float) -> tuple[int, float]:
    """The long-step ratio test: pass breakpoints, moving whole loads, until the shortfall is made up.

    Gives the entering pair (−1 for none) and the length of the step.
    """
    pairs, lengths = basis.breakpoint_pair, basis.breakpoint_at
    entering = -1
    for extra in basis.extra[: basis.size[0]]:
        if extra >= 0:
            pair, length = _next_breakpoint(model, basis, model.pair_load[extra])
            if length < longest:
                entering, longest = pair, length
    count = _list_breakpoints(model, basis, min(longest, _ENDLESS)) if longest > 0 else 0
    while count > 0:
        nearest = 0
        for index in range(count):
            if lengths[index] < lengths[nearest]:
                nearest = index
        basis.work[0] += count
        if lengths[nearest] >= longest:
            break
        pair = pairs[nearest]
        load = model.pair_load[pair]
        shortfall -= model.weight[load] * (basis.by_pair[pair] - basis.by_pair[basis.key[load]])
        if shortfall <= _STEP_TOLERANCE:
            return pair, lengths[nearest]
        basis.key[load] = pair
        pairs[nearest], lengths[nearest] = _next_breakpoint(model, basis, load)
    return entering, longest


@inner
def pivot(model: Model, basis: Basis, place: int, shortfall: float, sign: float) -> bool:
    """Drive the piece at this place to zero. False if nothing can: the program has no solution."""
    size, rows = basis.size[0], model.rows
    fill(basis.by_pair, 0.0)
    loosened, longest = -1, np.inf
    for index in range(size):
        rate, row = sign * basis.inverse[place, index], basis.tight[index]
        if abs(rate) > 1e-13:
            add_multiple(basis.by_pair[rows.start[row] : rows.end[row]], -rate, coefficients_of(rows, row))
        if rate > _PIVOT_TOLERANCE and basis.multiplier[index] < longest * rate:
            loosened, longest = index, max(0.0, basis.multiplier[index]) / rate
    leaving = basis.extra[place]
    for index in range(size):
        pair = basis.extra[index]
        if index != place and pair >= 0:  # Rounding error must not let a basic pair enter again.
            basis.by_pair[pair] = basis.by_pair[basis.key[model.pair_load[pair]]]
    entering, length = _long_step(model, basis, shortfall, longest)
    if length == np.inf:
        return False
    add_multiple(basis.value, length, basis.by_pair)
    add_multiple(basis.multiplier[:size], -sign * length, basis.inverse[place])
    if entering >= 0:
        find_column(model, basis, entering)
        replace_extra(model, basis, place, entering)
    else:
        loosen(basis, place, loosened)
    if leaving >= 0:
        load = model.pair_load[leaving]
        basis.extras_of_load[load] -= 1
        if basis.extras_of_load[load] == 0 and not basis.allowed[basis.key[load]]:
            return choose_key(model, basis, load)
    return True


@inner
def pivot_work(model: Model, basis: Basis) -> int:
    size: int = basis.size[0]
    return 300 + 2 * len(model.gain) + 5 * len(model.rows.floor) + size * (80 + size // 3)


@kernel
def optimise(model: Model, basis: Basis, cutoff: float, pivots: int) -> int:
    """Pivot until the basis is optimal, or shows that nothing is worth more than the cutoff."""
    status = _pivot_on(model, basis, cutoff, pivots)
    write_steps(model, basis)
    return status


@inner
def _pivot_on(model: Model, basis: Basis, cutoff: float, pivots: int) -> int:
    for _ in range(pivots):
        size = basis.size[0]
        basis.work[0] += pivot_work(model, basis)
        if find_steps(model, basis) <= cutoff:
            return CUT_OFF
        place, is_key, score = _worst_piece(model, basis)
        row, shortfall = _worst_row(model, basis)
        sign = 1.0
        if row >= 0 and (place < 0 or shortfall > _ROW_EDGE * score):
            if size == len(basis.tight):
                return FAILED
            place = tighten(model, basis, row)
        elif place >= 0:
            if is_key:
                demote_key(model, basis, place)
            shortfall = abs(basis.steps[basis.extra[place]])
            sign = -np.sign(basis.steps[basis.extra[place]])
        else:
            return FAILED if _has_drifted(basis) else OPTIMAL
        if not pivot(model, basis, place, shortfall, sign):
            return CUT_OFF
    return UNFINISHED
