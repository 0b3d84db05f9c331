"""What one thread of the search works with, for one slice of time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from threading import local

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.kernels.crossover import cross
from wheatblend_optimizer.kernels.flips import Guide
from wheatblend_optimizer.kernels.model import Model, largest_pieces
from wheatblend_optimizer.kernels.rng import new_rng
from wheatblend_optimizer.kernels.tree import new_stack
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.lp.relaxation import Relaxation, typical_multiplier
from wheatblend_optimizer.search.state.incumbent import Incumbent
from wheatblend_optimizer.search.state.individual import Individual, evaluate, lot_weights, staying_pairs
from wheatblend_optimizer.search.state.memory import Memory
from wheatblend_optimizer.search.state.packed import as_mates, pack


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
        self.is_long = self.slice_work > params.long_slice
        self.subproblem_work = min(
            params.subproblem_work,
            max(params.least_subproblem_work, params.subproblem_share * self.slice_work),
        )
        typical = typical_multiplier(root)
        self.load_value = typical * float(self.model.weight.mean())
        """About what the quality of one load is worth: the scale for temperatures and noise."""
        self.noise = params.noise * self.load_value
        """Reduced costs that differ by less than this are as good as equal."""
        self.appeal = np.minimum(10, lot_weights(self.model, (self.noise / (root.cost + self.noise)) ** 2))
        """By lot, about how many loads could join it at next to no cost, up to a lot's worth."""
        self.guide = Guide(root.cost, root.multipliers, typical, self.noise)

    @cached_property
    def at_root_prices(self) -> Model:
        """The model with no outlets, but with what they add in the gains, at the relaxation's price."""
        model, prices = self.model, self.root.start.pair_prices
        if prices is None:
            return model
        gain = model.gain + prices - prices[staying_pairs(model)][model.pair_load]
        return model._replace(gain=gain, outlets=self.filtered.layout.unpriced.outlets)

    @cached_property
    def _step_gaps(self) -> Floats:
        model = self.at_root_prices
        at_best = self.root.cost[staying_pairs(model)] / model.weight
        gaps: Floats = at_best[model.pair_load] - model.gain
        return gaps

    def lot_gaps(self, individual: Individual) -> Floats:
        """How much of an individual's gap to the relaxation lies in each lot: idle quality and dear loads."""
        return np.maximum(0, lot_weights(self.model, self._step_gaps * individual.steps))

    @cached_property
    def root_lots(self) -> Indices:
        """By load: the lot in which the relaxation has most of it."""
        return self.model.pair_lot[largest_pieces(self.model, self.root.steps)]

    def split_odds(self, individual: Individual) -> Floats:
        """By lot. A split is likely to earn most in a small one that is far from the relaxation's."""
        model, relaxed = self.model, lot_weights(self.model, self.root.steps)
        regrets = np.bincount(
            self.root_lots, self.root.cost[largest_pieces(model, individual.steps)], len(relaxed)
        )
        gaps = (self.lot_gaps(individual) + regrets) / self.load_value + 0.1
        odds: Floats = gaps**2 * np.sign(relaxed) / np.sqrt(np.maximum(model.weight.mean(), relaxed))
        return odds

    def donors(self, parent: Individual) -> NDArray[np.uint8]:
        """By plan, then load: its grade in this solution, and in some of the cached plans."""
        model, layout, cache = self.model, self.filtered.layout, self.memory.cache
        chosen = self.random.permutation(len(cache))[: self.params.donors]
        own = layout.lot_grade[model.pair_lot[largest_pieces(model, parent.steps)]]
        return np.vstack((cache.homes(len(own))[chosen], own.astype(np.uint8)))

    @property
    def stack(self) -> Floats:
        return _scratch.stack

    @contextmanager
    def without_splits(self) -> Iterator[None]:
        model, at_root_prices = self.model, self.at_root_prices
        self.model, self.at_root_prices = model._replace(max_splits=0), at_root_prices._replace(max_splits=0)
        try:
            yield
        finally:
            self.model, self.at_root_prices = model, at_root_prices

    def uses(self, stage: str) -> bool:
        return stage not in self.params.off

    def gap_of(self, individual: Individual) -> float:
        """From a solution to the relaxation's bound, as a share of that."""
        return 1 - individual.uplift / max(1e-9, self.root.bound)

    @property
    def gap(self) -> float:
        return self.gap_of(self.incumbent.best)

    def is_done(self) -> bool:
        return self.clock.is_up() or self.incumbent.is_within(self.params.tolerance)

    def offer(self, candidate: Individual, stage: str) -> None:
        """A valid solution that is not the best may be so in part, or at other prices, so it is kept too."""
        before = self.incumbent.best
        self.incumbent.offer(candidate, stage)
        if candidate.violation == 0:
            plan = pack(self.filtered.layout, candidate.steps)
            self.memory.cache.add(plan)
            model, steps = self.filtered.model, before.steps.copy()
            mate = as_mates(self.filtered.layout, plan.home[None], [plan.pieces])
            if self.uses("crossover") and cross(model, steps, mate):
                self.incumbent.offer(evaluate(self.model, steps, before.guide), "crossover")

    def draw_lot(self, odds: Floats) -> int:
        """A lot, with these odds, or any if all are zero. What stays unblended is no lot."""
        return int(self.draw_lots(odds, 1)[0])

    def draw_lots(self, odds: Floats, count: int) -> Indices:
        running = (odds[:-1] + 1e-12).cumsum()
        lots: Indices = running.searchsorted(self.random.random(count) * running[-1])
        return lots
