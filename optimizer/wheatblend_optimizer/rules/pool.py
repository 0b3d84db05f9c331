"""Which loads may take part in blending, with how many tonnes, and at what grade."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from wheatblend_optimizer.rules.valuation import Valuation
from wheatblend_optimizer.rules.wording import AT, LeftOut, Worded
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot, LodgedLot, Parcel
from wheatblend_schemas.standard import Grade, Side, Standard


class Stock(NamedTuple):
    """The tonnes of a load that are neither sold nor lodged, and may take part."""

    load: Load
    tonnes: Decimal
    grade: str
    lowest: Mapping[str, Decimal]
    """The results that minimum limits judge: those tested, and those that the standard lets be assumed."""
    highest: Mapping[str, Decimal]
    """The same for maximum limits."""

    def results(self, side: Side) -> Mapping[str, Decimal]:
        return self.lowest if side == "min" else self.highest


@dataclass(frozen=True)
class Pool:
    """What the search and the verifier both start from."""

    stocks: dict[str, Stock]
    left_out: dict[str, Worded]
    """Why each other load cannot take part, by load id."""
    committed_splits: int
    """In committed and lodged lots."""
    committed_tonnes: dict[str, Decimal]
    """In committed and lodged lots, by grade."""
    idle: dict[str, tuple[str, Decimal]]
    """The grade and unsold tonnes of the loads that cannot take part, but could be sold as they are."""
    incomplete: tuple[Stock, ...]
    """The stocks whose grade or results had to be assumed."""

    def __add__(self, later: "Pool") -> "Pool":
        """With further loads, of which nothing is sold or lodged."""
        stocks, left_out = self.stocks | later.stocks, self.left_out | later.left_out
        idle, incomplete = self.idle | later.idle, self.incomplete + later.incomplete
        return Pool(stocks, left_out, self.committed_splits, self.committed_tonnes, idle, incomplete)

    @cached_property
    def unblended(self) -> dict[str, tuple[str, Decimal]]:
        """The same for all the loads."""
        return self.idle | {load_id: (stock.grade, stock.tonnes) for load_id, stock in self.stocks.items()}


def gather(
    loads: Sequence[Load],
    standard: Standard,
    valuation: Valuation,
    taken: Sequence[CommittedLot | LodgedLot | Parcel],
    held_back: Collection[str],
    at: datetime,
) -> Pool:
    in_lots, in_parcels, sold, committed_tonnes = _tally(taken)
    grades = {grade.name: grade for grade in standard.grades}
    cash, priced = valuation.cash, valuation.own_prices
    dearest_first = [grades[name] for name in sorted(cash, key=lambda name: -cash[name])]
    assumable = [name for name, rule in standard.attributes.items() if rule.untested != "stays_out"]
    closed = standard.deadline is not None and at >= standard.deadline
    held = set(held_back)
    only_committed = all(isinstance(each, CommittedLot) for each in taken)
    stocks, left_out, idle = {}, {}, {}
    splits = sum(len(pieces) - 1 for pieces in in_lots.values())
    for load in loads:
        gone = sum(in_lots.get(load.load_id, ()), in_parcels.get(load.load_id, 0))
        tonnes = load.tonnes - gone if gone else load.tonnes
        splits += load.load_id in in_lots and tonnes > 0
        name = load.grade or _best_grade_alone(load, dearest_first, assumable)
        if tonnes <= 0:
            reason = LeftOut.ALL_COMMITTED() if only_committed else LeftOut.ALL_LODGED_OR_SOLD()
        elif closed:
            reason = LeftOut.DEADLINE_PASSED()
        elif load.load_id in held:
            reason = LeftOut.HELD_BACK()
        elif standard.bar_part_sold and (load.sold_tonnes or load.load_id in sold):
            reason = LeftOut.PART_SOLD()
        elif name is None:
            reason = LeftOut.NO_GRADE()
        elif name not in grades:
            reason = LeftOut.OWN_GRADE_UNKNOWN(grade=name)
        elif name not in priced:
            reason = LeftOut.OWN_GRADE_UNPRICED(grade=name)
        else:
            stock = Stock(load, tonnes, name, *_results(load, grades[name], assumable))
            if (bar := _bar_to_entry(stock, standard, grades)) is None:
                stocks[load.load_id] = stock
                continue
            reason = bar
        left_out[load.load_id] = reason
        if tonnes > 0 and name is not None:
            idle[load.load_id] = name, tonnes
    incomplete = (
        each for each in stocks.values() if each.load.grade is None or each.lowest is not each.load.quality
    )
    return Pool(stocks, left_out, splits, committed_tonnes, idle, tuple(incomplete))


def _tally(
    taken: Sequence[CommittedLot | LodgedLot | Parcel],
) -> tuple[dict[str, list[Decimal]], dict[str, Decimal], set[str], dict[str, Decimal]]:
    """Loads' pieces in lots; their tonnes sold unblended; loads with a sale; lots' tonnes by grade."""
    in_lots: defaultdict[str, list[Decimal]] = defaultdict(list)
    in_parcels: defaultdict[str, Decimal] = defaultdict(Decimal)
    steps: Counter[str] = Counter()
    for each in taken:
        for part in each.parts:
            if not isinstance(each, Parcel):
                in_lots[part.load_id].append(part.tonnes)
                steps[each.grade] += int(part.tonnes * 100)
            elif each.lodge_id is None:
                in_parcels[part.load_id] += part.tonnes
    sold = {part.load_id for each in taken if not isinstance(each, LodgedLot) for part in each.parts}
    return in_lots, in_parcels, sold, {grade: Decimal(count) / 100 for grade, count in steps.items()}


def _results(
    load: Load, grade: Grade, assumable: Sequence[str]
) -> tuple[Mapping[str, Decimal], Mapping[str, Decimal]]:
    """An untested load that just meets its grade is at that grade's worst, whichever way a limit looks."""
    untested = [name for name in assumable if name not in load.quality and name in grade.limits]
    if not untested:
        return load.quality, load.quality
    lowest, highest = dict(load.quality), dict(load.quality)
    for name in untested:
        limit = grade.limits[name]
        if floors := [floor for floor in (limit.min, limit.load_min) if floor is not None]:
            lowest[name] = max(floors)
        if ceilings := [ceiling for ceiling in (limit.max, limit.load_max) if ceiling is not None]:
            highest[name] = min(ceilings)
    return lowest, highest


