"""A standard's limits and the loads' results as arrays. Each load is converted once, when it arrives."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple, TypeVar

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.rules.pool import Stock
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, LIQUEFACTION_SCALE, Grade, Side, Standard

STEPS_PER_TONNE = 100

Test = tuple[str, Side]
Value = TypeVar("Value")
_NAN = Decimal("NaN")
_FINEST = Decimal("0.000001")


class GradeArrays(NamedTuple):
    """The grades that have a price. Limits are turned so that more is better."""

    standard: Standard
    grades: Sequence[Grade]
    lot_grades: frozenset[str]
    """Those that someone buys. A load of another may still be blended up."""
    place: dict[str, int]
    tests: Sequence[Test]
    sign: Floats
    """By test, as a column: 1 for a minimum and −1 for a maximum."""
    average_limits: Floats
    """By grade, then test, on the scale on which results average; −inf where there is none."""
    load_limits: Floats
    """By test, then grade; NaN where there is none."""
    is_rounded: bool


class LoadArrays(NamedTuple):
    """The last axis of each array is the load."""

    weight: Floats
    own_grade: Indices
    results: Floats
    """By test, on the same scale as the average limits."""
    takes: Flags
    """By grade: whether the rules let its lots take the load."""
    is_rounded: Flags


_latest: dict[bool, GradeArrays] = {}
"""By `cautious`. The growers of one market share theirs."""


def grade_arrays(
    standard: Standard, grades: Sequence[Grade], lot_grades: frozenset[str], cautious: bool
) -> GradeArrays:
    known = _latest.get(cautious)
    if not (known and known.standard is standard and known[1:3] == (grades, lot_grades)):
        known = _latest[cautious] = _grade_arrays(standard, grades, lot_grades, cautious)
    return known


def _grade_arrays(
    standard: Standard, grades: Sequence[Grade], lot_grades: frozenset[str], cautious: bool
) -> GradeArrays:
    tests, limits, load_limits, is_rounded = _limits(standard, grades, cautious)
    sign = np.array([1.0 if side == "min" else -1.0 for _, side in tests])[:, None]
    blended = (_as_blended(standard, tests, limits) * sign).T
    average_limits = np.ascontiguousarray(np.where(np.isnan(blended), -np.inf, blended))
    place = {grade.name: index for index, grade in enumerate(grades)}
    return GradeArrays(
        standard, grades, lot_grades, place, tests, sign, average_limits, load_limits * sign, is_rounded
    )


def load_arrays(of: GradeArrays, stocks: Sequence[Stock], cautious: bool) -> LoadArrays:
    results, is_rounded = _results(stocks, of.tests, cautious)
    blended = _as_blended(of.standard, of.tests, results) * of.sign
    own_grade = np.array([of.place[stock.grade] for stock in stocks], np.int64)
    moves = np.arange(len(of.grades))[:, None] != own_grade
    takes = (
        np.array([grade.name in of.lot_grades for grade in of.grades])[:, None]
        & _class_is_taken(of.grades, stocks)
        & _meets_load_limits(results * of.sign, of.load_limits)
        & _is_tested(blended, of.average_limits)
        & ~(moves & _is_barred(of.standard, of.grades, stocks))
    )
    weight = np.array([float(stock.tonnes * STEPS_PER_TONNE) for stock in stocks])
    return LoadArrays(weight, own_grade, blended, takes, np.full(len(stocks), is_rounded))


def joined(earlier: LoadArrays, new: LoadArrays, order: Indices) -> LoadArrays:
    """These of the earlier loads followed by the new ones."""
    return LoadArrays(
        *(np.concatenate(both, axis=-1).take(order, axis=-1) for both in zip(earlier, new, strict=True))
    )


def _limits(
    standard: Standard, grades: Sequence[Grade], cautious: bool
) -> tuple[list[Test], Floats, Floats, bool]:
    """The tests; by test and grade, the limits on averages and on single loads; whether any was rounded.

    NaN is no limit. One that is too fine is rounded inwards, for the reason given in `_results`.
    """
    rounded: list[Test] = []
    averages: dict[Test, list[float]] = {}
    singles: dict[Test, list[float]] = {}
    none = [np.nan] * len(grades)

    def note(table: dict[Test, list[float]], test: Test, grade: int, limit: Decimal) -> None:
        if test not in table:
            table[test] = none.copy()
        if cautious and limit % _FINEST:
            limit = limit.quantize(_FINEST, ROUND_CEILING if test[1] == "min" else ROUND_FLOOR)
            rounded.append(test)
        table[test][grade] = float(limit)

    for index, grade in enumerate(grades):
        for attribute, side, average in standard.average_limits(grade):
            note(averages, (attribute, side), index, average)
        for attribute, limit in grade.limits.items():
            if limit.load_min is not None:
                note(singles, (attribute, "min"), index, limit.load_min)
            if limit.load_max is not None:
                note(singles, (attribute, "max"), index, limit.load_max)
    tests = list(averages | singles)
    shape = len(tests), len(grades)
    return (
        tests,
        np.array([averages.get(test, none) for test in tests]).reshape(shape),
        np.array([singles.get(test, none) for test in tests]).reshape(shape),
        bool(rounded),
    )


def _results(stocks: Sequence[Stock], tests: Sequence[Test], cautious: bool) -> tuple[Floats, bool]:
    """By test, then load, with NaN where a load has no result; and whether any was rounded.

    The search allows for rounding error, so it would take a spreadsheet's 10.499999999999998 for 10.5,
    which the verifier does not. Results as fine as that are rounded against the lot.
    """
    by_side = {side: [stock.results(side) for stock in stocks] for side in ("min", "max")}
    exact = [results.get(attribute, _NAN) for attribute, side in tests for results in by_side[side]]
    used = exact
    # A sum has as many places as its finest term, which is the quick way to find that there is none.
    if cautious and not sum(filter(Decimal.is_finite, exact), _FINEST).same_quantum(_FINEST):
        ways = [ROUND_FLOOR if side == "min" else ROUND_CEILING for _, side in tests for _ in stocks]
        used = [
            result if result.is_nan() or (safe := result.quantize(_FINEST, way)) == result else safe
            for result, way in zip(exact, ways, strict=True)
        ]
    results = np.fromiter(map(float, used), float, len(used)).reshape(len(tests), len(stocks))
    return results, used is not exact and used != exact


def _as_blended(standard: Standard, tests: Sequence[Test], values: Floats) -> Floats:
    """Values on the scale on which they average. A negated liquefaction number rises with falling number."""
    blended = values.copy()
    for index, (attribute, _) in enumerate(tests):
        if standard.rule_for(attribute).blend == "liquefaction":
            above = np.where(values[index] > LIQUEFACTION_FLOOR, values[index] - LIQUEFACTION_FLOOR, np.nan)
            blended[index] = -LIQUEFACTION_SCALE / above
    return blended


def _class_is_taken(grades: Sequence[Grade], stocks: Sequence[Stock]) -> Flags:
    classes, of_load = numbered(stock.load.variety_class for stock in stocks)
    taken = [[not grade.classes or name in grade.classes for name in classes] for grade in grades]
    return np.array(taken, bool).reshape(len(grades), len(classes))[:, of_load]


def _meets_load_limits(results: Floats, limits: Floats) -> Flags:
    meets = np.ones((limits.shape[1], results.shape[1]), bool)
    for test, grade in np.argwhere(~np.isnan(limits)):
        meets[grade] &= results[test] >= limits[test, grade]
    return meets


def _is_tested(results: Floats, limits: Floats) -> Flags:
    tested = np.ones((len(limits), results.shape[1]), bool)
    for test in np.flatnonzero(np.isnan(results).any(axis=1)):
        tested &= np.isinf(limits[:, test, None]) | ~np.isnan(results[test])
    return tested


def _is_barred(standard: Standard, grades: Sequence[Grade], stocks: Sequence[Stock]) -> Flags:
    """Where a load may not move: into a closed grade, or above its highest."""
    rank = {grade.name: index for index, grade in enumerate(standard.grades)}
    highest = np.array([rank.get(stock.load.highest_grade or "", 0) for stock in stocks], int)
    return np.array([-1 if grade.closed else rank[grade.name] for grade in grades], int)[:, None] < highest


def numbered(values: Iterable[Value]) -> tuple[list[Value], Indices]:
    """The distinct values, and which of them each one is."""
    numbers: dict[Value, int] = {}
    which = [numbers.setdefault(value, len(numbers)) for value in values]
    return list(numbers), np.array(which, np.int64)
