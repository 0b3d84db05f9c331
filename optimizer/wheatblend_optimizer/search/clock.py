"""A solve's wall time."""

from math import inf
from time import perf_counter

from wheatblend_optimizer.params import Stop

WORK_PER_SECOND = 4.5e8
"""On a slow server core. A faster one only looks at the clock more often, and anneals for less long."""
SLICE = 2e6
"""The work that compiled code does between looks at the clock."""


class Clock:
    def __init__(self, stop: Stop) -> None:
        self.stop = stop
        self._start = perf_counter()
        self._limit = inf if stop.seconds is None else stop.seconds

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    @property
    def work_left(self) -> float:
        return self.seconds_left * WORK_PER_SECOND

    def share(self, part: float) -> "Clock":
        """A clock for one step, with this part of the time that is left."""
        clock = Clock(self.stop)
        clock._limit = part * self.seconds_left
        return clock

    def reserve(self, seconds: float) -> None:
        """Keep time back for what follows the search."""
        self._limit -= seconds

    def leave_at_least(self, seconds: float) -> None:
        self._limit = max(self._limit, self.elapsed + seconds)

    def expire(self) -> None:
        self._limit = -inf

    def is_up(self) -> bool:
        if self.stop.interrupted is not None and self.stop.interrupted():
            self.expire()
        return self.elapsed >= self._limit
