"""Stage 2: the first solutions of a slice, from the cache, the relaxation and the heuristic repair."""

import numpy as np

from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.lp.relaxation import relax
from wheatblend_optimizer.search.operators.anneal import blend_afresh
from wheatblend_optimizer.search.operators.improve import improve_child
from wheatblend_optimizer.search.operators.subproblems import solve_around
from wheatblend_optimizer.search.state.incumbent import Incumbent, Progress
from wheatblend_optimizer.search.state.individual import (
    Individual,
    evaluate,
    lot_weights,
    repaired,
    rounded,
    staying_pairs,
    whole_loads,
)
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.memory import Memory
from wheatblend_optimizer.search.state.packed import pack_basis, unpack_basis

_SMALL_LOT = 1.5
"""In average loads. A lot of the relaxation that is smaller seldom survives rounding."""
_DIVE_WORK = 5e6


def begin(
    filtered: Filtered,
    memory: Memory,
    params: Params,
    clock: Clock,
    random: np.random.Generator,
    bound: float = np.inf,
    on_progress: Progress | None = None,
) -> Island:
    """The first island, with the relaxation solved, and the best cached plan as its incumbent."""
    model, layout = filtered.model, filtered.layout
    start = memory.basis and unpack_basis(layout, memory.basis)
    share = params.relaxation_share if memory.is_initialised else 1.0
    root = relax(model, clock.share(share), params.glop_relaxation, start)
    memory.basis = pack_basis(layout, root.start)
    nothing = evaluate(model, whole_loads(model, staying_pairs(model)), root.cost)
    incumbent = Incumbent(nothing, min(root.bound, bound), clock, on_progress)
    if memory.cache.plans:
        steps = memory.take(filtered, int(memory.worth(filtered).argmax()))
        incumbent.offer(evaluate(model, steps, root.cost), "cache")
    return Island(filtered, memory, root, incumbent, params, clock, random)


def first_solutions(island: Island) -> None:
    """Fill the cache of a search that has none, or only an earlier plan's lots."""
    island.offer(from_relaxation(island), "relaxation")
    if island.uses("annealed_start") and not island.is_done() and island.clock.stop.iterations != 0:
        start = island.incumbent.best
        best, *others = by_annealing(island, start)
        for individual in (best, *others):
            island.offer(individual, "annealed_start")
        if island.incumbent.best is not best:
            improve_child(island, best, start, "annealed_start")
    island.memory.is_initialised = island.clock.stop.iterations != 0 and island.root.is_solved


def from_relaxation(island: Island) -> Individual:
    """The relaxation, rounded to whole loads and repaired; or kept as it is, if there are splits enough."""
    model, root = island.model, island.root
    start = repaired(model, rounded(model, root.steps), root.cost)
    splits = np.count_nonzero(root.steps) - len(model.weight)
    if 0 < splits <= 2 * model.max_splits and not island.clock.is_up():
        moved = np.bincount(model.pair_load, np.abs(root.steps - start.steps)) > 1e-6
        wanted = moved[model.pair_load] & (root.cost < island.load_value / 10)
        start, _ = solve_around(island, start, wanted, _DIVE_WORK + root.work)
    return start


def by_annealing(island: Island, start: Individual) -> list[Individual]:
    """Anneal over the relaxation's lots, but for the smallest; several times if that is quick. Best first."""
    model = island.model
    weights = lot_weights(model, island.root.steps)
    opened = weights > np.maximum(_SMALL_LOT * model.weight.mean(), model.lot_minimum / 2)
    opened[-1] = True
    until = island.work + min(island.params.start_work, island.params.anneal_share * island.clock.work_left)
    starts: list[Individual] = []
    work = 0.0
    while not starts or (len(starts) < island.params.population and island.work + work < until):
        began = island.work
        annealed = blend_afresh(island, start, np.ones(len(opened), bool), opened)
        starts.append(repaired(model, annealed.steps, annealed.guide))
        work = island.work - began
    return sorted(starts, key=lambda individual: -individual.uplift)