def _best_grade_alone(load: Load, dearest_first: Sequence[Grade], assumable: Sequence[str]) -> str | None:
    return next((grade.name for grade in dearest_first if _meets_alone(load, grade, assumable)), None)


def _meets_alone(load: Load, grade: Grade, assumable: Sequence[str]) -> bool:
    if grade.classes and load.variety_class not in grade.classes:
        return False
    for name, limit in grade.limits.items():
        result = load.quality.get(name)
        floors = [floor for floor in (limit.min, limit.load_min) if floor is not None]
        ceilings = [ceiling for ceiling in (limit.max, limit.load_max) if ceiling is not None]
        if result is None:
            if (floors or ceilings) and name not in assumable:
                return False
        elif not max(floors, default=result) <= result <= min(ceilings, default=result):
            return False
    return True


def _bar_to_entry(stock: Stock, standard: Standard, grades: Collection[str]) -> Worded | None:
    """Why the scheme keeps this load out, or nothing if it does not."""
    for name, allowed in standard.entry.items():
        low, high = stock.lowest.get(name), stock.highest.get(name)
        if allowed.min is not None and (low is None or low < allowed.min):
            return LeftOut.ENTRY_LIMIT(attribute=name, at=AT["min"], limit=allowed.min)
        if allowed.max is not None and (high is None or high > allowed.max):
            return LeftOut.ENTRY_LIMIT(attribute=name, at=AT["max"], limit=allowed.max)
    for tag in standard.lots_within:
        if tag not in stock.load.tags:
            return LeftOut.TAG_MISSING(tag=tag)
    if stock.load.highest_grade is not None and stock.load.highest_grade not in grades:
        return LeftOut.HIGHEST_GRADE_UNKNOWN(highest=stock.load.highest_grade)
    return None
