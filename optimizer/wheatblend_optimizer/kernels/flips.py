"""Rounds of tabu search on a solution: each picks a few lots that can trade, and their cheapest moves."""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, fill
from wheatblend_optimizer.kernels.flip_sales import add_stack_rows, sell_best_flips
from wheatblend_optimizer.kernels.flows import best_flows, stock_of
from wheatblend_optimizer.kernels.jit import builder, inner, kernel
from wheatblend_optimizer.kernels.model import SLACK_TOLERANCE, Model, coefficient, pairs_of
from wheatblend_optimizer.kernels.neighbourhood import nth_lowest
from wheatblend_optimizer.kernels.rng import Rng, below, uniform
from wheatblend_optimizer.kernels.slacks import Slacks, rows_of, slacks_of, transfer
from wheatblend_optimizer.kernels.tabu import NEVER, Walk, finish_row, new_walk, run_walk, set_penalty

_SIDE_MOVES = 2.0
"""A move between two partners counts as this many times dearer than one into or out of the centre."""


class Guide(NamedTuple):
    """What the relaxation says of pairs and rows."""

    cost: Floats
    multipliers: Floats
    typical_multiplier: float
    noise: float


class RoundSize(NamedTuple):
    flips: int
    """A multiple of 32, so that no vector is left part empty."""
    iterations: int
    most_partners: int


class _Round(NamedTuple):
    home: Indices
    """Each load's pair; −1 for a split load, which stays as it is."""
    inside: Flags
    lots: Indices
    """Those inside, from the centre to the unblended loads."""
    score: Floats
    option: Indices
    """By load: the score of its cheapest move, and that move's pair."""
    candidates: Indices
    candidate_scores: Floats
    source: Indices
    target: Indices
    """By flip."""


@builder
def _new_round(model: Model, steps: Floats, flips: int) -> _Round:
    loads, lots = len(model.weight), len(model.lot_minimum)
    home = np.zeros(loads, np.int64)
    for load in range(loads):
        home[load] = -1
    for pair in range(len(steps)):
        if steps[pair] == model.weight[model.pair_load[pair]]:
            home[model.pair_load[pair]] = pair
    return _Round(
        home,
        np.zeros(lots, np.bool_),
        np.zeros(lots, np.int64),
        np.zeros(loads),
        np.zeros(loads, np.int64),
        np.zeros(loads, np.int64),
        np.zeros(loads),
        np.zeros(flips, np.int64),
        np.zeros(flips, np.int64),
    )


@inner
def _score(guide: Guide, source: int, target: int, rng: Rng) -> float:
    return float((max(0.0, guide.cost[target] - guide.cost[source]) + guide.noise) * np.sqrt(uniform(rng)))


@inner
def _partner(model: Model, slacks: Slacks, now: _Round, guide: Guide, lot: int, rng: Rng) -> int:
    """An open lot, not yet inside, that could cheaply take a load from this one or give it one."""
    partner, lowest = -1, np.inf
    for pair in range(model.lot_start[lot], model.lot_start[lot + 1]):
        own = now.home[model.pair_load[pair]]
        if own == pair:
            for other in pairs_of(model, model.pair_load[pair]):
                taker = model.pair_lot[other]
                if not now.inside[taker] and slacks.lot_weight[taker] > 0:
                    score = _score(guide, own, other, rng)
                    partner, lowest = (taker, score) if score < lowest else (partner, lowest)
        elif own >= 0 and not now.inside[model.pair_lot[own]]:
            score = _score(guide, own, pair, rng)
            partner, lowest = (model.pair_lot[own], score) if score < lowest else (partner, lowest)
    return partner


@inner
def _choose_lots(
    model: Model, slacks: Slacks, now: _Round, guide: Guide, centre: int, partners: int, fixed: int, rng: Rng
) -> int:
    """Gives their number, without the unblended loads."""
    unblended, count = len(now.inside) - 1, 1
    for lot in range(unblended + 1):
        now.inside[lot] = lot in (centre, unblended, fixed)
    now.lots[0] = centre
    for _ in range(partners):
        lot = _partner(model, slacks, now, guide, now.lots[below(rng, count) * below(rng, 2)], rng)
        if lot >= 0:
            now.inside[lot], now.lots[count] = True, lot
            count += 1
    now.lots[count] = unblended
    if fixed >= 0 and fixed != centre:
        now.inside[fixed] = False
    return count


@inner
def _choose_flips(model: Model, now: _Round, guide: Guide, lots: int, rng: Rng) -> int:
    """At most one for each load. Gives their number."""
    fill(now.score, 0.0)
    centre, found = now.lots[0], 0
    for lot in now.lots[: lots + 1]:
        for pair in range(model.lot_start[lot], model.lot_start[lot + 1]):
            load = model.pair_load[pair]
            own = now.home[load]
            if own >= 0 and own != pair and now.inside[model.pair_lot[own]]:
                score = _score(guide, own, pair, rng)
                score *= 1.0 if centre in (lot, model.pair_lot[own]) else _SIDE_MOVES
                if now.score[load] == 0:
                    now.candidates[found] = load
                    found += 1
                if now.score[load] == 0 or score < now.score[load]:
                    now.score[load], now.option[load] = score, pair
    for index in range(found):
        now.candidate_scores[index] = now.score[now.candidates[index]]
    limit, flips = nth_lowest(now.candidate_scores[:found], len(now.target)), 0
    for load in now.candidates[:found]:
        if now.score[load] <= limit and flips < len(now.target):
            now.source[flips], now.target[flips] = now.home[load], now.option[load]
            flips += 1
    return flips


