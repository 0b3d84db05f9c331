"""Exact closing: branch and bound on the whole of a small problem, a slice at a time.

A tree that prunes all that promises less than some target proves that target a bound, and the higher the
target the smaller the tree. So the targets come down a ladder, the last rung of which proves the optimum.
"""

from collections.abc import Iterator

import numpy as np

from wheatblend_optimizer.kernels.basis import new_basis
from wheatblend_optimizer.kernels.branch_and_bound import explore, new_tree
from wheatblend_optimizer.kernels.subproblem import restrict
from wheatblend_optimizer.kernels.tree import new_stack
from wheatblend_optimizer.search.clock import SLICE
from wheatblend_optimizer.search.state.individual import evaluate, with_sales
from wheatblend_optimizer.search.state.island import Island

_RUNGS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.0)
"""The share of the gap that each tree leaves open."""
_EQUAL = 1e-6
_TINY_LOADS, _TINY_WORK = 12, 2e7
"""A problem this small is tried for this much work before anything else, as that is likely to end it."""
_LEAST_SLICE = 4e7
"""A tree does not outlast its slice of time, and in a shorter slice it would seldom finish."""


class Closing:
    def __init__(self, island: Island, wanted: bool) -> None:
        self._island = island
        loads = len(island.model.weight)
        wanted = wanted and (loads <= _TINY_LOADS or island.slice_work >= _LEAST_SLICE)
        wanted = wanted and island.uses("closing") and loads <= island.params.closing_loads
        self._share = min(1.0, island.params.closing_share * (60 / loads) ** 2) * wanted
        self._slices = (done for rung in _RUNGS for done in _prove(island, rung))
        self._allowance = 0.0
        if wanted and loads <= _TINY_LOADS:
            self._spend(_prove(island, 0.0), _TINY_WORK)

    def keep_pace(self, searched: float) -> None:
        """Take its share, for this much work by the rest of the search."""
        self._allowance = self._spend(self._slices, self._allowance + self._share * searched)

    def _spend(self, slices: Iterator[float], allowance: float) -> float:
        while allowance > 0 and not self._island.clock.is_up() and (work := next(slices, 0.0)):
            self._island.work += work
            allowance -= work
        return allowance


def _prove(island: Island, rung: float) -> Iterator[float]:
    """Search one tree, giving the work of each slice, and tighten the bound at its end."""
    model, incumbent = island.model, island.incumbent
    everything = np.ones(len(model.gain), bool)
    target = incumbent.best.uplift + rung * (incumbent.bound - incumbent.best.uplift)
    part = with_sales(restrict(model, incumbent.best.steps, everything)[0])
    basis, tree = (
        new_basis(part, np.ones(len(part.gain), bool)),
        new_tree(part, new_stack(), incumbent.best.uplift, _EQUAL, True),
    )
    progress, finished = tree.progress[0], False
    while not finished:
        progress["best"] = max(progress["best"], incumbent.best.uplift)
        progress["tolerance"], progress["found"] = max(_EQUAL, target - progress["best"]), False
        before = basis.work[0]
        finished = explore(part, basis, tree, island.rng, min(SLICE, island.clock.work_left))
        target = max(target, progress["best"] + progress["tolerance"] - _EQUAL)
        if progress["found"]:
            incumbent.offer(
                evaluate(model, tree.best_steps[: len(model.gain)].copy(), island.root.cost), "closing"
            )
        if finished:
            incumbent.tighten(max(target + _EQUAL, progress["unexplored_bound"]))
        yield basis.work[0] - before + 1e4
