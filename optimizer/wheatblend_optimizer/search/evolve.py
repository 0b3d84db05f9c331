"""Stage 3: the evolutionary loop of one island. It takes up where the last slice of time left off."""

from math import inf

from wheatblend_optimizer.search.operators.closing import Closing
from wheatblend_optimizer.search.operators.dive import dive_if_adrift
from wheatblend_optimizer.search.operators.improve import improve_best, improve_child, resume_child
from wheatblend_optimizer.search.operators.lp_step import lp_step
from wheatblend_optimizer.search.operators.mutations import (
    Mutation,
    next_mutation,
    note_work,
)
from wheatblend_optimizer.search.operators.tabu import mended
from wheatblend_optimizer.search.state.individual import evaluate
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.population import Population

_GENERATION_WORK = 2e5
_GENERATIONS_FOR_EFFORT = 12
"""Without a gain, for each further unit of effort on the best solution."""


def evolve(island: Island, closes: bool) -> bool:
    """Search until told to stop. True if it stopped because it had stalled."""
    incumbent, params, memory = island.incumbent, island.params, island.memory
    closing, population, stall = Closing(island, closes), Population(params.population), memory.stall
    last = memory.generation + (island.clock.stop.iterations or inf)
    turn = min(params.improve_share * island.slice_work, params.improve_work * len(island.model.weight))
    if island.random.random() < params.short_improve_chance:
        turn = max(turn, params.least_improve_work * len(island.model.weight))
    child_work = inf
    while memory.generation < last and not island.is_done() and not stall.has_come(island.model, params):
        began, before = island.work, incumbent.best
        effort = min(params.most_effort, 1 + stall.generations / _GENERATIONS_FOR_EFFORT)
        if stall.age == 0:
            dive_if_adrift(island)
        improve_best(island, min(turn, params.improve_ratio * child_work), effort)
        if island.uses("lp_step") and island.is_long and incumbent.best is not before:
            incumbent.offer(lp_step(island, incumbent.best), "lp_step")
        improved = island.work
        if memory.child:
            resume_child(island)
        elif not island.is_done() and (mutation := next_mutation(island)):
            _breed(island, population, mutation)
        child_work = island.work - improved or inf
        closing.keep_pace(island.work - began)
        island.work += _GENERATION_WORK
        stall.note(island.work - began, incumbent.best.uplift > before.uplift * (1 + params.tolerance / 10))
        if len(memory.cache) > 2 * params.cache_size:
            memory.trim(island.filtered, params)
        if not memory.child:
            memory.generation += 1
            incumbent.statistics.generations += 1
    return stall.has_come(island.model, params)


def _breed(island: Island, population: Population, mutation: Mutation) -> None:
    """Mutate a parent, mend the child, and improve it."""
    began, epsilon, parent = island.work, _epsilon(island), island.incumbent.best
    if island.random.random() > island.params.best_as_parent:
        if not population.members:
            _fill_from_cache(island, population)
        population.admit(parent, epsilon)
        parent = population.select(island.random)
    child = mutation(island, parent)
    if 0 < child.violation <= epsilon:
        population.admit(child, epsilon)
    if child is parent and child.violation == 0:
        island.incumbent.offer(child, mutation.__name__)
    else:
        population.admit(improve_child(island, mended(island, child), parent, mutation.__name__), epsilon)
    note_work(island, mutation, island.work - began)


def _fill_from_cache(island: Island, population: Population) -> None:
    filtered, memory = island.filtered, island.memory
    for index in (-memory.worth(filtered)).argsort()[: island.params.population]:
        population.admit(evaluate(island.model, memory.take(filtered, index), island.root.cost), 0.0)


def _epsilon(island: Island) -> float:
    params = island.params
    left = max(0.0, 1 - island.memory.stall.age / params.epsilon_generations) * island.uses("epsilon")
    return params.epsilon * float(island.model.weight.mean()) * left**2
