"""What one thread of the search works with."""

import numpy as np

from wheatblend_optimizer.clock import Clock
from wheatblend_optimizer.kernels.dice import new_dice
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.kernels.tree import new_stack
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.record import Record
from wheatblend_optimizer.relaxation import Relaxation


class Island:
    def __init__(
        self,
        model: Model,
        root: Relaxation,
        record: Record,
        params: Params,
        clock: Clock,
        random: np.random.Generator,
    ) -> None:
        self.model, self.root, self.record = model, root, record
        self.params, self.clock, self.random = params, clock, random
        self.dice = new_dice(random)
        self.stack = new_stack()
        self.work = 0.0
        self.subproblem_pairs = np.full(len(model.lot_minimum), 30.0)
        """By lot, how many pairs a sub-problem around it can take and still be solved."""
        self.load_value = typical_multiplier(root) * float(model.weight.mean())
        """About what the quality of one load is worth: the scale for temperatures and noise."""

    def uses(self, stage: str) -> bool:
        return stage not in self.params.off

    def is_done(self) -> bool:
        return self.clock.is_up() or self.record.is_within(self.params.tolerance)


def typical_multiplier(relaxation: Relaxation) -> float:
    priced = relaxation.multipliers[relaxation.multipliers > 1e-6]
    return float(priced.mean()) if len(priced) else 0.1
