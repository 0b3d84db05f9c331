"""A plan's reasons: why loads are in no lot, and what was assumed about them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import ClassVar, NamedTuple

from wheatblend_optimizer.rules.mixture import Mixture, misses
from wheatblend_optimizer.rules.pool import Pool, Stock
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.wording import ADVICE, AT, Assumed, LeftAlone, Worded
from wheatblend_optimizer.rules.workings import Shortfalls
from wheatblend_schemas.plans import Blend, LoadNote, Plan
from wheatblend_schemas.sales import Sale
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, Grade, Side


def left_out(problem: Problem) -> tuple[LoadNote, ...]:
    pool = problem.pool
    return problem.workings.remembered("left out", (pool,), lambda: _grouped(pool.left_out.items()))


def assumed(problem: Problem) -> tuple[LoadNote, ...]:
    basis = problem.pool, list(problem.valuation.cash)
    return problem.workings.remembered("assumed", basis, lambda: _grouped(_assumptions(problem)))


def inferred_grades(plan: Plan) -> dict[str, str]:
    """The grade that a plan gave each load that came without one."""
    return {
        load_id: note.grade
        for note in plan.assumed
        if note.code == Assumed.GRADE_INFERRED.code and note.grade
        for load_id in note.load_ids
    }


def left_alone(problem: Problem, lots: Sequence[Blend], sales: Sequence[Sale] = ()) -> tuple[LoadNote, ...]:
    """For each load that no lot takes, the outlet that it goes to or what keeps it from the next grade up."""
    pool, mixtures = problem.pool, list(map(problem.mixture, lots))
    alone = problem.workings.remembered("alone", (pool, *mixtures), lambda: _in_no_lot(pool, mixtures))
    nominated: dict[str, Worded] = {}
    for sale in reversed(sales):
        if unblended := [ticket.load_id for ticket in sale.tickets if ticket.lot is None]:
            nominated |= dict.fromkeys(unblended, LeftAlone.NOMINATED(outlet=sale.outlet))
    outlook, shortfalls = _Outlook.of(problem), problem.workings.shortfalls
    return _grouped(
        (load_id, nominated.get(load_id) or outlook.why_alone(stock, shortfalls)) for load_id, stock in alone
    )


def _in_no_lot(pool: Pool, mixtures: Sequence[Mixture]) -> list[tuple[str, Stock]]:
    taken = {part.load_id for each in mixtures for part in each.pieces}.union(
        *(each.whole for each in mixtures)
    )
    return [(load_id, stock) for load_id, stock in pool.stocks.items() if load_id not in taken]


def _grouped(reasons: Iterable[tuple[str, Worded]]) -> tuple[LoadNote, ...]:
    """The commonest reason comes first."""
    load_ids = defaultdict(list)
    for load_id, reason in reasons:
        load_ids[reason].append(load_id)
    return tuple(
        _note(reason, tuple(ids))
        for reason, ids in sorted(load_ids.items(), key=lambda group: -len(group[1]))
    )


def _note(reason: Worded, load_ids: tuple[str, ...]) -> LoadNote:
    grade, advice = reason.details.get("grade"), ADVICE.get(reason.code)
    return LoadNote(reason=str(reason), load_ids=load_ids, code=reason.code, grade=grade, advice=advice)


def _assumptions(problem: Problem) -> Iterator[tuple[str, Worded]]:
    valuation, word = problem.valuation, cache(Assumed.__call__)
    stocks = problem.pool.incomplete if valuation.unpriced_value is None else problem.pool.stocks.values()
    for load, _, grade, lowest, highest in stocks:
        if load.grade is None:
            yield load.load_id, word(Assumed.GRADE_INFERRED, grade=grade)
        if grade not in valuation.cash:
            yield load.load_id, word(Assumed.VALUE_STATED, grade=grade, value=valuation.own_prices[grade])
        if lowest is load.quality:
            continue
        for attribute in sorted((lowest.keys() | highest.keys()) - load.quality.keys()):
            sides = (("min", lowest), ("max", highest))
            taken = " and ".join(f"{AT[side]} {at[attribute]:f}" for side, at in sides if attribute in at)
            yield load.load_id, word(Assumed.RESULT_ASSUMED, attribute=attribute, grade=grade, taken=taken)


class _Target(NamedTuple):
    grade: Grade
    average_limits: list[tuple[str, Side, Decimal]]
    load_limits: list[tuple[str, Side, Decimal]]


class _Outlook:
    """The dearer grades that loads could rise to. Loads of one kind share the work of finding them."""

    _latest: ClassVar["_Outlook | None"] = None

    @classmethod
    def of(cls, problem: Problem) -> "_Outlook":
        """So do the growers of one market, who are planned one after another at the same prices."""
        known, prices = cls._latest, problem.valuation
        if not (
            known
            and known._standard is problem.standard
            and (known._bids, known._own_prices) == (prices.lot_prices, prices.own_prices)
        ):
            known = cls._latest = cls(problem)
        return known

    def __init__(self, problem: Problem) -> None:
        self._standard, self._bids = problem.standard, problem.valuation.lot_prices
        self._own_prices = problem.valuation.own_prices
        self._grades = problem.workings.grades
        self._rank = {name: rank for rank, name in enumerate(self._grades)}
        self._cheapest_first = [self._grades[name] for name in sorted(self._bids, key=self._bids.__getitem__)]
        self._open_to = cache(self._find_open)
        self._target = cache(self._find_target)
        self._word = cache(LeftAlone.__call__)

    def why_alone(self, stock: Stock, shortfalls: Shortfalls) -> Worded:
        grades, why_none = self._open_to(stock.grade, stock.load.variety_class, stock.load.highest_grade)
        nearest_bar = None
        for grade in grades:
            if (key := (stock.load.load_id, grade.name)) not in shortfalls:
                shortfalls[key] = self._shortfall(stock, self._target(grade.name))
            bar, lack = shortfalls[key]
            if not bar:
                return lack or self._why_not_taken(grade)
            nearest_bar = nearest_bar or bar
        return nearest_bar or why_none

    def _find_open(
        self, own: str, variety_class: str | None, highest: str | None
    ) -> tuple[list[Grade], Worded]:
        """The dearer grades that take such a load, nearest first; or why there are none."""
        price, fee = self._own_prices[own], self._standard.fees.per_tonne_moved
        grades = [
            grade for grade in self._cheapest_first if self._bids[grade.name] > price and grade.name != own
        ]
        if not grades:
            return [], LeftAlone.DEAREST_ALREADY(grade=own)
        if not (grades := [grade for grade in grades if not grade.classes or variety_class in grade.classes]):
            kind = f"of class {variety_class}" if variety_class else "with no class"
            return [], LeftAlone.NO_GRADE_FOR_CLASS(grade=own, kind=kind)
        if highest and not (grades := [g for g in grades if self._rank[g.name] >= self._rank[highest]]):
            return [], LeftAlone.AT_HIGHEST_GRADE(highest=highest)
        if not (grades := [grade for grade in grades if not grade.closed]):
            return [], LeftAlone.DEARER_GRADES_CLOSED(grade=own)
        grades = [grade for grade in grades if self._bids[grade.name] - price > fee]
        return grades, LeftAlone.FEE_TOO_HIGH(grade=own, fee=fee)

    def _find_target(self, name: str) -> _Target:
        grade = self._grades[name]
        load_limits: list[tuple[str, Side, Decimal]] = []
        for attribute, limit in grade.limits.items():
            if limit.load_min is not None:
                load_limits.append((attribute, "min", limit.load_min))
            if limit.load_max is not None:
                load_limits.append((attribute, "max", limit.load_max))
        return _Target(grade, self._standard.average_limits(grade), load_limits)

    def _why_not_taken(self, grade: Grade) -> Worded:
        if grade.cap_tonnes is not None:
            return self._word(LeftAlone.CAP_REACHED, grade=grade.name, cap=grade.cap_tonnes)
        if self._standard.min_lot_tonnes:
            return self._word(
                LeftAlone.TOO_SMALL_ALONE, grade=grade.name, least=self._standard.min_lot_tonnes
            )
        return self._word(LeftAlone.NOT_MOVED, grade=grade.name)

    def _shortfall(self, stock: Stock, target: _Target) -> tuple[Worded | None, Worded | None]:
        """What bars this load from the grade's lots, and else what other loads would have to make up."""
        name, word, lack = target.grade.name, self._word, None
        for attribute, side, limit in target.load_limits:
            result = stock.results(side).get(attribute)
            if result is None or misses(result, side, limit):
                bar = LeftAlone.BARRED_BY_LOAD_LIMIT
                return word(bar, grade=name, attribute=attribute, at=AT[side], limit=limit), None
        for attribute, side, limit in target.average_limits:
            result = (stock.lowest if side == "min" else stock.highest).get(attribute)
            if result is None:
                return word(LeftAlone.BARRED_UNTESTED, grade=name, attribute=attribute), None
            if not misses(result, side, limit):
                continue
            if result <= LIQUEFACTION_FLOOR and self._standard.rule_for(attribute).blend == "liquefaction":
                return word(LeftAlone.TOO_LOW_TO_BLEND, grade=name, attribute=attribute), None
            lack = lack or word(
                LeftAlone.NEEDS_BETTER_LOADS, grade=name, attribute=attribute, at=AT[side], limit=limit
            )
        return None, lack
