"""How a child differs from its parent: lots made anew, opened or refilled, or a split moved."""

from collections.abc import Callable

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats
from wheatblend_optimizer.kernels.neighbourhood import choose_lots
from wheatblend_optimizer.search.operators.anneal import blend_afresh
from wheatblend_optimizer.search.operators.dive import dive_all, dive_some
from wheatblend_optimizer.search.operators.improve import improve_once
from wheatblend_optimizer.search.operators.recombine import choose_cached_lots
from wheatblend_optimizer.search.operators.refill import refill_lot
from wheatblend_optimizer.search.state.individual import (
    FEW_SPLITS,
    Individual,
    evaluate,
    lot_weights,
)
from wheatblend_optimizer.search.state.island import Island

_BORROWING_TRIES = 3
_USUAL_WORK, _FAILURE_WORK = 6e6, 1.5e6
"""What a mutation is expected to take, so that small shares start late; and the least charged."""

Mutation = Callable[[Island, Individual], Individual]


def open_lot(island: Island, parent: Individual) -> Individual:
    """Make a lot that the parent lacks, most likely one that many loads could cheaply join."""
    lot = island.draw_lot(island.appeal * (lot_weights(island.model, parent.steps) == 0))
    dissolved = _with_neighbours(island, parent, lot)
    return blend_afresh(island, parent, dissolved, dissolved)


def fill_new_lot(island: Island, parent: Individual) -> Individual:
    """Fill a lot that the parent lacks, most likely one that the relaxation has."""
    model = island.model
    promise = np.sqrt(lot_weights(model, island.root.steps) / model.weight.mean()) + 0.02 * island.appeal
    return refill_lot(island, parent, island.draw_lot(promise * (lot_weights(model, parent.steps) == 0)))


def refill(island: Island, parent: Individual) -> Individual:
    """Fill one lot anew, most likely a small one that is far from what the relaxation makes of it."""
    odds = island.lot_gaps(parent) * _favour_small(lot_weights(island.model, parent.steps))
    return refill_lot(island, parent, island.draw_lot(odds))


def borrow_split(island: Island, parent: Individual) -> Individual:
    """Find where a few more splits would earn most. The repair then gives up those that earn least."""
    if parent.violation > 0:
        return refill(island, parent)
    odds = island.split_odds(parent)
    borrowed = min(FEW_SPLITS, island.model.max_splits)
    tries = [improve_once(island, parent, odds, 1.0, borrowed) for _ in range(_BORROWING_TRIES)]
    return evaluate(island.model, max(tries, key=lambda child: child.uplift).steps, parent.guide)


MUTATIONS: list[Mutation] = [
    dive_some,
    dive_all,
    fill_new_lot,
    refill,
    borrow_split,
    choose_cached_lots,
    open_lot,
]


def next_mutation(island: Island) -> Mutation | None:
    """The one that is furthest behind its share of the work."""
    memory, params = island.memory, island.params
    suits: dict[Mutation, bool] = {open_lot: island.is_long, borrow_split: island.model.max_splits > 0}
    usable = [each for each in MUTATIONS if island.uses(each.__name__) and suits.get(each, True)]
    if not (usable and island.uses("population")):
        return None
    return min(
        usable,
        key=lambda each: memory.spent.get(each.__name__, 0.0) + _USUAL_WORK / params.shares[each.__name__],
    )


def note_work(island: Island, mutation: Mutation, work: float) -> None:
    spent, name = island.memory.spent, mutation.__name__
    spent[name] = spent.get(name, 0.0) + max(work, _FAILURE_WORK) / island.params.shares[name]


def _favour_small(weights: Floats) -> Floats:
    odds: Floats = np.sign(weights) / np.sqrt(np.maximum(1, weights))
    return odds


def _with_neighbours(island: Island, parent: Individual, lot: int) -> Flags:
    """A lot and the unblended loads, with a few open lots that could trade with it, or with all of them."""
    if island.random.random() < island.params.whole_mutation:
        chosen = lot_weights(island.model, parent.steps) > 0
        chosen[lot] = chosen[-1] = True
        return chosen
    score, partners = island.noise + island.root.cost, int(island.random.integers(2, 6))
    return choose_lots(island.model, parent.steps, score, lot, partners, island.rng)
