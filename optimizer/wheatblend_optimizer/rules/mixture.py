"""A lot's loads taken together, and their averages in exact arithmetic."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal, Inexact, InvalidOperation
from functools import cached_property
from operator import itemgetter, mul

from wheatblend_optimizer.rules.pool import Stock
from wheatblend_optimizer.rules.valuation import Stack
from wheatblend_schemas.plans import Lot, Part
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, Grade, Side, Standard

EXACT = Context(prec=MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[Inexact, InvalidOperation])
"""Sums and products keep every digit. Nothing may be divided or rounded under it."""

ZERO = Decimal(0)
SHOWN_PLACES = Decimal("0.001")
"""How finely an average is written."""

Ratio = tuple[Decimal, Decimal]
"""A numerator and a positive denominator, left undivided so that nothing is rounded."""


class Mixture:
    """The parts of a lot that draw on known stock. Use it under the EXACT context."""

    def __init__(self, grade: Grade, parts: Sequence[Part], stocks: Mapping[str, Stock], standard: Standard):
        known = [part for part in parts if part.load_id in stocks and part.tonnes > 0]
        self.grade = grade
        self.standard = standard
        self.parts = parts
        self.stocks = [stocks[part.load_id] for part in known]
        self.weights = [part.tonnes for part in known]
        self.tonnes = sum(self.weights, ZERO)
        self.by_own_grade: dict[str, Decimal] = {}
        self.whole: dict[str, Decimal] = {}
        """The tonnes of each load that it takes all of."""
        self.pieces: list[Part] = []
        """Its other parts."""
        for part, stock in zip(known, self.stocks, strict=True):
            self.by_own_grade[stock.grade] = self.by_own_grade.get(stock.grade, ZERO) + part.tonnes
            if part.tonnes == stock.tonnes and part.load_id not in self.whole:
                self.whole[part.load_id] = stock.tonnes
            else:
                self.pieces.append(part)
        self.is_sound = False
        """The verifier has passed it, by every rule that looks at neither prices nor other lots."""
        self.described: Lot | None = None
        """As it last stood in a plan."""
        self._averages: dict[tuple[str, Side], Ratio | None] = {}
        self._results: dict[Side, list[Mapping[str, Decimal]]] = {}
        self._liquefying = [name for name, rule in standard.attributes.items() if rule.blend != "mean"]

    @cached_property
    def limits(self) -> list[tuple[str, Side, Decimal]]:
        return self.standard.average_limits(self.grade)

    @cached_property
    def by_own_stack(self) -> dict[Stack, Decimal]:
        """Its tonnes by the grade and site that they come from."""
        tonnes: dict[Stack, Decimal] = {}
        for stock, weight in zip(self.stocks, self.weights, strict=True):
            stack = stock.grade, stock.load.site
            tonnes[stack] = tonnes.get(stack, ZERO) + weight
        return tonnes

    def average(self, attribute: str, side: Side) -> Ratio | None:
        """The average that a limit on this side judges, or None if a load has no result that blends."""
        if (attribute, side) not in self._averages:
            self._averages[attribute, side] = self._average(attribute, side)
        return self._averages[attribute, side]

    def describe_as(self, lot: Lot) -> None:
        """The lot has the averages now, so their workings are let go."""
        self.described, self._averages, self._results = lot, {}, {}

    def _average(self, attribute: str, side: Side) -> Ratio | None:
        if side not in self._results:
            self._results[side] = [stock.lowest if side == "min" else stock.highest for stock in self.stocks]
        results = map(itemgetter(attribute), self._results[side])
        try:
            if attribute in self._liquefying:
                return _liquefied_average(self.weights, results, self.tonnes)
            return sum(map(mul, self.weights, results), ZERO), self.tonnes
        except KeyError:
            return None


def _liquefied_average(
    weights: Sequence[Decimal], results: Iterable[Decimal], tonnes: Decimal
) -> Ratio | None:
    """The falling number of the mean liquefaction number: 50 + tonnes / Σ (weight / (result − 50))."""
    weight_of: defaultdict[Decimal, Decimal] = defaultdict(Decimal)
    for weight, result in zip(weights, results, strict=True):
        weight_of[result] += weight
    numerator, denominator = ZERO, Decimal(1)
    for result, weight in weight_of.items():
        excess = result - LIQUEFACTION_FLOOR
        if excess <= 0:
            return None
        numerator, denominator = numerator * excess + weight * denominator, denominator * excess
    return LIQUEFACTION_FLOOR * numerator + tonnes * denominator, numerator


def misses(result: Decimal, side: Side, limit: Decimal) -> bool:
    """Limits are inclusive."""
    return result < limit if side == "min" else result > limit
