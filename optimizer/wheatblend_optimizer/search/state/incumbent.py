"""The best valid solution and the best bound so far, which islands share."""

from collections.abc import Callable
from threading import Lock

from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.result import Statistics
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.state.individual import Individual, evaluate

Progress = Callable[[float, float, float], None]
"""Is told the seconds so far, the uplift and the bound."""


class Incumbent:
    def __init__(self, start: Individual, bound: float, clock: Clock, on_progress: Progress | None) -> None:
        self.best = start
        self.bound = bound
        self.statistics = Statistics()
        self._clock = clock
        self._on_progress = on_progress
        self._lock = Lock()

    def offer(self, candidate: Individual, stage: str) -> None:
        with self._lock:
            tally = self.statistics.stages[stage]
            tally.runs += 1
            if candidate.violation > 0 or candidate.uplift <= self.best.uplift + 1e-7:
                return
            tally.wins += 1
            tally.gain += candidate.uplift - self.best.uplift
            self.best = candidate
            self.statistics.trace.append((self._clock.elapsed, candidate.uplift))
            if self._on_progress is not None:
                self._on_progress(self._clock.elapsed, candidate.uplift, self.bound)

    def offer_change(self, model: Model, before: Individual, after: Individual, stage: str) -> None:
        """Offer an improvement to what was the best. If another island got there first, try to keep both."""
        best = self.best
        if best is not before and after is not before:
            both = best.steps + after.steps - before.steps
            if both.min() >= 0:
                self.offer(evaluate(model, both, best.guide), stage)
        self.offer(after, stage)

    def tighten(self, bound: float) -> None:
        with self._lock:
            self.bound = min(self.bound, float(bound))

    def is_within(self, tolerance: float) -> bool:
        return bool(self.bound - self.best.uplift <= tolerance * self.bound + 1e-5)
