"""A simplex basis with generalised upper bounds (Dantzig and Van Slyke, 1967).

Each load has a *key* pair that takes whatever its other pairs leave. So the matrix to invert has only a
row for each *tight* limit and a column for each *extra* piece: some tens, however many loads there are.
"""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, add_multiple, copy, dot, fill
from wheatblend_optimizer.kernels.jit import inner, kernel
from wheatblend_optimizer.kernels.model import Model, coefficient, pairs_of
from wheatblend_optimizer.kernels.slacks import LotRows, rows_by_lot, rows_of

MAX_TIGHT = 1500
"""Bounds the dense inverse's memory. A relaxation that needs more is left to GLOP."""


class Basis(NamedTuple):
    size: Indices
    """One number: how many rows are tight, and so how many pieces are extra."""
    key: Indices
    extra: Indices
    tight: Indices
    multiplier: Floats
    """The dual of each tight row."""
    inverse: Floats
    """By extra piece, then by tight row."""
    value: Floats
    """Each pair's gain, with quality priced at the multipliers. A load's key has its highest."""
    allowed: Flags
    extras_of_load: Indices
    steps: Floats
    """Between pivots, only those of split loads are kept up to date. `write_steps` gives the rest."""
    counted: Indices
    """By load: the key that `key_slack` and `key_gain` were last worked out for."""
    key_slack: Floats
    key_gain: Floats
    """With each load whole on its key: what the rows have to spare, and the gain, in an array of one."""
    lot_rows: LotRows
    first_spare_row: int
    """The rows from here on may be rewritten at any time, so `lot_rows` leaves them out."""
    # Scratch space.
    by_row: Floats
    by_load: Floats
    by_pair: Floats
    by_tight: Floats
    by_extra: Floats
    breakpoint_pair: Indices
    breakpoint_at: Floats
    work: Floats
    """One number: operations counted so far, scaled to about a nanosecond. Unlike time, it is repeatable."""


@kernel
def new_basis(model: Model, allowed: Flags) -> Basis:
    """The starting basis: all multipliers are zero, and each load is whole on its most gainful pair."""
    loads, pairs = len(model.weight), len(model.gain)
    most = min(len(model.rows.floor), pairs - loads, MAX_TIGHT) + 1
    rows, first_spare_row = len(model.rows.floor), 0
    while first_spare_row < rows and model.rows.end[first_spare_row] > 0:
        first_spare_row += 1
    basis = Basis(
        np.zeros(1, np.int64),
        np.zeros(loads, np.int64),
        np.zeros(most, np.int64),
        np.zeros(most, np.int64),
        np.zeros(most),
        np.empty((most, most)),
        model.gain.copy(),
        allowed.copy(),
        np.zeros(loads, np.int64),
        np.zeros(pairs),
        np.zeros(loads, np.int64),
        np.zeros(rows),
        np.zeros(1),
        rows_by_lot(model, first_spare_row),
        first_spare_row,
        np.zeros(rows),
        np.zeros(loads),
        np.zeros(pairs),
        np.zeros(most),
        np.zeros(most),
        np.zeros(loads, np.int64),
        np.zeros(loads),
        np.zeros(1),
    )
    add_multiple(basis.key_slack, -1.0, model.rows.floor)
    for load in range(loads):
        choose_key(model, basis, load)
        basis.counted[load] = -1
    return basis


@inner
def choose_key(model: Model, basis: Basis, load: int) -> bool:
    """Put a whole load on its best allowed pair. False if it has none."""
    best = -np.inf
    for pair in pairs_of(model, load):
        if basis.allowed[pair] and basis.value[pair] > best:
            best, basis.key[load] = basis.value[pair], pair
    return best > -np.inf


@inner
def forbid(model: Model, basis: Basis, pair: int) -> bool:
    """False if that leaves its load nowhere to go."""
    basis.allowed[pair] = False
    load = model.pair_load[pair]
    return basis.key[load] != pair or basis.extras_of_load[load] > 0 or choose_key(model, basis, load)


@inner
def _add_steps(model: Model, basis: Basis, slack: Floats, pair: int, steps: float) -> None:
    for row in rows_of(basis.lot_rows, model.pair_lot[pair]):
        slack[row] += steps * coefficient(model.rows, row, pair)


@inner
def count_keys(model: Model, basis: Basis) -> None:
    """Bring `key_slack` and `key_gain` up to date. A pivot changes few keys, so this is quick."""
    for load in range(len(model.weight)):
        old, new, weight = basis.counted[load], basis.key[load], model.weight[load]
        if old != new:
            if old >= 0:
                _add_steps(model, basis, basis.key_slack, old, -weight)
                basis.key_gain[0] -= weight * model.gain[old]
            _add_steps(model, basis, basis.key_slack, new, weight)
            basis.key_gain[0] += weight * model.gain[new]
            basis.counted[load] = new
    rows = model.rows
    for row in range(basis.first_spare_row, len(rows.floor)):
        basis.key_slack[row] = -rows.floor[row]
        for pair in range(rows.start[row], rows.end[row]):
            if basis.key[model.pair_load[pair]] == pair:
                basis.key_slack[row] += model.weight[model.pair_load[pair]] * coefficient(rows, row, pair)
    for place in range(basis.size[0]):
        basis.by_tight[place] = -basis.key_slack[basis.tight[place]]


