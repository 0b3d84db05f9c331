"""The facts of the growers who were solved last, kept parsed for their next price or refinement."""

from collections import OrderedDict

from wheatblend.planning.grower import GrowerFacts

_MOST_ENTRIES = 10_000
"""About as many loads, at some 2 kB each."""


class RecentGrowers:
    """By revision, which is random, and so names one grower's facts at one moment."""

    def __init__(self) -> None:
        self._growers: OrderedDict[str, GrowerFacts] = OrderedDict()
        self._entries = 0

    def get(self, revision: str) -> GrowerFacts | None:
        if revision in self._growers:
            self._growers.move_to_end(revision)
        return self._growers.get(revision)

    def keep(self, grower: GrowerFacts) -> None:
        """Under the revision that was read with the facts themselves."""
        revision = grower.entries.get("revision")
        if revision and revision not in self._growers:
            self._growers[revision] = grower
            self._entries += len(grower.entries)
        while self._entries > _MOST_ENTRIES:
            self._entries -= len(self._growers.popitem(last=False)[1].entries)
