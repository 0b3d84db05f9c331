"""Stage 3: the evolutionary loop of one island."""

from itertools import count

from wheatblend_optimizer.search.initialise import first_population
from wheatblend_optimizer.search.operators.closing import Closing
from wheatblend_optimizer.search.operators.improve import finish_child, improve_best
from wheatblend_optimizer.search.operators.lp_step import lp_step
from wheatblend_optimizer.search.operators.mutations import MUTATIONS, Mutation
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.population import Population

_EPSILON_GENERATIONS = 30
_GENERATION_WORK = 2e5


def evolve(island: Island, warm: bool, closes: bool) -> bool:
    """Search until told to stop. True if it stopped because it had stalled."""
    incumbent, params = island.incumbent, island.params
    closing = Closing(island, closes)
    population = first_population(island, warm)
    mutations = [each for each in MUTATIONS if island.uses(each.__name__) and island.uses("population")]
    stall = _Stall(island)
    for generation in count():
        if generation == island.clock.stop.iterations or island.is_done() or stall.has_come():
            break
        began, epsilon = island.work, _epsilon(island, generation)
        improve_best(island, min(params.most_effort, 1 + stall.generations / 4))
        if island.uses("lp_step"):
            incumbent.offer(lp_step(island, incumbent.best), "lp_step")
        population.admit(incumbent.best, epsilon)
        if mutations and not island.is_done():
            _breed(island, population, mutations[generation % len(mutations)], epsilon)
        closing.keep_pace(island.work - began)
        island.work += _GENERATION_WORK
        incumbent.statistics.generations += 1
        stall.end_generation()
    return stall.has_come()


def _breed(island: Island, population: Population, mutation: Mutation, epsilon: float) -> None:
    parent = population.select(island.random)
    child = mutation(island, parent)
    if 0 < child.violation <= epsilon:
        population.admit(child, epsilon)
    population.admit(finish_child(island, child, parent, mutation.__name__), epsilon)


def _epsilon(island: Island, generation: int) -> float:
    left = max(0.0, 1 - generation / _EPSILON_GENERATIONS) * island.uses("epsilon")
    return island.params.epsilon * float(island.model.weight.mean()) * left**2


class _Stall:
    """The search has stalled once it has gone without a gain for long, and for as long as it took to gain."""

    def __init__(self, island: Island) -> None:
        self._island = island
        self._uplift, self._work = island.incumbent.best.uplift, island.work
        self.generations = 0

    def end_generation(self) -> None:
        island = self._island
        self.generations += 1
        if island.incumbent.best.uplift > self._uplift * (1 + island.params.tolerance / 10):
            self._uplift, self._work, self.generations = island.incumbent.best.uplift, island.work, 0

    def has_come(self) -> bool:
        island = self._island
        return bool(
            island.work - self._work > max(island.params.stall_work * len(island.model.weight), self._work)
        )
