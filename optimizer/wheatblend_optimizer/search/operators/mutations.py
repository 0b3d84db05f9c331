"""How a child differs from its parent: a lot opened, filled anew or taken over, or a split moved."""

from collections.abc import Callable

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats
from wheatblend_optimizer.kernels.model import largest_pieces
from wheatblend_optimizer.kernels.neighbourhood import choose_lots
from wheatblend_optimizer.search.operators.anneal import blend_afresh
from wheatblend_optimizer.search.operators.dive import dive_all, dive_some
from wheatblend_optimizer.search.operators.improve import improve_once
from wheatblend_optimizer.search.operators.recombine import choose_cached_lots, graft
from wheatblend_optimizer.search.operators.refill import refill_lot
from wheatblend_optimizer.search.state.individual import (
    FEW_SPLITS,
    Individual,
    evaluate,
    loads_on,
    lot_weights,
    rounded,
    whole_loads,
)
from wheatblend_optimizer.search.state.island import Island

_BORROWING_TRIES = 3
_USUAL_WORK, _FAILURE_WORK = 6e6, 1.5e6
"""What a mutation is expected to take, so that small shares start late; and the least charged."""
_DOUBT = 0.1
_REGRET_EXPONENTS = (-2.5, -1.0)
"""In load values: the cost that random rounding may pay; the regret above which a load follows."""
_SOUND_LOT = 8
"""In average loads. A lot of the relaxation that is this large can nearly always be made of whole loads."""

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
    if island.model.max_splits == 0 or parent.violation > 0:
        return refill(island, parent)
    odds = _favour_small(lot_weights(island.model, island.root.steps))
    odds *= island.lot_gaps(parent) + island.load_value / 3
    borrowed = min(FEW_SPLITS, island.model.max_splits)
    tries = [improve_once(island, parent, odds, 1.0, borrowed) for _ in range(_BORROWING_TRIES)]
    return evaluate(island.model, max(tries, key=lambda child: child.uplift).steps, parent.guide)


def round_afresh(island: Island, parent: Individual) -> Individual:
    """Put the loads of a few lots where the relaxation has them, choosing among its pieces at random."""
    model, root = island.model, island.root
    lot = island.draw_lot(np.sqrt(lot_weights(model, np.abs(root.steps - parent.steps))))
    chosen = _with_neighbours(island, parent, lot)
    freed = loads_on(model, (parent.steps > 0) & chosen[model.pair_lot])
    doubt = _DOUBT * island.load_value
    luck = island.random.random(len(root.steps))
    steps = rounded(
        model,
        luck
        * (
            root.steps / model.weight[model.pair_load]
            + 0.5 * np.exp(-root.cost / doubt) * chosen[model.pair_lot]
        ),
    )
    island.work += 40 * len(steps)
    return evaluate(model, np.where(freed[model.pair_load], steps, parent.steps), parent.guide)


def follow_relaxation(island: Island, parent: Individual) -> Individual:
    """Move at once all the loads that are far from where the relaxation has them, as after a tick."""
    model, root = island.model, island.root
    usable = (lot_weights(model, parent.steps) > 0) | (
        lot_weights(model, root.steps) > _SOUND_LOT * model.weight.mean()
    )
    usable[-1] = True
    liking = np.where(usable[model.pair_lot], root.steps * 1e-9 - root.cost, -np.inf)
    targets, homes = largest_pieces(model, liking), largest_pieces(model, parent.steps)
    regrets = root.cost[homes] - root.cost[targets]
    moves = regrets > island.load_value * 10 ** island.random.uniform(*_REGRET_EXPONENTS)
    island.work += 40 * len(liking)
    if not moves.any():
        return parent
    steps = np.where(moves[model.pair_load], whole_loads(model, targets), parent.steps)
    return evaluate(model, steps, parent.guide)


MUTATIONS: list[Mutation] = [
    dive_some,
    dive_all,
    follow_relaxation,
    fill_new_lot,
    refill,
    round_afresh,
    borrow_split,
    graft,
    choose_cached_lots,
    open_lot,
]


def next_mutation(island: Island) -> Mutation | None:
    """The one that is furthest behind its share of the work."""
    memory, params = island.memory, island.params
    usable = [
        each for each in MUTATIONS if island.uses(each.__name__) and (island.is_long or each is not open_lot)
    ]
    if not (usable and island.uses("population")):
        return None
    is_adrift = island.root.is_solved and island.gap > params.adrift * memory.usual_gap
    if is_adrift and memory.stall.age == 0 and dive_all in usable:
        return dive_all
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
