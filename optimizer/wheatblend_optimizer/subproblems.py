"""Large-neighbourhood search: free a few lots' most promising pairs, and solve for them exactly."""

from collections.abc import Iterator

import numpy as np

from wheatblend_optimizer.clock import SLICE
from wheatblend_optimizer.individual import Individual, judge, lot_weights
from wheatblend_optimizer.island import Island
from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.basis import new_basis
from wheatblend_optimizer.kernels.exact import explore, new_tree
from wheatblend_optimizer.kernels.model import Model, largest_pieces
from wheatblend_optimizer.kernels.neighbourhood import choose_lots, choose_pairs
from wheatblend_optimizer.kernels.subproblem import restrict

_LEAST_GAIN = 1e-3
_FEWEST_PAIRS, _MOST_PAIRS = 8, 400
_CHILD_EFFORT = 0.5
_LOTS_FOR_FULL_PATIENCE = 6
_CLOSED_LOT_CHANCE = 0.2
_GROWTH, _SHRINKAGE = 1.08, 0.9
"""What a solved and an unsolved sub-problem do to the size of the next around the same lot."""


def solve_part(
    island: Island, part: Model, to_beat: float, work: float, marked: Indices | None = None
) -> tuple[Floats | None, bool]:
    """The best steps that beat this uplift, if any were found, and whether the search was complete.

    Pairs given as marked keep a split each for the whole search.
    """
    basis = new_basis(part, np.ones(len(part.gain), bool))
    tree = new_tree(part, island.stack, to_beat, _LEAST_GAIN, False)
    tree.progress["least_piece"] = island.params.least_piece
    if marked is not None:
        tree.marked[marked], tree.progress["marks"] = True, len(marked)
    solved = False
    while not solved and basis.work[0] < work and not island.clock.is_up():
        solved = explore(
            part, basis, tree, island.dice, min(SLICE, work - basis.work[0], island.clock.work_left)
        )
    island.work += basis.work[0] + 5e4 + 15 * len(island.model.gain)
    return tree.best_steps if tree.progress["found"][0] else None, solved


def solve_around(
    island: Island, parent: Individual, wanted: Flags, work: float, borrowed: int = 0
) -> tuple[Individual, bool]:
    """The best found when only the wanted pairs' loads may move, and whether it is the best there is.

    It may go over the split limit by as many splits as are borrowed.
    """
    model = island.model._replace(max_splits=island.model.max_splits + borrowed)
    part, pairs = restrict(model, parent.steps, wanted)
    held = parent.steps[pairs]
    to_beat = (part.gain * held).sum() - part.split_fee * (np.count_nonzero(held) - len(part.weight))
    marked = _splits_to_keep(island, part, held) if part.max_splits and not borrowed else None
    better, solved = solve_part(island, part, float(to_beat), work, marked)
    if better is None:
        return parent, solved
    steps = parent.steps.copy()
    steps[pairs] = better
    child = judge(model, steps, parent.guide)
    return child if child.violation == 0 else parent, solved


def _splits_to_keep(island: Island, part: Model, held: Floats) -> Indices | None:
    """At times all of the present splits, or all but one.

    A search that cannot move splits goes much further among whole loads, which pays the more there are.
    """
    random = island.random
    if random.random() > min(0.6, len(island.model.weight) / 1000):
        return None
    lesser = held > 0
    lesser[largest_pieces(part, held)] = False
    return random.permutation(np.flatnonzero(lesser))[int(random.random() < 0.4) :]


def improve_once(
    island: Island, parent: Individual, odds: Floats, effort: float, borrowed: int = 0
) -> Individual:
    """One sub-problem, around a lot drawn with these odds. Its size follows what was solved there before."""
    model, random, params = island.model, island.random, island.params
    centre = island.draw_lot(odds)
    score = island.noise + (island.root.cost if random.random() < 0.5 else parent.guide)
    partners = int(random.integers(params.subproblem_lots - 1)) + 1
    lots = choose_lots(model, parent.steps, score, centre, partners, island.dice)
    size = island.subproblem_pairs[centre]
    wanted = choose_pairs(model, parent.steps, score, lots, int(size * effort**0.3), island.dice)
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


def improve_best(island: Island, effort: float) -> None:
    """The same around any lot of the best solution, which other islands may be improving too."""
    patience = Patience(island)
    for _ in patience:
        best = island.record.best
        is_open = lot_weights(island.model, best.steps) > 0
        odds = (
            island.appeal * ~is_open if island.random.random() < _CLOSED_LOT_CHANCE else is_open.astype(float)
        )
        better = improve_once(island, best, odds, effort)
        patience.note(better.uplift - best.uplift, effort)
        island.record.offer_change(island.model, best, better, "subproblems")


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
        is_progress = gain > self._island.params.tolerance * self._island.record.bound
        self._wasted = 0.0 if is_progress else self._wasted + effort
