"""What one thread of the search works with, for one slice of time."""

from threading import local

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.rng import new_rng
from wheatblend_optimizer.kernels.tree import new_stack
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.lp.relaxation import Relaxation, typical_multiplier
from wheatblend_optimizer.search.state.incumbent import Incumbent
from wheatblend_optimizer.search.state.individual import Individual, lot_weights
from wheatblend_optimizer.search.state.memory import Memory


class _Scratch(local):
    """One for each thread, however many growers it serves."""

    def __init__(self) -> None:
        self.stack = new_stack()


_scratch = _Scratch()


class Island:
    def __init__(
        self,
        filtered: Filtered,
        memory: Memory,
        root: Relaxation,
        incumbent: Incumbent,
        params: Params,
        clock: Clock,
        random: np.random.Generator,
    ) -> None:
        self.filtered, self.model, self.memory = filtered, filtered.model, memory
        self.root, self.incumbent = root, incumbent
        self.params, self.clock, self.random = params, clock, random
        self.rng = new_rng(random)
        self.work = 0.0
        self.slice_work = clock.work_left
        self.subproblem_work = min(
            params.subproblem_work,
            max(params.least_subproblem_work, params.subproblem_share * self.slice_work),
        )
        self.load_value = typical_multiplier(root) * float(self.model.weight.mean())
        """About what the quality of one load is worth: the scale for temperatures and noise."""
        self.noise = params.noise * self.load_value
        """Reduced costs that differ by less than this are as good as equal."""
        self.appeal = np.minimum(10, lot_weights(self.model, (self.noise / (root.cost + self.noise)) ** 2))
        """By lot, about how many loads could join it at next to no cost, up to a lot's worth."""

    @property
    def stack(self) -> Floats:
        return _scratch.stack

    def uses(self, stage: str) -> bool:
        return stage not in self.params.off

    def is_done(self) -> bool:
        return self.clock.is_up() or self.incumbent.is_within(self.params.tolerance)

    def offer(self, candidate: Individual, stage: str) -> None:
        """A valid solution that is not the best today may be so at other prices, so it is cached too."""
        self.incumbent.offer(candidate, stage)
        if candidate.violation == 0:
            self.memory.keep(self.filtered, candidate.steps)

    def draw_lot(self, odds: Floats) -> int:
        """A lot, with these odds, or any if all are zero. What stays unblended is no lot."""
        running = (odds[:-1] + 1e-12).cumsum()
        return int(running.searchsorted(self.random.random() * running[-1]))
