"""The population that lasts: valid plans, kept for being the best at some prices near today's.

No limit depends on a price and a new load breaks no lot, so a plan once found stays valid.
"""

from functools import cache

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.search.state.packed import PackedPlan

_SCENARIOS = 96
LEAP = 5
"""The largest move of a single bid that the cache prepares for, in usual moves."""


@cache
def price_moves(grades: int) -> Floats:
    """Fixed moves of the prices, by grade and then scenario, in units of a usual move.

    The first is none. Then come moves of all grades at several sizes, and a leap and a slump of each.
    """
    random = np.random.default_rng(grades)
    spread = random.standard_normal((grades, _SCENARIOS)) * np.geomspace(0.3, 2, _SCENARIOS)
    return np.hstack((np.zeros((grades, 1)), spread, LEAP * np.eye(grades), -LEAP * np.eye(grades)))


class PlanCache:
    def __init__(self, plans: list[PackedPlan] | None = None) -> None:
        self.plans = plans or []

    def add(self, plan: PackedPlan) -> None:
        """A plan that moves the same tonnes as another earns the same at any prices, so one is enough."""
        moved = plan.moved.tobytes()
        for index, other in enumerate(self.plans):
            if other.moved.tobytes() == moved:
                if (plan.charges, -len(plan.home)) < (other.charges + 1e-9, -len(other.home)):
                    self.plans[index] = plan
                return
        self.plans.append(plan)

    def trim(self, size: int, worth: Floats, usual_move: float) -> None:
        """Drop the plans that add least to the best that the cache offers, over the scenarios.

        Of those that add nothing, the one that is never near the best goes first.
        """
        moved = np.array([plan.moved for plan in self.plans]).sum(axis=1)
        values = worth[:, None] + usual_move * moved @ price_moves(moved.shape[1])
        while len(self.plans) > size:
            second, best = np.partition(values, -2, axis=0)[-2:]
            lead = values - np.where(values == best, second, best)
            use = np.maximum(lead, 0).sum(axis=1) + np.minimum(lead.max(axis=1), 0)
            use[values[:, 0].argmax()] = np.inf
            del self.plans[least := int(use.argmin())]
            values = np.delete(values, least, axis=0)
