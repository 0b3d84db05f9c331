"""The chart of uplift through the day. Places are percentages of its width and height."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import pairwise
from typing import NamedTuple

from wheatblend.store.records import Summary

_DAY = timedelta(hours=24)
_MOST_STEPS = 4
_LAST_PLAN_AT = 96
"""Short of the edge, so that the last step shows."""


class Point(NamedTuple):
    x: float
    y: float
    plan: Summary
    follows_commit: bool
    """A lot was sold, lodged or released just before, so the step is neither a gain nor a loss."""


class Chart(NamedTuple):
    points: list[Point]
    levels: list[tuple[float, Decimal]]
    """The grid lines: each one's height and amount."""
    start: datetime
    end: datetime

    @property
    def baseline(self) -> Point:
        """The earliest plan that the latest can fairly be compared with."""
        return next((point for point in reversed(self.points) if point.follows_commit), self.points[0])

    @property
    def line(self) -> str:
        """In steps, since a plan's uplift stands until the next plan."""
        first, *rest = self.points
        return f"M{first.x},{first.y}" + "".join(f"H{point.x}V{point.y}" for point in rest) + "H100"


def draw_chart(history: Sequence[Summary], sale_times: Sequence[datetime] = ()) -> Chart | None:
    """The plans of the 24 hours up to the last, or None if that is a single one.

    `sale_times` are those of sales, lodgings and releases. A summary shows only committed lots.
    """
    plans = [plan for plan in history if history[-1].time - plan.time <= _DAY]
    times, uplifts = [plan.time for plan in plans], [plan.uplift for plan in plans]
    if len(set(times)) < 2:
        return None
    start, end, amounts = min(times), max(times), _round_amounts(min(uplifts), max(uplifts))

    def height(amount: Decimal) -> float:
        return round(100 * float((amounts[-1] - amount) / (amounts[-1] - amounts[0])), 2)

    points = [
        Point(
            x=round(_LAST_PLAN_AT * (plan.time - start) / (end - start), 2),
            y=height(plan.uplift),
            plan=plan,
            follows_commit=plan.committed_by_grade != before.committed_by_grade
            or any(before.time < time <= plan.time for time in sale_times),
        )
        for before, plan in pairwise([plans[0], *plans])
    ]
    return Chart(points, [(height(amount), amount) for amount in amounts], start, end)


def _round_amounts(low: Decimal, high: Decimal) -> list[Decimal]:
    """Two or more amounts that take in `low` and `high`, 1, 2 or 5 times a power of ten apart."""
    least = max((high - low) / _MOST_STEPS, abs(high) / 1000, Decimal(1))
    power = Decimal(10) ** least.adjusted()
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    first = int((low / step).to_integral_value(ROUND_FLOOR))
    last = max(first + 1, int((high / step).to_integral_value(ROUND_CEILING)))
    return [step * count for count in range(first, last + 1)]
