"""The population that lasts: valid plans, kept for being the best at some prices near today's.

No limit depends on a price and a new load breaks no lot, so a plan once found stays valid.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.state.packed import PackedPlan, worth_of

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
    """It has an array for each field of the plans, since every tick values and crosses them all.

    No array is changed in place, so a shallow copy is a cache of its own.
    """

    def __init__(self) -> None:
        self._homes = np.zeros((0, 0), np.uint8)
        self._moved, self._charges = np.zeros((0, 0, 0)), np.zeros(0)
        self.loads_known: list[int] = []
        """By plan: the loads that had arrived when it was made."""
        self.pieces: list[Indices] = []

    def __len__(self) -> int:
        return len(self.pieces)

    def __getitem__(self, index: int) -> PackedPlan:
        """A copy, since a view would keep all of these arrays alive."""
        home, moved = self._homes[index, : self.loads_known[index]].copy(), self._moved[index].copy()
        return PackedPlan(home, self.pieces[index], moved, float(self._charges[index]))

    def __iter__(self) -> Iterator[PackedPlan]:
        return map(self.__getitem__, range(len(self)))

    @property
    def nbytes(self) -> int:
        return self._homes.nbytes + self._moved.nbytes + 200 * len(self)

    def worth(self, filtered: Filtered) -> Floats:
        """Each plan's uplift."""
        return worth_of(filtered, self._moved, self._charges) if self else np.zeros(0)

    def homes(self, loads: int) -> NDArray[np.uint8]:
        """By plan, then load, with any later loads unblended."""
        if loads > self._homes.shape[1]:
            later = np.full((len(self), loads - self._homes.shape[1]), self._moved.shape[2], np.uint8)
            self._homes = np.concatenate((self._homes, later), axis=1)
        return self._homes

    def add(self, plan: PackedPlan) -> None:
        """A plan that moves the same tonnes as another earns the same at any prices, so one is enough."""
        alike = np.flatnonzero((self._moved == plan.moved).all(axis=(1, 2))).tolist() if self else []
        if not alike:
            self.put(len(self), plan)
        elif (plan.charges, -len(plan.home)) < (self._charges[alike[0]] + 1e-9, -self.loads_known[alike[0]]):
            self.put(alike[0], plan)

    def put(self, index: int, plan: PackedPlan) -> None:
        """In place of the plan at this index, or after the last."""
        if not self:
            self._moved = np.zeros((0, *plan.moved.shape))
        homes, rest = self.homes(len(plan.home)), slice(index + 1, None)
        home = np.full((1, homes.shape[1]), plan.moved.shape[1], np.uint8)
        home[0, : len(plan.home)] = plan.home
        self._homes = np.concatenate((homes[:index], home, homes[rest]))
        self._moved = np.concatenate((self._moved[:index], plan.moved[None], self._moved[rest]))
        self._charges = np.concatenate((self._charges[:index], [plan.charges], self._charges[rest]))
        self.loads_known = [*self.loads_known[:index], len(plan.home), *self.loads_known[rest]]
        self.pieces = [*self.pieces[:index], plan.pieces, *self.pieces[rest]]

    def trim(self, size: int, filtered: Filtered, usual_move: float) -> None:
        """Drop the plans that add least to the best that the cache offers, over the scenarios.

        Of those that add nothing, the one that is never near the best goes first.
        """
        moves = usual_move * self._moved.sum(axis=1) @ price_moves(len(filtered.prices))
        values, kept = self.worth(filtered)[:, None] + moves, list(range(len(self)))
        while len(kept) > size:
            second, best = np.partition(values, -2, axis=0)[-2:]
            lead = values - np.where(values == best, second, best)
            use = np.maximum(lead, 0).sum(axis=1) + np.minimum(lead.max(axis=1), 0)
            use[values[:, 0].argmax()] = np.inf
            del kept[least := int(use.argmin())]
            values = np.delete(values, least, axis=0)
        self._homes, self._moved, self._charges = self._homes[kept], self._moved[kept], self._charges[kept]
        self.loads_known, self.pieces = (
            [self.loads_known[at] for at in kept],
            [self.pieces[at] for at in kept],
        )
