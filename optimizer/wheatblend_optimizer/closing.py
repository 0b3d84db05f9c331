"""Exact closing: branch and bound on the whole of a small problem, a slice at a time.

A tree that prunes all that promises less than some target proves that target a bound, and the higher the
target the smaller the tree. So the targets come down a ladder, the last rung of which proves the optimum.
"""

import numpy as np

from wheatblend_optimizer.clock import SLICE
from wheatblend_optimizer.individual import judge
from wheatblend_optimizer.island import Island
from wheatblend_optimizer.kernels.basis import new_basis
from wheatblend_optimizer.kernels.exact import explore, new_tree
from wheatblend_optimizer.kernels.subproblem import restrict
from wheatblend_optimizer.kernels.tree import new_stack

_RUNGS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.0)
"""The share of the gap that each tree leaves open."""
_EQUAL = 1e-6


class Closing:
    def __init__(self, island: Island, rungs: tuple[float, ...] = _RUNGS) -> None:
        self._island = island
        self._rungs = list(rungs)
        self._stack = new_stack()
        self._begin_tree()

    def _begin_tree(self) -> None:
        model, record = self._island.model, self._island.record
        best = record.best
        self._target = best.uplift + self._rungs[0] * (record.bound - best.uplift)
        self._part, _ = restrict(model, best.steps, np.ones(len(model.gain), bool))
        self._basis = new_basis(self._part, np.ones(len(model.gain), bool))
        self._tree = new_tree(self._part, self._stack, best.uplift, _EQUAL, True)

    def advance(self, work: float) -> None:
        island, record = self._island, self._island.record
        until = island.work + work
        while self._rungs and island.work < until and not island.clock.is_up():
            progress, before = self._tree.progress, self._basis.work[0]
            progress["best"] = best = max(progress["best"][0], record.best.uplift)
            progress["tolerance"], progress["found"] = max(_EQUAL, self._target - best), False
            finished = explore(
                self._part, self._basis, self._tree, island.dice, min(SLICE, until - island.work)
            )
            island.work += self._basis.work[0] - before + 1e4
            self._target = max(self._target, progress["best"][0] + progress["tolerance"][0] - _EQUAL)
            if progress["found"][0]:
                record.offer(judge(island.model, self._tree.best_steps.copy(), island.root.cost), "closing")
            if finished:
                record.tighten(max(self._target + _EQUAL, progress["given_up"][0]))
                del self._rungs[0]
                if self._rungs:
                    self._begin_tree()
