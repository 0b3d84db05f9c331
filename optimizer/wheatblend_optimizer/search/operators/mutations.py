"""How a child differs from its parent: a lot opened or filled anew, or a split moved."""

from collections.abc import Callable

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats
from wheatblend_optimizer.kernels.neighbourhood import choose_lots
from wheatblend_optimizer.search.operators.anneal import blend_afresh
from wheatblend_optimizer.search.operators.improve import improve_once
from wheatblend_optimizer.search.operators.refill import lot_shortfalls, refill_lot
from wheatblend_optimizer.search.state.individual import FEW_SPLITS, Individual, evaluate, lot_weights
from wheatblend_optimizer.search.state.island import Island

_BORROWING_TRIES = 6

Mutation = Callable[[Island, Individual], Individual]


def open_lot(island: Island, parent: Individual) -> Individual:
    """Make a lot that the parent lacks, most likely one that many loads could cheaply join."""
    lot = island.draw_lot(island.appeal * (lot_weights(island.model, parent.steps) == 0))
    dissolved = _with_neighbours(island, parent, lot)
    return blend_afresh(island, parent, dissolved, dissolved)


def fill_new_lot(island: Island, parent: Individual) -> Individual:
    """Make a lot that the relaxation has and the parent lacks, and make it exactly."""
    model = island.model
    lacking = np.sqrt(lot_weights(model, island.root.steps)) * (lot_weights(model, parent.steps) == 0)
    return refill_lot(island, parent, island.draw_lot(lacking))


def refill(island: Island, parent: Individual) -> Individual:
    """Fill one lot anew, most likely a small one that is far from what the relaxation makes of it."""
    odds = lot_shortfalls(island, parent) * _favour_small(lot_weights(island.model, parent.steps))
    return refill_lot(island, parent, island.draw_lot(odds))


def borrow_split(island: Island, parent: Individual) -> Individual:
    """Find where a few more splits would earn most. The repair then gives up those that earn least."""
    if island.model.max_splits == 0 or parent.violation > 0:
        return refill(island, parent)
    odds = _favour_small(lot_weights(island.model, island.root.steps))
    odds *= lot_shortfalls(island, parent) + island.load_value / 3
    borrowed = min(FEW_SPLITS, island.model.max_splits)
    tries = [improve_once(island, parent, odds, 1.0, borrowed) for _ in range(_BORROWING_TRIES)]
    return evaluate(island.model, max(tries, key=lambda child: child.uplift).steps, parent.guide)


MUTATIONS: list[Mutation] = [borrow_split, fill_new_lot, refill, open_lot, borrow_split, refill]
"""Taken in turn. Those that cost least and win most often come round more than once."""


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
