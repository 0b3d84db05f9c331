"""Starting the dual simplex method from an earlier basis, after prices or loads have changed.

Any multipliers from 0 are a dual feasible start, if each tight row is given an *artificial* extra piece,
which must be driven to zero. That takes a pivot for each row. So as many as possible are first replaced by
the pieces of the earlier basis, and only those that the change has spoilt are left to drive out.
"""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices, add_multiple, copy, dot, fill
from wheatblend_optimizer.kernels.basis import (
    Basis,
    choose_key,
    count_keys,
    find_column,
    loosen,
    new_basis,
    replace_extra,
    write_steps,
)
from wheatblend_optimizer.kernels.jit import inner, kernel
from wheatblend_optimizer.kernels.model import Model, coefficients_of, pairs_of
from wheatblend_optimizer.kernels.simplex import FAILED, OPTIMAL, UNFINISHED, pivot, pivot_work

ARTIFICIAL = -1
_LEAST_PIVOT = 1e-4
_TIE = 1e-11


@inner
def _price(model: Model, basis: Basis) -> None:
    rows = model.rows
    copy(basis.value, model.gain)
    for place in range(basis.size[0]):
        row = basis.tight[place]
        add_multiple(
            basis.value[rows.start[row] : rows.end[row]], basis.multiplier[place], coefficients_of(rows, row)
        )


@inner
def _enter(model: Model, basis: Basis, pair: int) -> None:
    """Let a pair replace the artificial piece that gives the largest pivot, if any is large enough."""
    find_column(model, basis, pair)
    chosen, largest = -1, _LEAST_PIVOT
    for place in range(basis.size[0]):
        if basis.extra[place] == ARTIFICIAL and abs(basis.by_extra[place]) > largest:
            chosen, largest = place, abs(basis.by_extra[place])
    if chosen >= 0:
        replace_extra(model, basis, chosen, pair)


@inner
def _make_artificial(model: Model, basis: Basis, place: int) -> None:
    if basis.extra[place] != ARTIFICIAL:
        basis.extras_of_load[model.pair_load[basis.extra[place]]] -= 1
        basis.extra[place] = ARTIFICIAL


@inner
def _solve_multipliers(model: Model, basis: Basis) -> None:
    """Make each extra piece as valuable as its key. A row whose multiplier turns negative is loosened."""
    _price(model, basis)
    for place in range(basis.size[0]):
        pair = basis.extra[place]
        if pair != ARTIFICIAL:
            lead = basis.value[pair] - basis.value[basis.key[model.pair_load[pair]]]
            add_multiple(basis.multiplier[: basis.size[0]], -lead, basis.inverse[place])
    while basis.size[0] > 0:
        size, lowest, chosen = basis.size[0], 0, 0
        for index in range(size):
            if basis.multiplier[index] < basis.multiplier[lowest]:
                lowest = index
        if basis.multiplier[lowest] >= 0:
            break
        for place in range(size):
            if abs(basis.inverse[place, lowest]) > abs(basis.inverse[chosen, lowest]):
                chosen = place
        length = -basis.multiplier[lowest] / basis.inverse[chosen, lowest]
        add_multiple(basis.multiplier[:size], length, basis.inverse[chosen])
        _make_artificial(model, basis, chosen)
        loosen(basis, chosen, lowest)
    _price(model, basis)


@inner
def _is_outbid(model: Model, basis: Basis, pair: int) -> bool:
    """Whether some pair of its load is worth more than this extra piece or than its key."""
    load = model.pair_load[pair]
    least = min(basis.value[pair], basis.value[basis.key[load]])
    outbid = False
    for other in pairs_of(model, load):
        outbid |= basis.allowed[other] and basis.value[other] > least + _TIE
    return outbid


@kernel
def restore_basis(model: Model, basis: Basis, multipliers: Floats, pieces: Indices) -> None:
    """Turn a new basis into one near an earlier one: its multipliers, and its split loads' pairs."""
    for row in range(len(multipliers)):
        if multipliers[row] > 0 and basis.size[0] < len(basis.tight) - 1:
            size = basis.size[0]
            fill(basis.inverse[size, :size], 0.0)
            for place in range(size):
                basis.inverse[place, size] = 0.0
            basis.inverse[size, size], basis.multiplier[size] = -1.0, multipliers[row]
            basis.tight[size], basis.extra[size] = row, ARTIFICIAL
            basis.size[0] += 1
    has_key = np.zeros(len(model.weight), np.bool_)
    for pair in pieces:
        load = model.pair_load[pair]
        if basis.allowed[pair] and has_key[load]:
            _enter(model, basis, pair)
        elif basis.allowed[pair]:
            basis.key[load], has_key[load] = pair, True
    _solve_multipliers(model, basis)
    for place in range(basis.size[0]):
        if basis.extra[place] != ARTIFICIAL and _is_outbid(model, basis, basis.extra[place]):
            _make_artificial(model, basis, place)
    for load in range(len(model.weight)):
        if basis.extras_of_load[load] == 0:
            choose_key(model, basis, load)
    basis.work[0] += 10 * len(model.gain) + basis.size[0] ** 3 // 3


@kernel
def multipliers_after_change(model: Model, multipliers: Floats, pieces: Indices) -> Floats:
    """Those of an earlier basis at these gains. Handing the basis to Python would take most of the time."""
    basis = new_basis(model, np.ones(len(model.gain), np.bool_))
    restore_basis(model, basis, multipliers, pieces)
    found = np.zeros(len(multipliers))
    for place in range(basis.size[0]):
        found[basis.tight[place]] = np.fmax(0.0, basis.multiplier[place])
    return found


@kernel
def drive_out_artificials(model: Model, basis: Basis, pivots: int) -> int:
    """OPTIMAL once there is none left, so that `optimise` may go on from the basis."""
    for _ in range(pivots):
        size = basis.size[0]
        count_keys(model, basis)
        chosen, amount, highest = -1, 0.0, -1.0
        for place in range(size):
            if basis.extra[place] == ARTIFICIAL:
                steps = dot(basis.by_tight[:size], basis.inverse[place])
                score = steps * steps / (1 + dot(basis.inverse[place, :size], basis.inverse[place]))
                if score > highest:
                    chosen, amount, highest = place, steps, score
        if chosen < 0:
            return OPTIMAL
        basis.work[0] += pivot_work(model, basis)
        sign = -1.0 if amount > 0 else 1.0
        # A piece that is already zero may leave in either direction.
        if not pivot(model, basis, chosen, abs(amount), sign) and not (
            abs(amount) < 1e-6 and pivot(model, basis, chosen, 0.0, -sign)
        ):
            return FAILED
    write_steps(model, basis)
    return UNFINISHED
