"""One grower's blending problem."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from functools import cached_property

from wheatblend_optimizer.rules.pool import Pool, gather
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot
from wheatblend_schemas.standard import Prices, Standard
from wheatblend_schemas.values import MAX_LOADS, STEP, SplitLimit


@dataclass(frozen=True)
class Problem:
    """Everything that decides which plans are valid, and what they earn."""

    loads: Sequence[Load]
    standard: Standard
    prices: Prices
    max_splits: SplitLimit = 0
    committed: Sequence[CommittedLot] = ()
    held_back: Collection[str] = ()
    """Ids of loads that the grower keeps out of lots."""
    at: datetime = field(default_factory=lambda: datetime.now(UTC))
    """The time against which bids' expiry and the scheme's deadline are judged."""

    def __post_init__(self) -> None:
        if not isinstance(self.prices, Prices):
            raise TypeError(f"prices must be a Prices(bids=...), not a {type(self.prices).__name__}")
        limit = self.max_splits
        if limit != "unlimited" and (type(limit) is not int or limit < 0):
            raise ValueError(f"max_splits must be a whole number from 0 or 'unlimited', not {limit!r}")
        if len(self.loads) > MAX_LOADS:
            raise ValueError(f"there are {len(self.loads)} loads; the most is {MAX_LOADS}")
        for load_id, count in Counter(load.load_id for load in self.loads).items():
            if count > 1:
                raise ValueError(f"load {load_id!r} is listed {count} times")
        for lot in self.committed:
            for part in lot.parts:
                if part.tonnes <= 0 or part.tonnes % STEP:
                    raise InputError(
                        f"commit {lot.commit_id!r} takes {part.tonnes:f} t of load {part.load_id!r}, "
                        f"which is not a positive multiple of {STEP} t"
                    )

    @cached_property
    def bids(self) -> dict[str, Decimal]:
        """The live price of each of the standard's grades that has one, best grade first."""
        bids, expires = self.prices.bids, self.prices.expires
        return {
            grade.name: bids[grade.name]
            for grade in self.standard.grades
            if grade.name in bids and (grade.name not in expires or self.at < expires[grade.name])
        }

    @cached_property
    def pool(self) -> Pool:
        """The tonnes that lots may draw on."""
        return gather(self.loads, self.standard, self.bids, self.committed, self.held_back, self.at)

    @property
    def spare_splits(self) -> int | None:
        """The splits that proposed lots may add to those of committed lots; None if there is no limit."""
        if isinstance(self.max_splits, str):
            return None
        return max(0, self.max_splits - self.pool.committed_splits)
