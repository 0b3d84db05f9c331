"""One grower's blending problem."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal, localcontext
from functools import cached_property
from operator import attrgetter
from typing import TypeVar

from wheatblend_optimizer.rules.mixture import EXACT, Mixture
from wheatblend_optimizer.rules.pool import Pool, gather
from wheatblend_optimizer.rules.settlement import settled_tonnes
from wheatblend_optimizer.rules.valuation import ZERO, Outlet, Stack, Valuation
from wheatblend_optimizer.rules.workings import Workings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.loads import Load
from wheatblend_schemas.outlets import MAX_OUTLETS, Bid, Contract
from wheatblend_schemas.plans import Blend, CommittedLot, LodgedLot, Parcel, lot_id
from wheatblend_schemas.standard import Prices, Standard
from wheatblend_schemas.values import MAX_LOADS, STEP, SplitLimit

AnyLot = TypeVar("AnyLot", bound=Blend)
_GRADE, _LOAD_ID = attrgetter("grade"), attrgetter("load_id")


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
    outlets: Sequence[Bid | Contract] = ()
    """Buyers' bids and the grower's contracts. Committed lots and parcels that name one use up its tonnes."""
    lodged: Sequence[LodgedLot] = ()
    parcels: Sequence[Parcel] = ()
    sold_tonnes: Mapping[str, Decimal] = field(default_factory=dict)
    """What the export shows as sold of tickets that have nothing left, and so are not in `loads`."""

    def __post_init__(self) -> None:
        if not isinstance(self.prices, Prices):
            raise TypeError(f"prices must be a Prices(bids=...), not a {type(self.prices).__name__}")
        limit = self.max_splits
        if limit != "unlimited" and (type(limit) is not int or limit < 0):
            raise ValueError(f"max_splits must be a whole number from 0 or 'unlimited', not {limit!r}")
        if len(self.loads) > MAX_LOADS:
            raise ValueError(f"there are {len(self.loads)} loads; the most is {MAX_LOADS}")
        if len(set(map(_LOAD_ID, self.loads))) < len(self.loads):
            load_id, count = next(each for each in Counter(map(_LOAD_ID, self.loads)).items() if each[1] > 1)
            raise ValueError(f"load {load_id!r} is listed {count} times")
        if len(self.outlets) > MAX_OUTLETS:
            raise InputError(f"there are {len(self.outlets)} bids and contracts; the most is {MAX_OUTLETS}")
        for name, count in Counter(outlet.outlet_id for outlet in self.outlets).items():
            if count > 1:
                raise InputError(f"{count} bids or contracts have the id {name!r}; give each its own")
        for lot in self.taken:
            label = (
                f"lodged lot {lot.lodge_id!r}" if isinstance(lot, LodgedLot) else f"commit {lot.commit_id!r}"
            )
            for part in lot.parts:
                if part.tonnes <= 0 or part.tonnes % STEP:
                    raise InputError(
                        f"{label} takes {part.tonnes:f} t of load {part.load_id!r}, "
                        f"which is not a positive multiple of {STEP} t"
                    )

    @cached_property
    def bids(self) -> dict[str, Decimal]:
        """The live cash price of each of the standard's grades that has one, best grade first."""
        bids, expires = self.prices.bids, self.prices.expires
        return {
            grade.name: bids[grade.name]
            for grade in self.standard.grades
            if grade.name in bids and (grade.name not in expires or self.at < expires[grade.name])
        }

    @cached_property
    def valuation(self) -> Valuation:
        """What tonnes are worth: at the cash prices, and to the outlets that are live."""
        delivered: defaultdict[str | None, Decimal] = defaultdict(Decimal)
        for sale in self.sold if self.outlets else ():
            delivered[sale.outlet] += sum(part.tonnes for part in sale.parts)
        outlets = [
            Outlet(terms, delivered[terms.outlet_id], self.bids)
            for terms in self.outlets
            if isinstance(terms, Contract) or terms.is_live(self.at)
        ]
        grades = [grade.name for grade in self.standard.grades]
        return Valuation(self.bids, grades, outlets, self.standard.unpriced_value)

    @property
    def sold(self) -> tuple[CommittedLot | Parcel, ...]:
        return (*self.committed, *self.parcels)

    @property
    def taken(self) -> tuple[CommittedLot | LodgedLot | Parcel, ...]:
        """All that has been sold or lodged."""
        return (*self.sold, *self.lodged)

    @cached_property
    def settled(self) -> dict[str, dict[str, Decimal]]:
        """By commit id and load id: the sold tonnes that `loads` already lack."""
        return settled_tonnes(self.sold, self.loads, self.sold_tonnes) if self.sold else {}

    @cached_property
    def whole_loads(self) -> Sequence[Load]:
        """The loads with their settled tonnes put back, so that every sale can be taken off alike."""
        lacking: defaultdict[str, Decimal] = defaultdict(Decimal)
        for shown in self.settled.values():
            for load_id, tonnes in shown.items():
                lacking[load_id] += tonnes
        if not lacking:
            return self.loads
        return [
            load.model_copy(update={"tonnes": load.tonnes + lacking[load.load_id]})
            if load.load_id in lacking
            else load
            for load in self.loads
        ]

    @cached_property
    def pool(self) -> Pool:
        """The tonnes that lots may draw on."""
        return gather(self._loads, self.standard, self.valuation, self.taken, self.held_back, self.at)

    @cached_property
    def workings(self) -> Workings:
        return Workings(self.standard)

    def mixture(self, lot: Blend) -> Mixture:
        return self.workings.mixture(lot, self.pool.stocks)

    def follow(self, earlier: "Problem") -> None:
        """Take over an earlier problem's pool and workings, if only prices moved or loads were appended."""
        known, basis = len(earlier._loads), self._pool_basis
        if self is earlier or self._loads[:known] != earlier._loads or basis != earlier._pool_basis:
            return
        pool, new = earlier.pool, self._loads[known:]
        if new:
            named = {part.load_id for lot in self.taken for part in lot.parts}
            if any(load.load_id in named for load in new):
                return
            pool += gather(new, self.standard, self.valuation, self.taken, self.held_back, self.at)
        if "sites" in vars(earlier):
            vars(self)["sites"] = (
                earlier.sites | {load.load_id: load.site for load in new} if new else earlier.sites
            )
        if "stock" in vars(earlier) and not new:
            vars(self)["stock"] = earlier.stock
        vars(self).update(pool=pool, workings=earlier.workings)

    @cached_property
    def _loads(self) -> tuple[Load, ...]:
        """As they were when first looked at: the caller may go on to change a list."""
        return tuple(self.whole_loads)

    @cached_property
    def _pool_basis(self) -> tuple[object, ...]:
        """All else that the pool depends on. Prices decide the grade of a load that has none."""
        cash, deadline = self.valuation.cash, self.standard.deadline
        order = sorted(cash, key=lambda name: -cash[name]) if not all(map(_GRADE, self._loads)) else None
        is_closed = deadline is not None and self.at >= deadline
        return (
            self.standard,
            list(self.valuation.own_prices),
            order,
            self.taken,
            set(self.held_back),
            is_closed,
        )

    @cached_property
    def sites(self) -> dict[str, str | None]:
        """By load id."""
        return {load.load_id: load.site for load in self.loads}

    @cached_property
    def stock(self) -> dict[Stack, Decimal]:
        """The unsold tonnes of each grade at each site, if no more lots are made."""
        held = [(load_id, *each) for load_id, each in self.pool.unblended.items()]
        for lot in self.lodged:
            held += [(load_id, lot.grade, tonnes) for load_id, tonnes in self.unsold_parts(lot).items()]
        stock: dict[Stack, Decimal] = {}
        for load_id, grade, tonnes in held:
            stack = grade, self.sites.get(load_id)
            stock[stack] = stock.get(stack, ZERO) + tonnes
        return stock

    @cached_property
    def value_unblended(self) -> Decimal:
        """The most that the unsold tonnes bring in, less washouts, if no more lots are made."""
        with localcontext(EXACT):
            return self.valuation.value(self.valuation.allocate(self.stock))

    def unsold_parts(self, lot: LodgedLot) -> dict[str, Decimal]:
        """The tonnes of each load in a lodged lot that no parcel has taken, and that the load still has."""
        left = {part.load_id: part.tonnes for part in lot.parts}
        for parcel in self.parcels:
            for part in parcel.parts if parcel.lodge_id == lot.lodge_id else ():
                left[part.load_id] = left.get(part.load_id, ZERO) - part.tonnes
        there = {load.load_id: load.tonnes for load in self.whole_loads if load.load_id in left}
        for part in (part for sale in self.sold for part in sale.parts if part.load_id in there):
            there[part.load_id] -= part.tonnes
        left = {load_id: min(tonnes, there.get(load_id, ZERO)) for load_id, tonnes in left.items()}
        return {load_id: tonnes for load_id, tonnes in left.items() if tonnes > 0}

    def still_proposed(self, lots: Sequence[AnyLot], made_ids: Collection[str]) -> tuple[AnyLot, ...]:
        """An earlier plan's lots, less those committed or lodged since. `made_ids` are those it knew of."""
        since: list[Blend] = [lot for lot in self.committed if lot.commit_id not in made_ids]
        since += [lot for lot in self.lodged if lot.lodge_id not in made_ids]
        made = {lot_id(lot.grade, lot.parts) for lot in since}
        return tuple(lot for lot in lots if not made or lot_id(lot.grade, lot.parts) not in made)

    @property
    def spare_splits(self) -> int | None:
        """The splits that proposed lots may add to those of committed lots; None if there is no limit."""
        if isinstance(self.max_splits, str):
            return None
        return max(0, self.max_splits - self.pool.committed_splits)
