"""Sharing a worker's time between growers' own events, markets' rounds and searching."""

from enum import Enum, auto

SEARCH_SHARE = 0.2
"""Of the time under an endless feed of prices: better plans against fresher prices."""
_SLOW_ROUND_SECONDS, _SHARE_IN_SLOW_ROUNDS = 8.0, 0.05
"""Prices in plans are about as old as a round is long, so past this the search gives up most of its share."""
_BURST_SECONDS = 10.0
"""Answering may run for this long before the search claims its share, so one move is answered undisturbed."""
_ROUNDS_SHARE = 0.2
"""Of the time under a flood of growers' own events."""
_LONGEST_OVERTAKING_SECONDS = 0.5


class Work(Enum):
    OWN_EVENTS = auto()
    ROUNDS = auto()
    SEARCH = auto()


class TimeShares:
    """Own events go first, then rounds, then the search. Each of the last two is owed time while it waits."""

    def __init__(self) -> None:
        self._owed_to_rounds = self._owed_to_search = 0.0

    def next(self, *, own_events: bool, rounds: bool) -> Work:
        if not rounds:
            self._owed_to_rounds = 0.0
        if own_events and self._owed_to_rounds <= _ROUNDS_SHARE * _LONGEST_OVERTAKING_SECONDS:
            return Work.OWN_EVENTS
        if rounds and self._owed_to_search <= SEARCH_SHARE * _BURST_SECONDS:
            return Work.ROUNDS
        return Work.SEARCH

    def spent(self, work: Work, seconds: float, searching: float = 0.0, round_age: float = 0.0) -> None:
        """`searching` is the part of a replan's time that was itself a search, as a first plan's is.

        `round_age` is the seconds since the oldest unfinished round began.
        """
        if work is Work.OWN_EVENTS:
            self._owed_to_rounds += _ROUNDS_SHARE * seconds
            return
        self._owed_to_rounds = max(self._owed_to_rounds - (1 - _ROUNDS_SHARE) * seconds, 0.0)
        repaid = seconds if work is Work.SEARCH else searching
        share = _SHARE_IN_SLOW_ROUNDS if round_age > _SLOW_ROUND_SECONDS else SEARCH_SHARE
        self._owed_to_search = max(self._owed_to_search + share * seconds - repaid, 0.0)

    def nothing_to_search(self) -> None:
        self._owed_to_search = 0.0
