"""Stage 3: the evolutionary loop of one island. It takes up where the last slice of time left off."""

from wheatblend_optimizer.search.operators.closing import Closing
from wheatblend_optimizer.search.operators.improve import improve_best, improve_child, resume_child
from wheatblend_optimizer.search.operators.lp_step import lp_step
from wheatblend_optimizer.search.operators.mutations import MUTATIONS, Mutation
from wheatblend_optimizer.search.state.individual import evaluate, repaired
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.population import Population

_GENERATION_WORK = 2e5


def evolve(island: Island, closes: bool) -> bool:
    """Search until told to stop. True if it stopped because it had stalled."""
    incumbent, params, memory = island.incumbent, island.params, island.memory
    closing, population, stall = Closing(island, closes), Population(params.population), memory.stall
    mutations = [each for each in MUTATIONS if island.uses(each.__name__) and island.uses("population")]
    last = memory.generation + (island.clock.stop.iterations or 10**18)
    while memory.generation < last and not island.is_done() and not stall.has_come(island.model, params):
        began, before, epsilon = island.work, incumbent.best.uplift, _epsilon(island)
        improve_best(island, min(params.most_effort, 1 + stall.generations / 4))
        if island.uses("lp_step"):
            incumbent.offer(lp_step(island, incumbent.best), "lp_step")
        if memory.child:
            resume_child(island)
        elif mutations and not island.is_done():
            _breed(island, population, mutations[memory.generation % len(mutations)], epsilon)
        closing.keep_pace(island.work - began)
        island.work += _GENERATION_WORK
        has_gained = incumbent.best.uplift > before * (1 + params.tolerance / 10)
        stall.note(island.work - began, has_gained)
        if not memory.child:
            memory.generation += 1
            incumbent.statistics.generations += 1
    return stall.has_come(island.model, params)


def _breed(island: Island, population: Population, mutation: Mutation, epsilon: float) -> None:
    """Mutate a parent, then take the child through the LP step, the repair and exact sub-problems."""
    if not population.members:
        _fill_from_cache(island, population)
    population.admit(island.incumbent.best, epsilon)
    parent = population.select(island.random)
    child = mutation(island, parent)
    if 0 < child.violation <= epsilon:
        population.admit(child, epsilon)
    child = repaired(island.model, lp_step(island, child).steps, child.guide)
    population.admit(improve_child(island, child, parent, mutation.__name__), epsilon)


def _fill_from_cache(island: Island, population: Population) -> None:
    filtered, memory = island.filtered, island.memory
    for index in (-memory.worth(filtered)).argsort()[: island.params.population]:
        population.admit(evaluate(island.model, memory.take(filtered, index), island.root.cost), 0.0)


def _epsilon(island: Island) -> float:
    params = island.params
    left = max(0.0, 1 - island.memory.stall.age / params.epsilon_generations) * island.uses("epsilon")
    return params.epsilon * float(island.model.weight.mean()) * left**2
