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
_WORTH_FOLLOWING = 20
"""The parts from which keeping a lot's sums saves more time than they are worth in memory."""

Ratio = tuple[Decimal, Decimal]
"""A numerator and a positive denominator, left undivided so that nothing is rounded."""
_Terms = tuple[Sequence[Decimal], Sequence[Mapping[str, Decimal]]]
"""Weights and results to sum: of all the parts, or of those that differ from an earlier lot's."""


class Mixture:
    """The parts of a lot that draw on known stock. Use it under the EXACT context."""

    def __init__(self, grade: Grade, parts: Sequence[Part], stocks: Mapping[str, Stock], standard: Standard):
        self.grade = grade
        self.standard = standard
        self.parts = parts
        self.stocks: list[Stock] = []
        self.weights: list[Decimal] = []
        self.by_own_grade: dict[str, Decimal] = {}
        self.whole: dict[str, Decimal] = {}
        """The tonnes of each load that it takes all of."""
        self.pieces: list[Part] = []
        """Its other parts."""
        by_own_grade, whole = self.by_own_grade, self.whole
        for part in parts:
            load_id, tonnes = part.load_id, part.tonnes
            if (stock := stocks.get(load_id)) and tonnes > ZERO:
                self.stocks.append(stock)
                self.weights.append(tonnes)
                by_own_grade[stock.grade] = by_own_grade.get(stock.grade, ZERO) + tonnes
                if tonnes == stock.tonnes and load_id not in whole:
                    whole[load_id] = tonnes
                else:
                    self.pieces.append(part)
        self.tonnes = sum(by_own_grade.values(), ZERO)
        self.is_sound = False
        """The verifier has passed it, by every rule that looks at neither prices nor other lots."""
        self.described: Lot | None = None
        """As it last stood in a plan."""
        self._averages: dict[tuple[str, Side], Ratio | None] = {}
        self._earlier: Mapping[tuple[str, Side], Ratio | None] = {}
        self._terms: dict[tuple[Side, bool], _Terms] = {}
        self._liquefying = [
            name for name, rule in standard.attributes.items() if rule.blend == "liquefaction"
        ]

    def follow(self, earlier: "Mixture", stocks: Mapping[str, Stock]) -> None:
        """Get sums from those of a sound lot with the same stocks, if few parts have come or gone since."""
        old, new = (dict(zip(map(id, each.parts), each.parts, strict=True)) for each in (earlier, self))
        come, gone = new.keys() - old.keys(), old.keys() - new.keys()
        if len(come) + len(gone) < len(new) == len(self.parts) == len(self.stocks):
            changed = [
                stocks[part.load_id] for part in (*map(new.__getitem__, come), *map(old.__getitem__, gone))
            ]
            weights = [*(new[key].tonnes for key in come), *(-old[key].tonnes for key in gone)]
            self._terms["min", True] = weights, [stock.lowest for stock in changed]
            self._terms["max", True] = weights, [stock.highest for stock in changed]
            self._earlier = earlier._averages

    @property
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
        """The lot has the averages now, so their terms are let go; for a small lot, the sums too."""
        self.described, self._earlier, self._terms = lot, {}, {}
        if len(self.parts) < _WORTH_FOLLOWING:
            self._averages = {}

    def _average(self, attribute: str, side: Side) -> Ratio | None:
        liquefies = attribute in self._liquefying
        earlier = None if liquefies else self._earlier.get((attribute, side))
        if (key := (side, earlier is not None)) not in self._terms:
            self._terms[key] = self.weights, [stock.results(side) for stock in self.stocks]
        weights, results = self._terms[key][0], map(itemgetter(attribute), self._terms[key][1])
        try:
            if liquefies:
                return _liquefied_average(weights, results, self.tonnes)
            return sum(map(mul, weights, results), earlier[0] if earlier else ZERO), self.tonnes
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
