"""What a cache of plans says about other prices. These are estimates: a search may find better plans."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.rules.mixture import EXACT
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.bid_ranges import BidRange, Takeover
from wheatblend_schemas.plans import Blend
from wheatblend_schemas.values import CENT, MAX_PRICE, STEP

Floats = NDArray[np.float64]
Bids = Mapping[str, Decimal]

_FORMAT = b"1:"
_LEAST_GAIN = 0.01


class Tonnages(NamedTuple):
    """What some plans do with a grower's tonnes."""

    grades: Sequence[str]
    sites: Sequence[str | None]
    moved: Floats
    """By plan, site and grade: the tonnes gained by the lots, or lost."""
    in_lots: Floats
    """By plan and grade."""
    fees: Floats


@dataclass(frozen=True)
class PlanTable:
    """A line for each plan, the standing one first, and a column for each grade.

    With outlets, each plan's sales are taken to stay as they are best at the prices of the table's making.
    """

    grades: Sequence[str]
    held: Floats
    """Unsold tonnes, in lots or not."""
    in_lots: Floats
    at_cash: Floats
    """Those of the held tonnes that go at the cash price."""
    rest: Floats
    """By plan: what the other tonnes bring in, less washouts and fees."""

    @classmethod
    def of(cls, problem: Problem, plans: Tonnages) -> Self:
        """Making no lot is always a plan too, and comes last."""
        plans = Tonnages(*plans[:2], *(np.concatenate((each, np.zeros_like(each[:1]))) for each in plans[2:]))
        valuation, count = problem.valuation, len(plans.fees)
        grades = list(dict.fromkeys([*plans.grades, *(grade for grade, _ in problem.stock)]))
        held, in_lots = np.zeros((2, count, len(grades)))
        for (grade, _), tonnes in problem.stock.items():
            held[:, grades.index(grade)] += float(tonnes)
        held[:, : len(plans.grades)] += plans.moved.sum(axis=1)
        in_lots[:, : len(plans.grades)] = plans.in_lots
        if not valuation.outlets:
            has_cash = np.array([grade in valuation.cash for grade in grades], bool)
            stated = np.array([float(valuation.own_prices.get(grade, 0)) for grade in grades]) * ~has_cash
            return cls(grades, held, in_lots, held * has_cash, held @ stated - plans.fees)
        at_cash, rest = np.zeros_like(held), -plans.fees
        for index, moved in enumerate(plans.moved):
            stock = dict(problem.stock)
            for site, grade_at in np.argwhere(moved).tolist():
                stack = plans.grades[grade_at], plans.sites[site]
                stock[stack] = stock.get(stack, 0) + _tonnes(moved[site, grade_at])
            with localcontext(EXACT):
                sales = valuation.allocate(stock)
                rest[index] += float(valuation.value(sales))
            for sale in sales:
                if sale.outlet is None and sale.stack[0] in valuation.cash:
                    at_cash[index, grades.index(sale.stack[0])] += float(sale.tonnes)
                    rest[index] -= float(sale.tonnes * sale.price)
        return cls(grades, held, in_lots, at_cash, rest)

    def led_by(self, lots: Sequence[Blend]) -> Self:
        """With these lots as the standing plan. Its fees and sales are the nearest line's."""
        parts = [(lot.grade, part.from_grade, float(part.tonnes)) for lot in lots for part in lot.parts]
        in_lots = np.array([sum(each for to, _, each in parts if to == grade) for grade in self.grades])
        taken = [sum(each for _, own, each in parts if own == grade) for grade in self.grades]
        held = self.held[-1] + in_lots - taken
        nearest = int((np.abs(self.in_lots - in_lots) + np.abs(self.held - held)).sum(axis=1).argmin())
        at_cash = self.at_cash[nearest] + (held - self.held[nearest]) * self.at_cash.any(axis=0)
        lines = zip((held, in_lots, at_cash), (self.held, self.in_lots, self.at_cash), strict=True)
        held, in_lots, at_cash = map(np.vstack, lines)
        return type(self)(self.grades, held, in_lots, at_cash, np.append(self.rest[nearest], self.rest))

    def tonnes_at(self, grade: str, bids_for_grade: Sequence[Decimal | float], live_bids: Bids) -> Floats:
        """The tonnes of a grade that the best plan holds at each of these bids, if the others stay."""
        if grade not in self.grades:
            return np.zeros(len(bids_for_grade))
        column = self.grades.index(grade)
        moves = np.array(bids_for_grade, float) - float(live_bids.get(grade, 0))
        values = self._values(live_bids)[:, None] + self.at_cash[:, column, None] * moves
        tonnes: Floats = self.held[values.argmax(axis=0), column]
        return tonnes

    def bid_range(self, grade: str, live_bids: Bids, min_gain: Decimal = Decimal(0)) -> BidRange:
        """The bids for a grade between which no plan beats the standing one by more than `min_gain`."""
        bid, column, values = live_bids[grade], self.grades.index(grade), self._values(live_bids)
        lead = np.maximum(0, values[0] + max(float(min_gain), _LEAST_GAIN) - values)
        more = np.round(self.at_cash[:, column] - self.at_cash[0, column], 2)
        edges: list[Takeover | None] = []
        for direction, rounding in ((-1, ROUND_CEILING), (1, ROUND_FLOOR)):
            rivals = np.flatnonzero(more * direction > 0)
            edges.append(None)
            if len(rivals):
                first = rivals[(lead[rivals] / np.abs(more[rivals])).argmin()]
                edge = bid + Decimal(lead[first] / more[first]).quantize(CENT, rounding)
                if 0 < edge <= MAX_PRICE:
                    edges[-1] = Takeover(
                        bid=edge, tonnes=_tonnes(self.held[first, column]), lots=self._lots(first)
                    )
        return BidRange(
            grade=grade, bid=bid, tonnes=_tonnes(self.held[0, column]), below=edges[0], above=edges[1]
        )

    def bid_ranges(self, live_bids: Bids, min_gain: Decimal = Decimal(0)) -> list[BidRange]:
        """For each grade with a cash price that the standing plan has a lot of."""
        return [self.bid_range(grade, live_bids, min_gain) for grade in self._lots(0) if grade in live_bids]

    def to_bytes(self) -> bytes:
        steps = np.rint(np.stack((self.held, self.in_lots, self.at_cash - self.held)) * 100).astype("<i8")
        steps[:, 1:] -= steps[:, :1]
        head = json.dumps([list(self.grades), len(self.rest)]).encode()
        return _FORMAT + zlib.compress(head + b"\n" + self.rest.astype("<f8").tobytes() + steps.tobytes(), 1)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        if not stored.startswith(_FORMAT):
            raise ValueError(f"a table of plans begins with {stored[:2]!r}, not {_FORMAT!r}")
        head, _, content = zlib.decompress(stored.removeprefix(_FORMAT)).partition(b"\n")
        grades, count = json.loads(head)
        steps = np.frombuffer(content, "<i8", offset=8 * count).reshape(3, count, len(grades)).copy()
        steps[:, 1:] += steps[:, :1]
        held, in_lots, not_at_cash = steps / 100
        return cls(grades, held, in_lots, held + not_at_cash, np.frombuffer(content, "<f8", count))

    def _values(self, live_bids: Bids) -> Floats:
        values: Floats = self.at_cash @ [float(live_bids.get(grade, 0)) for grade in self.grades] + self.rest
        return values

    def _lots(self, plan: int) -> dict[str, Decimal]:
        return {
            grade: _tonnes(held) for grade, held in zip(self.grades, self.in_lots[plan], strict=True) if held
        }


def _tonnes(amount: float) -> Decimal:
    return Decimal(round(amount * 100)) * STEP