@inner
def find_steps(model: Model, basis: Basis) -> float:
    """The split loads' weights that leave no slack in any tight row. Gives what the solution earns."""
    count_keys(model, basis)
    size, steps, earned = basis.size[0], basis.steps, basis.key_gain[0]
    for pair in basis.extra[:size]:
        steps[basis.key[model.pair_load[pair]]] = model.weight[model.pair_load[pair]]
    for place in range(size):
        pair = basis.extra[place]
        key = basis.key[model.pair_load[pair]]
        steps[pair] = dot(basis.by_tight[:size], basis.inverse[place])
        steps[key] -= steps[pair]
        earned += steps[pair] * (model.gain[pair] - model.gain[key])
    return float(earned)


@inner
def find_slacks(model: Model, basis: Basis) -> None:
    """After `find_steps`: leave every row's slack in `by_row`."""
    copy(basis.by_row, basis.key_slack)
    for pair in basis.extra[: basis.size[0]]:
        if abs(basis.steps[pair]) > 1e-11:
            _add_steps(model, basis, basis.by_row, pair, basis.steps[pair])
            _add_steps(model, basis, basis.by_row, basis.key[model.pair_load[pair]], -basis.steps[pair])
    for row in range(basis.first_spare_row, len(basis.by_row)):
        if model.rows.end[row] > 0:
            for pair in basis.extra[: basis.size[0]]:
                basis.by_row[row] += basis.steps[pair] * _effect(model, basis, row, pair)


@inner
def write_steps(model: Model, basis: Basis) -> None:
    """All of `steps`, but for artificial pieces."""
    size, steps = basis.size[0], basis.steps
    count_keys(model, basis)
    fill(steps, 0.0)
    for load in range(len(model.weight)):
        steps[basis.key[load]] = model.weight[load]
    for place in range(size):
        pair = basis.extra[place]
        if pair >= 0:
            steps[pair] = dot(basis.by_tight[:size], basis.inverse[place])
            steps[basis.key[model.pair_load[pair]]] -= steps[pair]


@inner
def _effect(model: Model, basis: Basis, row: int, pair: int) -> float:
    """What a row gains when a step moves from a load's key to this pair."""
    key = basis.key[model.pair_load[pair]]
    return coefficient(model.rows, row, pair) - coefficient(model.rows, row, key)


@inner
def tighten(model: Model, basis: Basis, row: int) -> int:
    """Add a row to the tight ones. Its slack variable is the new extra piece; gives that piece's place."""
    size: int = basis.size[0]
    added = basis.inverse[size, :size]
    fill(added, 0.0)
    for place in range(size):
        effect = _effect(model, basis, row, basis.extra[place])
        if effect != 0:
            add_multiple(added, effect, basis.inverse[place])
        basis.inverse[place, size] = 0.0
    basis.inverse[size, size] = -1.0
    basis.tight[size], basis.extra[size], basis.multiplier[size] = row, -1, 0.0
    basis.size[0] += 1
    return size


@inner
def demote_key(model: Model, basis: Basis, place: int) -> None:
    """Let the extra piece at this place and its load's key change roles."""
    size, load = basis.size[0], model.pair_load[basis.extra[place]]
    combined = basis.by_tight[:size]
    fill(combined, 0.0)
    for other in range(size):
        if model.pair_load[basis.extra[other]] == load:
            add_multiple(combined, -1.0, basis.inverse[other])
    copy(basis.inverse[place, :size], combined)
    basis.key[load], basis.extra[place] = basis.extra[place], basis.key[load]


@inner
def _eliminate(basis: Basis, place: int) -> None:
    """A Gauss-Jordan step on the inverse, for the column in `by_extra`."""
    size = basis.size[0]
    pivot_row = basis.inverse[place, :size]
    scale = 1.0 / basis.by_extra[place]
    for index in range(size):
        pivot_row[index] *= scale
    for other in range(size):
        if other != place and abs(basis.by_extra[other]) > 1e-14:
            add_multiple(basis.inverse[other, :size], -basis.by_extra[other], pivot_row)


@inner
def find_column(model: Model, basis: Basis, pair: int) -> None:
    """Leave in `by_extra` the steps that each extra piece would give up for one on this pair."""
    size = basis.size[0]
    fill(basis.by_extra[:size], 0.0)
    for index in range(size):
        effect = _effect(model, basis, basis.tight[index], pair)
        if effect != 0:
            for place in range(size):
                basis.by_extra[place] += effect * basis.inverse[place, index]


@inner
def replace_extra(model: Model, basis: Basis, place: int, pair: int) -> None:
    """Make the pair the extra piece at this place. `find_column` must have been called for it."""
    _eliminate(basis, place)
    basis.extra[place] = pair
    basis.extras_of_load[model.pair_load[pair]] += 1


@inner
def loosen(basis: Basis, place: int, tight_place: int) -> None:
    """Drop an extra piece together with a tight row."""
    last = basis.size[0] - 1
    for index in range(last + 1):
        basis.by_extra[index] = basis.inverse[index, tight_place]
    _eliminate(basis, place)
    copy(basis.inverse[place, : last + 1], basis.inverse[last])
    for index in range(last):
        basis.inverse[index, tight_place] = basis.inverse[index, last]
    basis.extra[place] = basis.extra[last]
    basis.tight[tight_place], basis.multiplier[tight_place] = basis.tight[last], basis.multiplier[last]
    basis.size[0] = last
