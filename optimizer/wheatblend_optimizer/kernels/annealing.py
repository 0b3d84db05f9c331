"""Simulated annealing over whole loads, on a model made by `restrict`.

At the LP's multipliers, a solution falls short of the bound by the reduced costs of its pairs plus each
lot's *waste*: quality that it holds and does not need, or a penalty for quality that it lacks. Every term
is positive, so most moves are turned down on their reduced cost or on the first row or two.

Outlets' premiums are first reckoned at the stacks' present prices, which can only overstate a move's gain.
Only for a move that passes are the sales worked out exactly.
"""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices, copy
from wheatblend_optimizer.kernels.flows import Flows, add_stock, best_flows, move_stock
from wheatblend_optimizer.kernels.jit import inline, inner, kernel
from wheatblend_optimizer.kernels.model import SLACK_TOLERANCE, Model, coefficient, largest_piece
from wheatblend_optimizer.kernels.rng import Rng, below, uniform
from wheatblend_optimizer.kernels.slacks import rows_of, slacks_of


class Annealing(NamedTuple):
    """The state of one run. Tables are by lot or pair, then by the lot's rows, highest multiplier first."""

    row_count: Indices
    effect: Floats
    """What each pair's whole load adds to its lot's slack. The last line, all zero, stands for no pair."""
    slack: Floats
    multiplier: Floats
    penalty: Floats
    """What a lack of quality costs beyond its multiplier."""
    waste: Floats
    cost: Floats
    """Each pair's reduced cost, for its whole load."""
    chosen: Indices
    """Each load's pair."""
    members: Indices
    """Each lot's pairs, in their usual place but with the chosen ones first."""
    member_count: Indices
    place: Indices
    best: Indices
    best_gain: Floats
    """One number: the gain of the best valid solution met, which `best` holds."""
    flows: Flows


@inner
def _join(model: Model, state: Annealing, pair: int, sign: int) -> None:
    """Put a pair in its lot (sign 1), or take it out (sign −1)."""
    lot = model.pair_lot[pair]
    edge = model.lot_start[lot] + state.member_count[lot] - (sign < 0)
    other, place = state.members[edge], state.place[pair]
    state.members[edge], state.members[place] = pair, other
    state.place[other], state.place[pair] = place, edge
    state.member_count[lot] += sign
    for row in range(state.row_count[lot]):
        state.slack[lot, row] += sign * state.effect[pair, row]
    state.waste[lot] = _waste(state, lot, len(model.gain), len(model.gain), np.inf)


@inline
def _waste(state: Annealing, lot: int, joining: int, leaving: int, enough: float) -> float:
    """A lot's waste if one pair joined and one left, added up only until it is more than enough."""
    # numba checks a signed index for being negative; an unsigned one spares the hottest loop that.
    at, plus, minus = np.uint64(lot), np.uint64(joining), np.uint64(leaving)
    waste = 0.0
    for row in range(np.uint64(state.row_count[at])):
        slack = state.slack[at, row] + state.effect[plus, row] - state.effect[minus, row]
        waste += max(slack * state.multiplier[at, row], -slack * state.penalty[at, row])
        if waste > enough:
            break
    return waste


@kernel
def new_annealing(model: Model, steps: Floats, multipliers: Floats, least_penalty: float) -> Annealing:
    """A run that starts with each load whole on the pair that holds most of it."""
    pairs, lots, loads = len(model.gain), len(model.lot_minimum), len(model.weight)
    slacks = slacks_of(model, steps)
    row_count = np.zeros(lots, np.int64)
    width = 1
    for lot in range(lots):
        row_count[lot] = len(rows_of(slacks.lot_rows, lot))
        width = max(width, row_count[lot])
    state = Annealing(
        row_count,
        np.zeros((pairs + 1, width)),
        np.zeros((lots, width)),
        np.zeros((lots, width)),
        np.zeros((lots, width)),
        np.zeros(lots),
        np.zeros(pairs),
        np.zeros(loads, np.int64),
        np.zeros(pairs, np.int64),
        np.zeros(lots, np.int64),
        np.zeros(pairs, np.int64),
        np.zeros(loads, np.int64),
        np.zeros(1),
        best_flows(model.outlets, model.outlets.held),
    )
    state.best_gain[0] = -np.inf
    for pair in range(pairs):
        state.members[pair] = state.place[pair] = pair
        state.cost[pair] = -model.gain[pair] * model.weight[model.pair_load[pair]]
    for lot in range(lots):
        rows = rows_of(slacks.lot_rows, lot)
        for index in range(len(rows)):
            for later in range(index + 1, len(rows)):
                if multipliers[rows[later]] > multipliers[rows[index]]:
                    rows[index], rows[later] = rows[later], rows[index]
            _fill_row(
                model,
                state,
                steps,
                lot,
                index,
                rows[index],
                multipliers[rows[index]],
                slacks.slack[rows[index]],
            )
            state.penalty[lot, index] = least_penalty + multipliers[rows[index]] / 2
    for load in range(loads):
        largest = largest_piece(model, steps, load)
        state.chosen[load] = largest
        _join(model, state, largest, 1)
        if len(model.outlets.room) > 0:
            add_stock(state.flows, model.outlets.pair_stack[largest], model.weight[load])
    return state


