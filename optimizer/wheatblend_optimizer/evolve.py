"""Stage 3: the evolutionary loop of one island."""

from itertools import count

from wheatblend_optimizer.closing import Closing
from wheatblend_optimizer.individual import Individual, repaired
from wheatblend_optimizer.initialise import by_annealing
from wheatblend_optimizer.island import Island
from wheatblend_optimizer.lp_step import lp_step
from wheatblend_optimizer.mutations import MUTATIONS
from wheatblend_optimizer.population import Population
from wheatblend_optimizer.subproblems import improve, improve_best

_EPSILON_GENERATIONS = 30
_TINY_PAIRS = 500
_FIRST_CLOSING_WORK = 2e7
V = dict(effort=8, close=0.2)


def evolve(island: Island, warm: bool, closes: bool) -> bool:
    """Search until told to stop. True if it stopped because it had stalled."""
    model, params, record = island.model, island.params, island.record
    closes = closes and island.uses("closing") and len(model.weight) <= params.closing_loads
    population = Population(params.population)
    if closes and len(model.weight) <= 12:
        Closing(island, rungs=(0.0,)).advance(_FIRST_CLOSING_WORK)
    if island.is_done():
        return False
    if warm:
        improve_best(island, 1.0)
        population.admit(record.best, 0.0)
    if island.uses("annealed_start") and not island.is_done():
        population.admit(_raise(island, by_annealing(island, record.best), "annealed_start"), 0.0)
    closing = Closing(island) if closes else None
    mutations = [name for name in MUTATIONS if island.uses(name) and island.uses("population")]
    best, best_at, idle = record.best.uplift, island.work, 0
    for generation in count():
        if generation == island.clock.stop.iterations or island.is_done():
            return False
        began = island.work
        epsilon = _epsilon(island, generation)
        improve_best(island, min(V["effort"], 1.0 + idle / 4))
        record.offer(lp_step(island, record.best), "lp_step")
        population.admit(record.best, epsilon)
        if mutations and not island.is_done():
            name = mutations[island.random.integers(len(mutations))]
            child = MUTATIONS[name](island, population.select(island.random), population.members)
            if 0 < child.violation <= epsilon:
                population.admit(child, epsilon)
            population.admit(_raise(island, child, name), epsilon)
        if closing:
            closing.advance((island.work - began) * min(1.0, V["close"] * (60 / len(model.weight)) ** 2))
        record.statistics.generations += 1
        island.work += 1e5
        idle += 1
        if record.best.uplift > best * (1 + params.tolerance / 10):
            best, best_at, idle = record.best.uplift, island.work, 0
        elif island.work - best_at > max(params.stall_work * len(model.weight), best_at):
            return True


def _epsilon(island: Island, generation: int) -> float:
    left = max(0.0, 1 - generation / _EPSILON_GENERATIONS) * island.uses("epsilon")
    return island.params.epsilon * float(island.model.weight.mean()) * left**2


def _raise(island: Island, child: Individual, stage: str) -> Individual:
    """Take a child through the heuristic repair, the LP step and exact sub-problems, and offer it."""
    child = lp_step(island, child)
    child = improve(island, repaired(island.model, child.steps, child.guide))
    island.record.offer(child, stage)
    return child
