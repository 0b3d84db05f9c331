"""Large-neighbourhood search: free a few lots' most promising pairs, solve for them exactly, and repeat."""

from collections.abc import Iterator

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.model import largest_pieces
from wheatblend_optimizer.kernels.neighbourhood import choose_lots, choose_pairs
from wheatblend_optimizer.search.operators.lp_step import lp_step
from wheatblend_optimizer.search.operators.subproblems import solve_around
from wheatblend_optimizer.search.state.individual import Individual, lot_weights, repaired, split_pieces
from wheatblend_optimizer.search.state.island import Island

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
    size = island.subproblem_pairs[centre]
    wanted = choose_pairs(model, parent.steps, score, lots, int(size * effort**0.3), island.rng)
    # A search that leaves the splits alone goes much further, which pays the more loads there are.
    if model.max_splits and not borrowed and random.random() < min(0.6, len(model.weight) / 1000):
        wanted &= ~np.isin(model.pair_load, model.pair_load[split_pieces(model, parent.steps)])
        borrowed = int(np.count_nonzero(parent.steps)) - len(model.weight) - model.max_splits
    child, solved = solve_around(island, parent, wanted, effort * params.subproblem_work, borrowed)
    size *= _GROWTH if solved else _SHRINKAGE
    island.subproblem_pairs[centre] = min(max(size, _FEWEST_PAIRS), _MOST_PAIRS)
    return child


def improve_child(island: Island, child: Individual, parent: Individual) -> Individual:
    """Solve sub-problems around the lots in which a child differs, until several in a row gain nothing."""
    patience = Patience(island)
    for _ in patience:
        changed = np.sign(lot_weights(island.model, np.abs(child.steps - parent.steps)))
        if not changed.any():
            break
        better = improve_once(
            island, child, changed * (lot_weights(island.model, child.steps) > 0), _CHILD_EFFORT
        )
        patience.note(better.uplift - child.uplift, max(1.0, _LOTS_FOR_FULL_PATIENCE / changed.sum()))
        child = better
    return child


def finish_child(island: Island, child: Individual, parent: Individual, stage: str) -> Individual:
    """Take a child through the LP step, the heuristic repair and exact sub-problems, and offer it."""
    child = repaired(island.model, lp_step(island, child).steps, child.guide)
    child = improve_child(island, child, parent)
    island.incumbent.offer(child, stage)
    return child


def improve_best(island: Island, effort: float) -> None:
    """The same around any lot of the best solution, which other islands may be improving too."""
    patience = Patience(island)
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

    def __init__(self, island: Island) -> None:
        self._island = island
        self._wasted = 0.0

    def __iter__(self) -> Iterator[None]:
        island, params = self._island, self._island.params
        until = island.work + params.improve_work * len(island.model.weight)
        while island.uses("subproblems") and self._wasted < params.patience and island.work < until:
            if island.is_done():
                return
            yield

    def note(self, gain: float, effort: float) -> None:
        is_progress = gain > self._island.params.tolerance * self._island.incumbent.bound
        self._wasted = 0.0 if is_progress else self._wasted + effort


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
        better, _ = solve_around(island, best, wanted, _MISPLACED_EFFORT * island.params.subproblem_work)
        failures = 0 if better.uplift - best.uplift > regrets[load] / 10 else failures + 1
        incumbent.offer_change(model, best, better, "misplaced")
