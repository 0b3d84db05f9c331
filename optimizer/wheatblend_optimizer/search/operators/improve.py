"""Large-neighbourhood search: free a few lots' most promising pairs, solve for them exactly, and repeat."""

from collections.abc import Iterator

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats
from wheatblend_optimizer.kernels.descent import place_loads
from wheatblend_optimizer.kernels.model import largest_pieces
from wheatblend_optimizer.kernels.neighbourhood import choose_lots, choose_pairs
from wheatblend_optimizer.search.operators.subproblems import solve_around
from wheatblend_optimizer.search.state.individual import (
    Individual,
    evaluate,
    lot_weights,
    split_pieces,
)
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.memory import Unfinished
from wheatblend_optimizer.search.state.packed import pack, unpack

_FEWEST_PAIRS, _MOST_PAIRS = 8, 400
_GROWTH, _SHRINKAGE = 1.08, 0.9
"""What a solved and an unsolved sub-problem do to the size of the next around the same lot."""
_CHILD_EFFORT = 0.5
_LOTS_FOR_FULL_PATIENCE = 6
_CLOSED_LOT_CHANCE = 0.2
_MISPLACED_EFFORT, _MISPLACED_PAIRS, _MISPLACED_PARTNERS, _MISPLACED_FAILURES = 0.25, 30, 2, 4


def improve_once(
    island: Island, parent: Individual, odds: Floats, effort: float, borrowed: int = 0
) -> Individual:
    """One sub-problem, around a lot drawn with these odds. Its size follows what was solved there before."""
    model, random, params = island.model, island.random, island.params
    centre = island.draw_lot(odds)
    score = island.noise + (island.root.cost if random.random() < 0.5 else parent.guide)
    partners = int(random.integers(params.subproblem_lots - 1)) + 1
    lots = choose_lots(model, parent.steps, score, centre, partners, island.rng)
    sizes, grade = island.memory.subproblem_pairs, island.filtered.layout.lot_grade[centre]
    size = sizes[grade]
    wanted = choose_pairs(model, parent.steps, score, lots, int(size * effort**0.3), island.rng)
    # A search that leaves the splits alone goes much further, which pays the more loads there are.
    if model.max_splits and not borrowed and random.random() < min(0.6, len(model.weight) / 1000):
        wanted &= ~np.isin(model.pair_load, model.pair_load[split_pieces(model, parent.steps)])
        borrowed = int(np.count_nonzero(parent.steps)) - len(model.weight) - model.max_splits
    child, solved = solve_around(island, parent, wanted, effort * island.subproblem_work, borrowed)
    size *= _GROWTH if solved else _SHRINKAGE
    sizes[grade] = min(max(size, _FEWEST_PAIRS), _MOST_PAIRS)
    return child


def improve_child(island: Island, child: Individual, parent: Individual, stage: str) -> Individual:
    """Solve sub-problems around the lots in which a child differs, and offer it."""
    changed = lot_weights(island.model, np.abs(child.steps - parent.steps)) > 0
    return _improve_around(island, child, changed, stage, 0.0)


def resume_child(island: Island) -> None:
    """Go on with the child that the last slice left unfinished."""
    assert island.memory.child is not None
    layout, (plan, changed, stage, wasted) = island.filtered.layout, island.memory.child
    steps = unpack(layout, plan)
    place_loads(island.model, steps, len(plan.home))
    _improve_around(
        island, evaluate(island.model, steps, island.root.cost), changed[layout.lot_grade], stage, wasted
    )


def _improve_around(
    island: Island, child: Individual, changed: Flags, stage: str, wasted: float
) -> Individual:
    """Until several in a row gain nothing. If time runs out first, the next slice goes on with it."""
    model, layout, patience = island.model, island.filtered.layout, Patience(island, np.inf, wasted)
    for _ in patience if changed.any() else ():
        better = improve_once(
            island, child, np.sign(lot_weights(model, child.steps)) * changed, _CHILD_EFFORT
        )
        patience.note(better.uplift - child.uplift, max(1.0, _LOTS_FOR_FULL_PATIENCE / changed.sum()))
        if better is not child:
            changed = changed | (lot_weights(model, np.abs(better.steps - child.steps)) > 0)
        child = better
    island.offer(child, stage)
    island.memory.child = None
    if island.clock.is_up() and changed.any() and island.incumbent.best is not child:
        by_grade = np.bincount(layout.lot_grade, changed) > 0
        island.memory.child = Unfinished(pack(layout, child.steps), by_grade, stage, patience.wasted + 1)
    return child


def improve_best(island: Island, effort: float) -> None:
    """The same around any lot of the best solution, which other islands may be improving too."""
    patience = Patience(island, island.params.improve_share * island.slice_work)
    for _ in patience:
        best = island.incumbent.best
        is_open = lot_weights(island.model, best.steps) > 0
        odds = (
            island.appeal * ~is_open if island.random.random() < _CLOSED_LOT_CHANCE else is_open.astype(float)
        )
        better = improve_once(island, best, odds, effort)
        patience.note(better.uplift - best.uplift, effort)
        island.incumbent.offer_change(island.model, best, better, "subproblems")


class Patience:
    """Goes round for as long as sub-problems keep gaining, within a limit on work."""

    def __init__(self, island: Island, work: float, wasted: float = 0.0) -> None:
        self._island = island
        self._work = min(work, island.params.improve_work * len(island.model.weight))
        self.wasted = wasted

    def __iter__(self) -> Iterator[None]:
        island, params = self._island, self._island.params
        until = island.work + self._work
        while island.uses("subproblems") and self.wasted < params.patience and island.work < until:
            if island.is_done():
                return
            yield

    def note(self, gain: float, effort: float) -> None:
        is_progress = gain > self._island.params.tolerance * self._island.incumbent.bound
        self.wasted = 0.0 if is_progress else self.wasted + effort


def place_misplaced(island: Island) -> None:
    """Give each load that is far from its best lot, such as a new one, a small sub-problem of its own."""
    model, cost, incumbent = island.model, island.root.cost, island.incumbent
    is_open = lot_weights(model, incumbent.best.steps) > 0
    is_open[-1] = True
    targets = largest_pieces(model, np.where(is_open[model.pair_lot], -cost, -np.inf))
    regrets = cost[largest_pieces(model, incumbent.best.steps)] - cost[targets]
    score, failures = island.noise + cost, 0
    for load in np.argsort(-regrets):
        if failures == _MISPLACED_FAILURES or regrets[load] < 10 * island.noise or island.is_done():
            break
        best, target = incumbent.best, targets[load]
        if best.steps[target] > 0:
            continue
        lots = choose_lots(model, best.steps, score, model.pair_lot[target], _MISPLACED_PARTNERS, island.rng)
        lots[model.pair_lot[(model.pair_load == load) & (best.steps > 0)]] = True
        wanted = choose_pairs(model, best.steps, score, lots, _MISPLACED_PAIRS, island.rng)
        wanted[target] = True
        better, _ = solve_around(island, best, wanted, _MISPLACED_EFFORT * island.subproblem_work)
        failures = 0 if better.uplift - best.uplift > regrets[load] / 10 else failures + 1
        incumbent.offer_change(model, best, better, "misplaced")
