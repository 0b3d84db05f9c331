"""A problem as plain arrays, for the methods that the solver is compared with."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.rules.mixture import misses
from wheatblend_optimizer.rules.pool import Stock
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.plans import Blend, Part
from wheatblend_schemas.standard import Grade, Side

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class HarvestArrays:
    """Covers the paper's model, classes and per-load limits: all that a plain grades table can say."""

    stocks: list[Stock]
    grades: list[Grade]
    steps: Integers
    """Each load's weight in steps of 10 kg."""
    gain: Floats
    """Dollars for a step, by load and grade."""
    may_join: Flags
    """By load and grade."""
    margins: list[Integers]
    """For each grade, by load and limit: how far a load is inside a limit that can bind, as an integer."""

    @classmethod
    def of(cls, problem: Problem) -> "HarvestArrays":
        stocks = list(problem.pool.stocks.values())
        grades = [grade for grade in problem.standard.grades if grade.name in problem.bids]
        may_join = np.zeros((len(stocks), len(grades)), dtype=bool)
        margins = []
        for column, grade in enumerate(grades):
            limits = problem.standard.average_limits(grade)
            joins = np.array([_may_join(stock, grade) for stock in stocks], dtype=bool)
            inside = np.array([_margins(stocks, *limit) for limit in limits], dtype=np.int64)
            inside = inside.reshape(len(limits), len(stocks)).T
            # No lot can meet a limit that each of its possible loads misses.
            may_join[:, column] = joins & (inside[joins] >= 0).any(axis=0).all()
            margins.append(np.ascontiguousarray(inside[:, (inside[joins] < 0).any(axis=0)]))
        bids = np.array([float(problem.bids[grade.name]) for grade in grades])
        gain = (bids - np.array([float(problem.bids[stock.grade]) for stock in stocks])[:, None]) / 100
        steps = np.array([int(stock.tonnes * 100) for stock in stocks], dtype=np.int64)
        return cls(stocks, grades, steps, gain, may_join, margins)

    def lots(self, taken: Integers) -> list[Blend]:
        """From the steps taken, by load and grade."""
        return [
            Blend(grade=grade.name, parts=tuple(self._part(load, steps[load]) for load in steps.nonzero()[0]))
            for grade, steps in zip(self.grades, taken.T, strict=True)
            if steps.any()
        ]

    def taken(self, lots: Sequence[Blend]) -> Integers:
        """The way back from lots."""
        loads = {stock.load.load_id: index for index, stock in enumerate(self.stocks)}
        grades = {grade.name: index for index, grade in enumerate(self.grades)}
        taken = np.zeros(self.may_join.shape, dtype=np.int64)
        for lot in lots:
            for part in lot.parts:
                taken[loads[part.load_id], grades[lot.grade]] += int(part.tonnes * 100)
        return taken

    def _part(self, load: int, steps: int) -> Part:
        return Part(load_id=self.stocks[load].load.load_id, tonnes=Decimal(int(steps)).scaleb(-2))


def _may_join(stock: Stock, grade: Grade) -> bool:
    if grade.classes and stock.load.variety_class not in grade.classes:
        return False
    for attribute, limit in grade.limits.items():
        if (result := stock.load.quality.get(attribute)) is None:
            return False
        if limit.load_min is not None and misses(result, "min", limit.load_min):
            return False
        if limit.load_max is not None and misses(result, "max", limit.load_max):
            return False
    return True


def _margins(stocks: list[Stock], attribute: str, side: Side, limit: Decimal) -> list[int]:
    sign = 1 if side == "min" else -1
    margins = [sign * (stock.load.quality.get(attribute, limit) - limit) for stock in stocks]
    places = max((-int(margin.as_tuple().exponent) for margin in margins), default=0)
    return [int(margin.scaleb(places)) for margin in margins]
