"""How long to search."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

from wheatblend_optimizer.params import Stop

_FULL_HARVEST = 700
"""The loads for which an effort's times are stated."""
_LEAST_SHARE, _MOST_SHARE = 0.2, 4.0
"""A small harvest has the same fixed costs as a large one; a huge one must not hold up the rest."""
CROWD, _CROWDED_SHARE = 50, 0.55
"""With more than a crowd waiting, each load gets only this share of its time: a round's length against its
quick plans' worth. It shrinks no further, so that a round takes time in proportion to a worker's growers."""
_FIRST_SHARE = 2.0
"""A first plan has no earlier one to stand on, and all later ones stand on it, so no crowd cuts its time."""
_SLICE_SECONDS = 0.4
"""Of refinement: a longer search finds more, but other growers' refinements wait for it."""


@dataclass(frozen=True)
class Effort:
    """A quick solve's limits, and the time to be spent afterwards on refining its plan."""

    seconds: float | None = 0.15
    iterations: int | None = None
    refine_seconds: float = 0.0
    backlog: int = 1
    """How many growers are waiting for a quick plan."""
    is_needed: Callable[[], bool] = lambda: False
    """Whether a quick plan has come to wait, to which a refinement must give way at once."""

    def quick(self, loads: int, *, first: bool = False) -> Stop:
        if self.seconds is None:
            return Stop(seconds=None, iterations=self.iterations)
        share = _share(loads)
        if first:
            share *= _FIRST_SHARE
        elif self.backlog > CROWD:
            share = min(share, _CROWDED_SHARE * loads / _FULL_HARVEST)
        return Stop(seconds=self.seconds * share, iterations=self.iterations)

    def slices(self, loads: int) -> int:
        """How many slices of refinement a plan is due, unless it settles sooner."""
        return ceil(self.refine_seconds * _share(loads) / _SLICE_SECONDS)

    def slice(self) -> Stop:
        return Stop(seconds=_SLICE_SECONDS, iterations=self.iterations, interrupted=self.is_needed)


def _share(loads: int) -> float:
    return min(max(loads / _FULL_HARVEST, _LEAST_SHARE), _MOST_SHARE)
