"""A plan's reasons: why loads are in no lot, and what was assumed about them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from wheatblend_optimizer.rules.mixture import misses
from wheatblend_optimizer.rules.pool import Stock
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.plans import Blend, LoadNote, Plan
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, Grade, Side, Standard

_INFERRED = "it has no received grade, so it counts as the best-priced one that it meets alone, "
_AT = {"min": "at least", "max": "at most"}


def left_out(problem: Problem) -> tuple[LoadNote, ...]:
    return _grouped(problem.pool.left_out.items())


def assumed(problem: Problem) -> tuple[LoadNote, ...]:
    return _grouped(_assumptions(problem.pool.stocks.values()))


def inferred_grades(plan: Plan) -> dict[str, str]:
    """The grade that a plan gave each load that came without one, read back from its notes."""
    return {
        load_id: note.reason.removeprefix(_INFERRED)
        for note in plan.assumed
        if note.reason.startswith(_INFERRED)
        for load_id in note.load_ids
    }


def left_alone(problem: Problem, lots: Sequence[Blend]) -> tuple[LoadNote, ...]:
    """For each load that no lot takes, what stands between it and the next grade up."""
    taken = {part.load_id for lot in lots for part in lot.parts}
    outlook = _Outlook(problem)
    return _grouped(
        (load_id, outlook.why_alone(stock))
        for load_id, stock in problem.pool.stocks.items()
        if load_id not in taken
    )


def _grouped(reasons: Iterable[tuple[str, str]]) -> tuple[LoadNote, ...]:
    """The commonest reason comes first."""
    load_ids = defaultdict(list)
    for load_id, reason in reasons:
        load_ids[reason].append(load_id)
    groups = sorted(load_ids.items(), key=lambda group: -len(group[1]))
    return tuple(LoadNote(reason=reason, load_ids=tuple(ids)) for reason, ids in groups)


def _assumptions(stocks: Iterable[Stock]) -> Iterator[tuple[str, str]]:
    for load, _, grade, _, lowest, highest in stocks:
        if load.grade is None:
            yield load.load_id, _INFERRED + grade
        if lowest is load.quality:
            continue
        for attribute in sorted((lowest.keys() | highest.keys()) - load.quality.keys()):
            sides = (("min", lowest), ("max", highest))
            taken = " and ".join(f"{_AT[side]} {at[attribute]:f}" for side, at in sides if attribute in at)
            yield load.load_id, f"its {attribute} was not tested, and counts as just meeting {grade}: {taken}"


class _Target(NamedTuple):
    grade: Grade
    average_limits: list[tuple[str, Side, Decimal]]
    load_limits: list[tuple[str, Side, Decimal]]


class _Outlook:
    """The dearer grades that loads could rise to. Loads of one kind share the work of finding them."""

    def __init__(self, problem: Problem) -> None:
        self._standard, self._bids = problem.standard, problem.bids
        self._grades = {grade.name: grade for grade in self._standard.grades}
        self._rank = {name: rank for rank, name in enumerate(self._grades)}
        self._cheapest_first = [self._grades[name] for name in sorted(self._bids, key=self._bids.__getitem__)]
        self._open_to = cache(self._find_open)
        self._target = cache(self._find_target)

    def why_alone(self, stock: Stock) -> str:
        grades, why_none = self._open_to(stock.grade, stock.load.variety_class, stock.load.highest_grade)
        nearest_bar = ""
        for grade in grades:
            target = self._target(grade.name)
            bar, lack = _shortfall(stock, target, self._standard)
            if not bar:
                return lack or self._why_not_taken(grade)
            nearest_bar = nearest_bar or bar
        return nearest_bar or why_none

    def _find_open(self, own: str, variety_class: str | None, highest: str | None) -> tuple[list[Grade], str]:
        """The dearer grades that take such a load, nearest first; or why there are none."""
        price, fee = self._bids[own], self._standard.fees.per_tonne_moved
        grades = [grade for grade in self._cheapest_first if self._bids[grade.name] > price]
        if not grades:
            return [], f"no grade pays more than its own, {own}"
        if not (grades := [grade for grade in grades if not grade.classes or variety_class in grade.classes]):
            kind = f"of class {variety_class}" if variety_class else "with no class"
            return [], f"no grade that pays more than {own} takes a load {kind}"
        if highest and not (grades := [g for g in grades if self._rank[g.name] >= self._rank[highest]]):
            return [], f"it may go no higher than {highest}"
        if not (grades := [grade for grade in grades if not grade.closed]):
            return [], f"the grades that would pay more than {own} are closed to entry"
        grades = [grade for grade in grades if self._bids[grade.name] - price > fee]
        return grades, f"no rise from {own} pays more than the fee of {fee:f} for each tonne moved"

    def _find_target(self, name: str) -> _Target:
        grade = self._grades[name]
        load_limits: list[tuple[str, Side, Decimal]] = []
        for attribute, limit in grade.limits.items():
            if limit.load_min is not None:
                load_limits.append((attribute, "min", limit.load_min))
            if limit.load_max is not None:
                load_limits.append((attribute, "max", limit.load_max))
        return _Target(grade, self._standard.average_limits(grade), load_limits)

    def _why_not_taken(self, grade: Grade) -> str:
        meets = f"it meets {grade.name} alone, but"
        if grade.cap_tonnes is not None:
            return f"{meets} lots of that grade are capped at {grade.cap_tonnes:f} t"
        if self._standard.min_lot_tonnes:
            return f"{meets} a lot needs at least {self._standard.min_lot_tonnes:f} t"
        return f"{meets} this plan does not move it"


def _shortfall(stock: Stock, target: _Target, standard: Standard) -> tuple[str, str]:
    """What bars this load from the grade's lots, and else what other loads would have to make up."""
    name, lack = target.grade.name, ""
    for attribute, side, limit in target.load_limits:
        result = stock.results(side).get(attribute)
        if result is None or misses(result, side, limit):
            return f"{name} takes only loads with {attribute} of {_AT[side]} {limit:f}", ""
    for attribute, side, limit in target.average_limits:
        result = (stock.lowest if side == "min" else stock.highest).get(attribute)
        if result is None:
            return f"it has no result for {attribute}, which {name} limits", ""
        if not misses(result, side, limit):
            continue
        if result <= LIQUEFACTION_FLOOR and standard.rule_for(attribute).blend == "liquefaction":
            return f"its {attribute} is too low to blend into {name}", ""
        lack = lack or (
            f"{name}, the next grade up, needs {attribute} of {_AT[side]} {limit:f}, "
            "and the plan spares no better loads to lift it"
        )
    return "", lack
