"""What one thread of the search works with."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.kernels.rng import new_rng
from wheatblend_optimizer.kernels.tree import new_stack
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.lp.relaxation import Relaxation, typical_multiplier
from wheatblend_optimizer.search.state.incumbent import Incumbent
from wheatblend_optimizer.search.state.individual import lot_weights


class Island:
    def __init__(
        self,
        model: Model,
        root: Relaxation,
        incumbent: Incumbent,
        params: Params,
        clock: Clock,
        random: np.random.Generator,
    ) -> None:
        self.model, self.root, self.incumbent = model, root, incumbent
        self.params, self.clock, self.random = params, clock, random
        self.rng = new_rng(random)
        self.stack = new_stack()
        self.work = 0.0
        self.subproblem_pairs = np.full(len(model.lot_minimum), float(params.subproblem_pairs))
        """By lot, how many pairs a sub-problem around it can take and still be solved."""
        self.load_value = typical_multiplier(root) * float(model.weight.mean())
        """About what the quality of one load is worth: the scale for temperatures and noise."""
        self.noise = params.noise * self.load_value
        """Reduced costs that differ by less than this are as good as equal."""
        self.appeal = np.minimum(10, lot_weights(model, (self.noise / (root.cost + self.noise)) ** 2))
        """By lot, about how many loads could join it at next to no cost, up to a lot's worth."""

    def uses(self, stage: str) -> bool:
        return stage not in self.params.off

    def is_done(self) -> bool:
        return self.clock.is_up() or self.incumbent.is_within(self.params.tolerance)

    def draw_lot(self, odds: Floats) -> int:
        """A lot, with these odds, or any if all are zero. What stays unblended is no lot."""
        running = np.cumsum(odds[:-1] + 1e-12)
        return int(running.searchsorted(self.random.random() * running[-1]))
