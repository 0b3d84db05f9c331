"""How a child differs from its parent. Which lots are open matters most, so that is what mutates."""

from collections.abc import Callable, Sequence

import numpy as np

from wheatblend_optimizer.anneal import blend_afresh
from wheatblend_optimizer.individual import Individual, judge, loads_on, lot_weights
from wheatblend_optimizer.island import Island
from wheatblend_optimizer.kernels.arrays import Flags, Floats

Mutation = Callable[[Island, Individual, Sequence[Individual]], Individual]
M = dict(all=0.3, most=6)


def close_lot(island: Island, parent: Individual, _: Sequence[Individual]) -> Individual:
    """Do without one lot, most likely a small one."""
    weights = lot_weights(island.model, parent.steps)
    lot = _draw(island, np.divide(1, weights, where=weights > 0, out=np.zeros_like(weights)))
    dissolved = _with_neighbours(island, parent, lot)
    opened = dissolved | _relaxed_lots(island) & (weights == 0) & (island.random.random(len(weights)) < 0.5)
    opened[lot] = False
    return blend_afresh(island, parent, dissolved, opened)


def open_lot(island: Island, parent: Individual, _: Sequence[Individual]) -> Individual:
    """Make a lot that the parent lacks, most likely one that many loads could cheaply join."""
    model, near = island.model, island.load_value / 10
    appeal = np.minimum(10, lot_weights(model, (near / (island.root.cost + near)) ** 2))
    lot = _draw(island, appeal * (lot_weights(model, parent.steps) == 0))
    dissolved = _with_neighbours(island, parent, lot)
    return blend_afresh(island, parent, dissolved, dissolved)


def reblend(island: Island, parent: Individual, _: Sequence[Individual]) -> Individual:
    """Keep the same lots open, and fill some of them afresh."""
    lot = _draw(island, np.sign(lot_weights(island.model, parent.steps)))
    dissolved = _with_neighbours(island, parent, lot)
    return blend_afresh(island, parent, dissolved, dissolved)


def crossover(island: Island, parent: Individual, population: Sequence[Individual]) -> Individual:
    """Take one lot whole from another parent. The lots that lose or gain loads by it are left to repair."""
    model = island.model
    other = population[island.random.integers(len(population))]
    differences = lot_weights(model, np.abs(parent.steps - other.steps))
    if not differences[:-1].any():
        return reblend(island, parent, population)
    lot = _draw(
        island, np.divide(1, np.sqrt(differences), where=differences > 0, out=np.zeros_like(differences))
    )
    moving = loads_on(model, (model.pair_lot == lot) & (parent.steps != other.steps))
    return judge(model, np.where(moving[model.pair_load], other.steps, parent.steps), parent.guide)


MUTATIONS: dict[str, Mutation] = {
    mutation.__name__: mutation for mutation in (close_lot, open_lot, reblend, crossover)
}


def _draw(island: Island, odds: Floats) -> int:
    """A lot, with these odds. What stays unblended is no lot."""
    odds = odds[:-1] + 1e-12
    return int(island.random.choice(len(odds), p=odds / odds.sum()))


def _relaxed_lots(island: Island) -> Flags:
    return lot_weights(island.model, island.root.steps) > 0


def _with_neighbours(island: Island, parent: Individual, lot: int) -> Flags:
    """A lot, the unblended loads, and some open lots that could cheaply trade loads with them."""
    model, random = island.model, island.random
    is_open = lot_weights(model, parent.steps) > 0
    chosen = np.zeros(len(is_open), bool)
    chosen[lot] = True
    if random.random() < M["all"]:
        chosen |= is_open
    else:
        near = island.load_value / 10
        appeal = (near / (island.root.cost + near)) ** 2
        held = parent.steps > 0
        for _ in range(random.integers(2, M["most"])):
            inside = chosen[model.pair_lot]
            leaving = loads_on(model, held & inside)[model.pair_load] * appeal
            joining = np.bincount(model.pair_load, appeal * inside)[model.pair_load] * held
            odds = lot_weights(model, leaving + joining) * (is_open & ~chosen)
            if odds[:-1].any():
                chosen[_draw(island, odds)] = True
    chosen[-1] = True
    return chosen
