"""Searching at prices that have not come yet. Whatever is found is valid at any prices."""

from dataclasses import replace

import numpy as np

from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.evolve import evolve
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.initialise import begin
from wheatblend_optimizer.search.state.memory import Memory
from wheatblend_optimizer.search.state.stall import Stall
from wheatblend_optimizer.search.tune import tune


def scout(
    filtered: Filtered, memory: Memory, params: Params, clock: Clock, random: np.random.Generator
) -> None:
    """Add to the cache. The basis and any unfinished child are left as they are, for the real prices."""
    if len(filtered.model.lot_minimum) == 1:
        return
    moved = filtered.moved_by(
        params.price_move * filtered.price_level * random.standard_normal(len(filtered.prices))
    )
    visit = replace(memory, child=None, stall=Stall())
    island = begin(moved, visit, params, clock, random)
    evolve(island, closes=False)
    memory.keep(moved, tune(moved.model, island.incumbent.best).steps)
    memory.generation = visit.generation
    memory.trim(filtered, params)
