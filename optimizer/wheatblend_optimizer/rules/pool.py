"""Which loads may take part in blending, with how many tonnes, and at what grade."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot
from wheatblend_schemas.standard import Grade, Side, Standard


class Stock(NamedTuple):
    """The uncommitted tonnes of a load that may take part."""

    load: Load
    tonnes: Decimal
    grade: str
    price: Decimal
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
    left_out: dict[str, str]
    """Why each other load cannot take part, by load id."""
    committed_splits: int
    committed_tonnes: dict[str, Decimal]
    """By grade."""


def gather(
    loads: Sequence[Load],
    standard: Standard,
    bids: Mapping[str, Decimal],
    committed: Sequence[CommittedLot],
    held_back: Collection[str],
    at: datetime,
) -> Pool:
    sold: defaultdict[str, list[Decimal]] = defaultdict(list)
    committed_tonnes: Counter[str] = Counter()
    for lot in committed:
        for part in lot.parts:
            sold[part.load_id].append(part.tonnes)
            committed_tonnes[lot.grade] += int(part.tonnes * 100)

    grades = {grade.name: grade for grade in standard.grades}
    dearest_first = [grades[name] for name in sorted(bids, key=lambda name: -bids[name])]
    assumable = [name for name, rule in standard.attributes.items() if rule.untested != "stays_out"]
    closed = standard.deadline is not None and at >= standard.deadline
    held = set(held_back)
    stocks, left_out = {}, {}
    splits = sum(len(pieces) - 1 for pieces in sold.values())
    for load in loads:
        tonnes = load.tonnes - sum(sold.get(load.load_id, ()))
        splits += load.load_id in sold and tonnes > 0
        name = load.grade or _best_grade_alone(load, dearest_first, assumable)
        if tonnes <= 0:
            reason = "all of it is committed"
        elif closed:
            reason = "the scheme's deadline has passed"
        elif load.load_id in held:
            reason = "it is held back"
        elif name is None:
            reason = "it has no received grade, and meets no priced grade alone"
        elif name not in grades:
            reason = f"its grade {name} is not in the standard"
        elif name not in bids:
            reason = f"its grade {name} has no price"
        else:
            stock = Stock(load, tonnes, name, bids[name], *_results(load, grades[name], assumable))
            reason = _bar_to_entry(stock, standard, grades)
            if not reason:
                stocks[load.load_id] = stock
                continue
        left_out[load.load_id] = reason
    return Pool(stocks, left_out, splits, {name: Decimal(n) / 100 for name, n in committed_tonnes.items()})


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


def _bar_to_entry(stock: Stock, standard: Standard, grades: Collection[str]) -> str:
    """Why the scheme keeps this load out, or nothing if it does not."""
    for name, allowed in standard.entry.items():
        low, high = stock.lowest.get(name), stock.highest.get(name)
        if allowed.min is not None and (low is None or low < allowed.min):
            return f"taking part needs {name} of at least {allowed.min}"
        if allowed.max is not None and (high is None or high > allowed.max):
            return f"taking part needs {name} of at most {allowed.max}"
    for tag in standard.lots_within:
        if tag not in stock.load.tags:
            return f"it has no {tag}, and lots are kept within one"
    if stock.load.highest_grade is not None and stock.load.highest_grade not in grades:
        return f"its highest grade {stock.load.highest_grade} is not in the standard"
    return ""
