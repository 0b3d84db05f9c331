"""Searching at prices that have not come yet. Whatever is found is valid at any prices."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.evolve import evolve
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.initialise import begin
from wheatblend_optimizer.search.operators.dive import dive_if_adrift
from wheatblend_optimizer.search.operators.improve import improve_best
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.memory import Memory
from wheatblend_optimizer.search.state.packed import tonnages
from wheatblend_optimizer.search.state.plan_cache import LEAP
from wheatblend_optimizer.search.state.stall import Stall
from wheatblend_optimizer.search.tune import tune

_LEAP_CHANCE = 0.5
_LEAST_LEAP, _BESIDE_A_LEAP = 1.5, 0.3
"""In usual moves: of the bid that leaps, and of all the others."""
_UNMADE_SHARE = 0.002
"""A grade of which no lot is made leaps as often as if it held this share of the tonnes."""
_MOST_VISITS = 500
_WORK_A_LOAD = 2e3
"""Spent on improving, at each visit."""


def scout_at(
    filtered: Filtered,
    memory: Memory,
    params: Params,
    clock: Clock,
    random: np.random.Generator,
    moves: Mapping[str, float],
) -> None:
    """Search for the whole time with these changes to some grades' bids."""
    by_grade = np.array([moves.get(grade, 0.0) for grade in filtered.layout.grades.place])
    island = _visit(filtered.moved_by(by_grade), memory, params, clock, random)
    evolve(island, closes=False)
    memory.generation = island.memory.generation
    _come_back(island, filtered, memory)


def scout_around(
    filtered: Filtered, memory: Memory, params: Params, clock: Clock, random: np.random.Generator
) -> None:
    """Visit prices near today's, one for each iteration. Many short visits beat a few long ones."""
    best = memory.cache[int(memory.worth(filtered).argmax())]
    in_lots, visits = tonnages(filtered.layout, [best]).in_lots[0], 0
    while visits != clock.stop.iterations and visits < _MOST_VISITS and not clock.is_up():
        moves = params.price_move * filtered.price_level * _drawn(filtered, in_lots, random)
        island = _visit(filtered.moved_by(moves), memory, params, clock, random)
        dive_if_adrift(island)
        improve_best(island, _WORK_A_LOAD * len(filtered.model.weight), 1.0)
        _come_back(island, filtered, memory)
        visits += 1


def _visit(
    moved: Filtered, memory: Memory, params: Params, clock: Clock, random: np.random.Generator
) -> Island:
    """It shares the cache. The basis and any unfinished child are left as they are, for the real prices."""
    visit = replace(memory, child=None, unsolved=None, stall=Stall(), usual_gap=0.0)
    if "crossover" not in params.off:
        visit.combine(moved, fit=False)
    return begin(moved, visit, params, clock, random)


def _come_back(island: Island, filtered: Filtered, memory: Memory) -> None:
    memory.keep(island.filtered, tune(island.model, island.incumbent.best).steps)
    memory.dive_gap = island.memory.dive_gap
    memory.trim(filtered, island.params)


def _drawn(filtered: Filtered, in_lots: Floats, random: np.random.Generator) -> Floats:
    """In usual moves: a move of all the bids, or a leap or slump of one, most often a large lot's."""
    moves = random.standard_normal(len(filtered.prices))
    if random.random() < _LEAP_CHANCE:
        grades = filtered.layout.labels.lot_grade
        odds = in_lots[grades] + _UNMADE_SHARE * in_lots.sum() + 1e-9
        grade = random.choice(grades, p=odds / odds.sum())
        moves *= _BESIDE_A_LEAP
        moves[grade] = random.uniform(_LEAST_LEAP, LEAP) * (random.choice((-1, 1)) if in_lots[grade] else 1)
    return moves
