"""Stage 2: the first solutions, from the relaxation, the heuristic repair and the warm start."""

import numpy as np

from wheatblend_optimizer.search.operators.anneal import blend_afresh
from wheatblend_optimizer.search.operators.improve import finish_child, improve_best, place_misplaced
from wheatblend_optimizer.search.operators.subproblems import solve_around
from wheatblend_optimizer.search.state.individual import Individual, lot_weights, repaired, rounded
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.population import Population

_SMALL_LOT = 1.5
"""In average loads. A lot of the relaxation that is smaller seldom survives rounding."""
_DIVE_WORK = 5e6


def first_population(island: Island, warm: bool) -> Population:
    population = Population(island.params.population)
    if warm:
        place_misplaced(island)
        improve_best(island, 1.0)
        population.admit(island.incumbent.best, 0.0)
    if island.uses("annealed_start") and not island.is_done():
        start = island.incumbent.best
        best, *others = by_annealing(island, start)
        for individual in (finish_child(island, best, start, "annealed_start"), *others):
            population.admit(individual, 0.0)
    return population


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
