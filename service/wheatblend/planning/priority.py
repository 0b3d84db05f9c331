"""Whose search runs next, and whether it searches at today's prices or scouts at prices near them."""

from typing import Self

from wheatblend.planning.effort import Effort
from wheatblend_schemas.values import Record

_SCOUTING_WORTH = 0.01
"""The share of a plan's uplift that scouting should save at the next move: scouting against searching."""
_SCOUTING_KEPT = 0.7
"""The share of earlier scouting that still counts after a change."""
_LEAST_PROMISE = 1e-9
"""Keeps a grower on the agenda, though last, for as long as they have time left."""


class SearchRecord(Record):
    """What the search has done for a grower, and the money that a further second of it should bring."""

    owed: bool = False
    """No slice has yet tried to better the plan that answered the last change."""
    searched: float = 0.0
    """Seconds since that change."""
    scouted: float = 0.0
    search_promise: float = 0.0
    scouting_promise: float = 0.0

    @property
    def priority(self) -> float:
        """0 when there is nothing more to do."""
        return max(self.search_promise, self.scouting_promise)

    @property
    def scouts_next(self) -> bool:
        return self.scouting_promise > self.search_promise and not self.owed

    @property
    def spent(self) -> float:
        """Seconds, on the kind of slice that is next."""
        return self.scouted if self.scouts_next else self.searched

    def changed(self) -> Self:
        """The spreads or the grower's facts have changed."""
        return type(self)(owed=True, scouted=_SCOUTING_KEPT * self.scouted)

    def sliced(self, seconds: float, *, interrupted: bool) -> Self:
        if self.scouts_next:
            return self.model_copy(update={"scouted": self.scouted + seconds})
        return self.model_copy(
            update={"searched": self.searched + seconds, "owed": self.owed and interrupted}
        )

    def rated(self, effort: Effort, loads: int, *, expected_gain: float | None, bound: float) -> Self:
        """`expected_gain` is the search's own estimate, or None if it has settled."""
        allowed, first = effort.allowance(loads), effort.slice_seconds(loads)
        search = scouting = 0.0
        if expected_gain is not None and self.searched < allowed:
            search = max(expected_gain, _LEAST_PROMISE)
        if self.scouted < allowed:
            scouting = _SCOUTING_WORTH * bound * first / (first + self.scouted) ** 2
        rates = {"search_promise": search, "scouting_promise": scouting}
        return self.model_copy(update={**rates, "owed": self.owed and search > 0})
