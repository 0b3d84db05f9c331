"""How long to search."""

from collections.abc import Callable
from dataclasses import dataclass

from wheatblend_optimizer.params import Params, Stop

_FULL_HARVEST = 700
"""The loads for which an effort's times are stated."""
_LEAST_SHARE, _MOST_SHARE = 0.2, 4.0
"""A small harvest has the same fixed costs as a large one; a huge one must not hold up the rest."""
_CROWD, _CROWDED_SHARE = 50, 0.55
"""With more growers than that waiting, each load gets only this share of its time: a short queue against
better quick plans."""
_FIRST_SHARE = 2.0
"""A first plan has no earlier one to stand on, and all later ones stand on it, so no crowd cuts its time."""
_SLICE_SECONDS_A_LOAD, _SHORTEST_SLICE, _LONGEST_SLICE = 0.00015, 0.006, 0.4
"""A longer slice spends less on reading and saving, but other growers' slices wait for it."""


@dataclass(frozen=True)
class Effort:
    """A quick solve's limits, and the time to be spent afterwards on searching and scouting."""

    seconds: float | None = 0.15
    iterations: int | None = None
    refine_seconds: float = 0.0
    backlog: int = 1
    """How many growers are waiting for a quick plan."""
    is_needed: Callable[[], bool] = lambda: False
    """Whether other work has come, to which a slice must give way at once."""
    params: Params = Params()  # noqa: RUF009 (immutable)

    def quick(self, loads: int, *, first: bool = False) -> Stop:
        if self.seconds is None:
            return Stop(seconds=None, iterations=self.iterations)
        share = _share(loads)
        if first:
            share *= _FIRST_SHARE
        elif self.backlog > _CROWD:
            share = min(share, _CROWDED_SHARE * loads / _FULL_HARVEST)
        return Stop(seconds=self.seconds * share, iterations=self.iterations)

    def allowance(self, loads: int) -> float:
        """The most seconds of search after a change, and also of scouting."""
        return self.refine_seconds * _share(loads)

    def slice_seconds(self, loads: int, spent: float = 0.0) -> float:
        """Slices grow with the seconds already `spent`, as later gains take longer to find."""
        return min(max(_SLICE_SECONDS_A_LOAD * loads, _SHORTEST_SLICE, spent / 2), _LONGEST_SLICE)

    def slice(self, loads: int, spent: float) -> Stop:
        return Stop(self.slice_seconds(loads, spent), self.iterations, self.is_needed)


def _share(loads: int) -> float:
    return min(max(loads / _FULL_HARVEST, _LEAST_SHARE), _MOST_SHARE)
