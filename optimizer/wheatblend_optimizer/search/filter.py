"""Stage 1, the rule filter: which loads may join which lots, as a model for the search.

Every rule here provably loses nothing, so the bound may rest on the model.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.kernels.pairing import Labels, Tables, build_model
from wheatblend_optimizer.rules.pool import Stock
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, LIQUEFACTION_SCALE, Grade, Side, Standard

STEPS_PER_TONNE = 100
TIE_BREAK = 2e-5
"""Money charged for moving a load, so that of two equal plans the one that moves fewer wins."""
MOST_COEFFICIENTS = 50_000_000
"""Each takes 8 bytes. A real harvest has fewer than half a million."""

Test = tuple[str, Side]
_NAN = Decimal("NaN")
_FINEST = Decimal("0.000001")


class Filtered(NamedTuple):
    """A model, and what its loads, grades and tests are."""

    model: Model
    labels: Labels
    stocks: Sequence[Stock]
    grades: Sequence[Grade]
    tests: Sequence[Test]
    is_cautious: bool
    """Some results or limits were rounded to the safe side, so its bounds may be a little too low."""


def apply_rules(problem: Problem, prune: bool = True, cautious: bool = True) -> Filtered:
    standard, stocks = problem.standard, list(problem.pool.stocks.values())
    grades = [grade for grade in standard.grades if grade.name in problem.bids]
    tests, limits, load_limits, limits_rounded = _limits(standard, grades, cautious)
    results, results_rounded = _results(stocks, tests, cautious)
    sign = np.array([1.0 if side == "min" else -1.0 for _, side in tests])
    blending_results = _as_blended(standard, tests, results) * sign[:, None]
    blending_limits = (_as_blended(standard, tests, limits) * sign[:, None]).T

    place = {grade.name: index for index, grade in enumerate(grades)}
    moves = np.arange(len(grades))[:, None] != np.array([place[stock.grade] for stock in stocks], int)
    takes = (
        _class_is_taken(grades, stocks)
        & _meets_load_limits(results * sign[:, None], load_limits * sign[:, None])
        & _is_tested(blending_results, blending_limits)
        & ~(moves & _is_barred(standard, grades, stocks))
    )
    _refuse_if_too_large(takes, blending_limits)
    weight = np.array([float(stock.tonnes * STEPS_PER_TONNE) for stock in stocks])
    by_group, group_start = _groups(standard, stocks)
    most_splits = len(stocks) * len(grades)
    tables = Tables(
        weight,
        np.ascontiguousarray(blending_results),
        np.ascontiguousarray(np.where(np.isnan(blending_limits), -np.inf, blending_limits)),
        np.ascontiguousarray(takes),
        np.ascontiguousarray(_gains(problem, grades, stocks, moves, weight)),
        by_group,
        group_start,
        np.array([_room(grade, problem.pool.committed_tonnes) for grade in grades], float),
        float(ceil(standard.min_lot_tonnes * STEPS_PER_TONNE)),
        most_splits if problem.spare_splits is None else min(problem.spare_splits, most_splits),
        float(standard.fees.per_split),
    )
    return Filtered(*build_model(tables, prune), stocks, grades, tests, limits_rounded or results_rounded)


def _refuse_if_too_large(takes: Flags, limits: Floats) -> None:
    size = int(takes.sum(axis=1) @ (~np.isnan(limits)).sum(axis=1))
    if size > MOST_COEFFICIENTS:
        raise InputError(
            f"the loads that each priced grade could take, times that grade's limits, come to {size:,}, "
            f"and the most is {MOST_COEFFICIENTS:,}; plan fewer loads, or price fewer grades"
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
    classes, of_load = _number(stock.load.variety_class for stock in stocks)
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
        tested &= np.isnan(limits[:, test, None]) | ~np.isnan(results[test])
    return tested


def _is_barred(standard: Standard, grades: Sequence[Grade], stocks: Sequence[Stock]) -> Flags:
    """Where a load may not move: into a closed grade, or above its highest."""
    rank = {grade.name: index for index, grade in enumerate(standard.grades)}
    highest = np.array([rank.get(stock.load.highest_grade or "", 0) for stock in stocks], int)
    return np.array([-1 if grade.closed else rank[grade.name] for grade in grades], int)[:, None] < highest


def _gains(
    problem: Problem, grades: Sequence[Grade], stocks: Sequence[Stock], moves: Flags, weight: Floats
) -> Floats:
    bids = np.array([float(problem.bids[grade.name]) for grade in grades])
    own = np.array([float(stock.price) for stock in stocks])
    per_tonne = bids[:, None] - own - moves * float(problem.standard.fees.per_tonne_moved)
    # A load that only lends quality is charged less than one that changes grade. No two charges are quite
    # equal, which keeps the simplex method from cycling among ties.
    spread = (np.arange(moves.size) * 0.6180339887 % 1).reshape(moves.shape)
    gains: Floats = (
        per_tonne / STEPS_PER_TONNE - TIE_BREAK * np.where(moves, 1, 0.1) * (1 - 0.05 * spread) / weight
    )
    return gains


def _groups(standard: Standard, stocks: Sequence[Stock]) -> tuple[Indices, Indices]:
    """The loads in order of the tags that lots are kept within, and where each group of them starts."""
    _, group = _number(tuple(map(stock.load.tags.get, standard.lots_within)) for stock in stocks)
    return np.argsort(group, kind="stable"), np.concatenate(([0], np.cumsum(np.bincount(group))))


def _room(grade: Grade, committed: Mapping[str, Decimal]) -> float:
    if grade.cap_tonnes is None:
        return np.inf
    return max(0, floor((grade.cap_tonnes - committed.get(grade.name, 0)) * STEPS_PER_TONNE))


def _number(values: Iterable[object]) -> tuple[list[object], Indices]:
    """The distinct values, and which of them each one is."""
    numbers: dict[object, int] = {}
    which = [numbers.setdefault(value, len(numbers)) for value in values]
    return list(numbers), np.array(which, np.int64)
