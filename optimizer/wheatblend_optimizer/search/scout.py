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
from wheatblend_optimizer.search.state.memory import Memory
from wheatblend_optimizer.search.state.plan_cache import LEAP
from wheatblend_optimizer.search.state.stall import Stall
from wheatblend_optimizer.search.tune import tune

_LEAP_CHANCE = 0.25


def scout(
    filtered: Filtered,
    memory: Memory,
    params: Params,
    clock: Clock,
    random: np.random.Generator,
    moves: Mapping[str, float] | None,
) -> None:
    """Add to the cache. The basis and any unfinished child are left as they are, for the real prices."""
    if len(filtered.model.lot_minimum) == 1 or not memory.cache.plans:
        return
    if moves is None:
        moved = filtered.moved_by(params.price_move * filtered.price_level * _drawn(filtered, memory, random))
    else:
        moved = filtered.moved_by(np.array([moves.get(grade, 0.0) for grade in filtered.layout.grades.place]))
    visit = replace(memory, child=None, unsolved=None, stall=Stall(), usual_gap=0.0)
    island = begin(moved, visit, params, clock, random)
    evolve(island, closes=False)
    memory.keep(moved, tune(moved.model, island.incumbent.best).steps)
    memory.generation = visit.generation
    memory.trim(filtered, params)


def _drawn(filtered: Filtered, memory: Memory, random: np.random.Generator) -> Floats:
    """A move of all the bids, in units of a usual one; or now and then a leap or a slump of one."""
    moves = random.standard_normal(len(filtered.prices))
    if random.random() < _LEAP_CHANCE:
        grade = random.choice(filtered.layout.labels.lot_grade)
        is_made = (memory.cache.plans[int(memory.worth(filtered).argmax())].home == grade).any()
        moves *= 0.3
        moves[grade] = random.uniform(2, LEAP) * (random.choice((-1, 1)) if is_made else 1)
    return moves
