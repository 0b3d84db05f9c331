"""A lot's loads taken together, and their averages in exact arithmetic."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal, Inexact, InvalidOperation
from operator import itemgetter, mul

from wheatblend_optimizer.rules.pool import Stock
from wheatblend_schemas.plans import Part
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

    def __init__(self, grade: Grade, parts: Iterable[Part], stocks: Mapping[str, Stock], standard: Standard):
        known = [part for part in parts if part.load_id in stocks and part.tonnes > 0]
        self.grade = grade
        self.standard = standard
        self.stocks = [stocks[part.load_id] for part in known]
        self.weights = [part.tonnes for part in known]
        self.tonnes = sum(self.weights, ZERO)
        self._results = {
            "min": [stock.lowest for stock in self.stocks],
            "max": [stock.highest for stock in self.stocks],
        }
        self._liquefying = [name for name, rule in standard.attributes.items() if rule.blend != "mean"]

    def average(self, attribute: str, side: Side) -> Ratio | None:
        """The average that a limit on this side judges, or None if a load has no result that blends."""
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