@inner
def _add_rows(
    model: Model, slacks: Slacks, now: _Round, guide: Guide, walk: Walk, lot: int, flips: int, count: int
) -> int:
    """A lot's limits and least size. A partner that is broken already may only get no worse."""
    rows = rows_of(slacks.lot_rows, lot)
    for index in range(len(rows) + (model.lot_minimum[lot] > 0)):
        row = rows[index] if index < len(rows) else -1
        for flip in range(flips):
            source, target = now.source[flip], now.target[flip]
            if row >= 0:
                change = coefficient(model.rows, row, target) - coefficient(model.rows, row, source)
            else:
                change = 1.0 * (model.pair_lot[target] == lot) - 1.0 * (model.pair_lot[source] == lot)
            walk.effect[count, flip] = change * model.weight[model.pair_load[target]]
        slack = slacks.slack[row] if row >= 0 else slacks.lot_weight[lot] - model.lot_minimum[lot]
        if finish_row(walk, count, flips, slack if lot == now.lots[0] or slack > -SLACK_TOLERANCE else 0.0):
            set_penalty(walk, count, guide.multipliers[row] if row >= 0 else 0.0, guide.typical_multiplier)
            count += 1
    return count


@inner
def _is_broken(model: Model, slacks: Slacks, lot: int) -> bool:
    broken = 0 < slacks.lot_weight[lot] < model.lot_minimum[lot]
    for row in rows_of(slacks.lot_rows, lot):
        broken |= slacks.slack[row] < -SLACK_TOLERANCE
    return bool(broken)


@inner
def _set_gains(model: Model, now: _Round, walk: Walk, flips: int) -> None:
    fill(walk.gain, NEVER)
    for flip in range(flips):
        load = model.pair_load[now.target[flip]]
        walk.gain[flip] = (model.gain[now.target[flip]] - model.gain[now.home[load]]) * model.weight[load]


@inner
def _make_best_flips(model: Model, slacks: Slacks, now: _Round, walk: Walk, flips: int) -> None:
    for flip in range(flips):
        if walk.best[flip]:
            load = model.pair_load[now.target[flip]]
            transfer(model, slacks, now.home[load], now.target[flip], model.weight[load])
            now.home[load] = now.target[flip]


@kernel
def flip_loads(
    model: Model,
    steps: Floats,
    guide: Guide,
    centres: Indices,
    fixed: int,
    size: RoundSize,
    mends: bool,
    rng: Rng,
) -> tuple[Flags, float]:
    """Improve a solution in place, with a round around each centre. The fixed lot (−1: none) is no partner.

    A centre that is broken is mended if it can be, at any cost. With `mends`, no other gets a round. Gives
    the rounds that changed something, and the work.
    """
    slacks, now = slacks_of(model, steps), _new_round(model, steps, size.flips)
    most_rows = 0
    for lot in range(len(model.lot_minimum)):
        most_rows = max(most_rows, len(rows_of(slacks.lot_rows, lot)) + 1)
    walk = new_walk(most_rows * (size.most_partners + 1) + len(model.outlets.held) + 1, size.flips)
    stock, sells = stock_of(model.outlets, steps), len(model.outlets.room) > 0
    flows = best_flows(model.outlets, stock)
    changed, work = np.zeros(len(centres), np.bool_), 5.0 * len(steps)
    for index, centre in enumerate(centres):
        is_broken = _is_broken(model, slacks, centre)
        if mends and not is_broken:
            continue
        partners = 1 + below(rng, size.most_partners) if size.most_partners > 0 else 0
        lots = _choose_lots(model, slacks, now, guide, centre, partners, fixed, rng)
        flips = _choose_flips(model, now, guide, lots, rng)
        sources, targets = now.source[:flips], now.target[:flips]
        _set_gains(model, now, walk, flips)
        soft_rows = rows = add_stack_rows(model, flows, stock, walk, sources, targets) if sells else 0
        for lot in now.lots[:lots]:
            rows = _add_rows(model, slacks, now, guide, walk, lot, flips, rows)
        iterations = min(size.iterations, 4 * flips)
        changed[index] = run_walk(walk, soft_rows, rows, iterations, not is_broken, rng)
        if changed[index] and sells:
            least = -np.inf if is_broken else 1e-4
            changed[index] = sell_best_flips(model, flows, stock, walk, sources, targets, least)
        if changed[index]:
            _make_best_flips(model, slacks, now, walk, flips)
        work += 30 * len(model.weight) + size.flips * (100 * lots + iterations * (12 + 0.6 * rows))
    return changed, work
