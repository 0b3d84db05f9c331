"""What a worker keeps in memory between a grower's replans. Losing any of it only costs time."""

import random
from collections.abc import Collection
from dataclasses import dataclass, field

from wheatblend.planning.case import Last
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.workspace import Workspace
from wheatblend_schemas.events.envelope import Account

_BYTES_A_GROWER, _BYTES_A_LOAD, _BYTES_A_CHARACTER = 40_000, 1_400, 8
"""As measured. Facts other than loads, such as sales, are held both as text and parsed."""


@dataclass
class CachedGrower:
    partition: int
    facts: GrowerFacts
    workspace: Workspace = field(default_factory=Workspace)
    save_id: str | None = None
    """While the store has this save, `last` is what it holds, and need not be read and parsed."""
    last: Last = field(default_factory=Last)
    table: bytes | None = None
    """The last plan table that was made, which a restored store lacks."""

    @property
    def nbytes(self) -> int:
        facts = _BYTES_A_LOAD * len(self.facts.loads) + _BYTES_A_CHARACTER * sum(
            map(len, self.facts.entries.values())
        )
        return _BYTES_A_GROWER + facts + self.workspace.nbytes + len(self.table or b"")


class GrowerCache:
    """When it is full, growers leave at random.

    A round visits every grower in the same order, so dropping the least recently used would drop each just
    before their next turn.
    """

    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        self._growers: dict[Account, CachedGrower] = {}
        self._sizes: dict[Account, int] = {}
        self.nbytes = 0

    def get(self, account: Account) -> CachedGrower | None:
        return self._growers.get(account)

    def keep(self, account: Account, cached: CachedGrower) -> None:
        """Call it again when the grower's size may have changed."""
        size = cached.nbytes
        self.nbytes += size - self._sizes.get(account, 0)
        self._growers[account], self._sizes[account] = cached, size
        if size > self._most_bytes:
            self.drop(account)
        while self.nbytes > self._most_bytes:
            self.drop(random.choice(list(self._growers)))

    def drop(self, account: Account) -> None:
        self._growers.pop(account, None)
        self.nbytes -= self._sizes.pop(account, 0)

    def keep_only(self, partitions: Collection[int]) -> None:
        for account, cached in list(self._growers.items()):
            if cached.partition not in partitions:
                self.drop(account)
