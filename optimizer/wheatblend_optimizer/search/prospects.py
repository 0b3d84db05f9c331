"""An estimate of what more search would earn, so that a service can spend its time where the money is."""

from math import exp, sqrt

from wheatblend_optimizer.search.filter import Filtered

_SECONDS_PER_LOAD = 2e-4
"""In this long, a search finds about half of what there is to find."""
_FIRST_RECORD, _RECORD_KEPT = 0.2, 0.8
_FORGETTING_MOVE, _FORGETTING_LOADS = 1.0, 0.02
"""A move of the price differences by this much, or this share of new loads, undoes most of a search."""


class Prospects:
    """Gains come from the gap to the bound, ever more slowly. Some gaps never close, so a record is kept."""

    def __init__(self) -> None:
        self._searched = 0.0
        """Seconds, shrunk by each change to the problem."""
        self._gained, self._offered = _FIRST_RECORD, 1.0

    def note_change(self, before: Filtered | None, now: Filtered) -> None:
        if before is None or not (
            now.layout is before.layout or now.layout.only_adds_loads_to(before.layout)
        ):
            self._searched = 0.0
            return
        new_loads = 1 - len(before.model.weight) / len(now.model.weight)
        moves = now.prices - before.prices
        move = sqrt(max(0, moves @ moves / len(moves) - (moves.sum() / len(moves)) ** 2))  # np.std is slow.
        half_time = _half_time(now)
        kept = exp(-move / _FORGETTING_MOVE - new_loads / _FORGETTING_LOADS)
        found = kept * self._searched / (self._searched + half_time)
        self._searched = half_time * found / (1 - found)

    def note_search(self, seconds: float, gain: float, gap: float, filtered: Filtered) -> None:
        half_time = _half_time(filtered)
        share = half_time / (half_time + self._searched) - half_time / (half_time + self._searched + seconds)
        self._searched += seconds
        if gap > 0:
            kept = _RECORD_KEPT ** (4 * share)
            self._gained = kept * self._gained + min(share, max(0.0, gain) / gap) + 0.01 * share
            self._offered = kept * self._offered + share

    def rate(self, gap: float, filtered: Filtered) -> float:
        """Money for a second of search."""
        half_time = _half_time(filtered)
        return max(0.0, gap) * self._gained / self._offered * half_time / (half_time + self._searched) ** 2


def _half_time(filtered: Filtered) -> float:
    return _SECONDS_PER_LOAD * (len(filtered.model.weight) + 20)