@inner
def _fill_row(
    model: Model,
    state: Annealing,
    steps: Floats,
    lot: int,
    index: int,
    row: int,
    multiplier: float,
    slack: float,
) -> None:
    """Fill in one row of one lot. Lots that share a cap each keep what they hold, and share what is spare."""
    rows, start, end = model.rows, model.lot_start[lot], model.lot_start[lot + 1]
    state.multiplier[lot, index] = multiplier
    state.slack[lot, index] = slack * (end - start) / (rows.end[row] - rows.start[row])
    for pair in range(start, end):
        state.slack[lot, index] -= coefficient(rows, row, pair) * steps[pair]
        state.effect[pair, index] = coefficient(rows, row, pair) * model.weight[model.pair_load[pair]]
        state.cost[pair] -= multiplier * state.effect[pair, index]


@inner
def _move(model: Model, state: Annealing, pair: int) -> None:
    load = model.pair_load[pair]
    _join(model, state, state.chosen[load], -1)
    _join(model, state, pair, 1)
    state.chosen[load] = pair


@inline
def _promised(model: Model, state: Annealing, source: int, target: int) -> float:
    """The most that moving a load between these pairs could add to the premiums."""
    price, stack = state.flows.price, model.outlets.pair_stack
    return float((price[stack[target]] - price[stack[source]]) * model.weight[model.pair_load[source]])


@inner
def _resell(model: Model, state: Annealing, source: int, target: int) -> float:
    """Move a load's stock from one pair to another, and give what that adds to the premiums."""
    if target == len(model.gain):
        return 0.0
    stack = model.outlets.pair_stack
    return move_stock(state.flows, stack[source], stack[target], model.weight[model.pair_load[source]])


@inner
def _sells_for(model: Model, state: Annealing, enters: int, pushed: int, lands: int, least: float) -> bool:
    """Change the sales to suit a move, if that adds more than this to the premiums."""
    leaves = state.chosen[model.pair_load[enters]]
    if _resell(model, state, leaves, enters) + _resell(model, state, pushed, lands) > least:
        return True
    _resell(model, state, lands, pushed)
    _resell(model, state, enters, leaves)
    return False


@inline
def _try_move(model: Model, state: Annealing, rng: Rng, allowance: float, sells: bool) -> bool:
    """Move a random load to another lot, usually pushing a load out of that lot: a swap where possible.

    The move is made if it worsens the solution by less than the allowance.
    """
    none = len(model.gain)
    enters = below(rng, none)
    leaves = state.chosen[model.pair_load[enters]]
    if enters == leaves:
        return False
    source, target = model.pair_lot[leaves], model.pair_lot[enters]
    room = allowance + state.cost[leaves] - state.cost[enters] + state.waste[source] + state.waste[target]
    promised = _promised(model, state, leaves, enters) if sells else 0.0
    if room + promised < 0 and below(rng, 4):
        return False
    pushed, lands, third = none, none, source
    if state.member_count[target] > 0 and below(rng, 8):
        pushed = state.members[model.lot_start[target] + below(rng, state.member_count[target])]
        first, last = model.load_start[model.pair_load[pushed]], model.load_start[model.pair_load[pushed] + 1]
        lands = model.load_pairs[first + below(rng, last - first)]
        for index in range(first, last):
            if model.pair_lot[model.load_pairs[index]] == source:
                lands = model.load_pairs[index]
        if lands == pushed:
            return False
        third = model.pair_lot[lands]
        room += state.cost[pushed] - state.cost[lands]
        if third != source:
            room += state.waste[third]
        if sells:
            promised += _promised(model, state, pushed, lands)
    room += promised
    if room > 0:
        room -= _waste(state, target, enters, pushed, room)
    if room > 0:
        room -= _waste(state, source, lands if third == source else none, leaves, room)
    if room > 0 and third != source:
        room -= _waste(state, third, lands, none, room)
    if room <= 0 or (sells and not _sells_for(model, state, enters, pushed, lands, promised - room)):
        return False
    _move(model, state, enters)
    if lands != none:
        _move(model, state, lands)
    return True


@inner
def _end_sweep(model: Model, state: Annealing, rise: float, fall: float, least: float) -> None:
    """Raise the penalty on each broken row and lower the others; remember the best valid solution."""
    is_valid = True
    for lot in range(len(state.waste)):
        for row in range(state.row_count[lot]):
            if state.slack[lot, row] < -SLACK_TOLERANCE:
                state.penalty[lot, row] = min(1e6, rise * state.penalty[lot, row])
                is_valid = False
            else:
                state.penalty[lot, row] = max(least, fall * state.penalty[lot, row])
        state.waste[lot] = _waste(state, lot, len(model.gain), len(model.gain), np.inf)
    if is_valid:
        gain = state.flows.earned[0]
        for load in range(len(model.weight)):
            gain += model.gain[state.chosen[load]] * model.weight[load]
        if gain > state.best_gain[0]:
            state.best_gain[0] = gain
            copy(state.best, state.chosen)


@inner
def _sweep(model: Model, state: Annealing, rng: Rng, temperature: float, moves: int) -> None:
    sells = len(model.outlets.room) > 0
    for _ in range(moves // 8):
        allowance = -temperature * np.log(uniform(rng))
        for _ in range(8):  # Eight moves share one draw, since a logarithm costs as much as a move.
            _try_move(model, state, rng, allowance, sells)


@kernel
def anneal(model: Model, state: Annealing, rng: Rng, schedule: Floats, moves: int, least: float) -> None:
    """Try this many moves for each line of the schedule: a temperature, and the penalties' rise and fall."""
    for line in range(len(schedule)):
        _sweep(model, state, rng, schedule[line, 0], moves)
        _end_sweep(model, state, schedule[line, 1], schedule[line, 2], least)
