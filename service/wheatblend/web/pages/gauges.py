"""A lot against its grade's limits: where its average stands, and how far its loads spread around it."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import BindingLimit, Lot
from wheatblend_schemas.standard import Limit, Standard

_EDGE = 8
"""The percentage of a gauge's width left free at each end, so that the far side of a limit shows."""


class Gauge(NamedTuple):
    attribute: str
    average: Decimal
    limit: Limit
    margin: Decimal
    lowest: Decimal
    highest: Decimal
    """Of the results of the lot's loads."""
    binding: BindingLimit | None

    @property
    def floor(self) -> Decimal | None:
        return self.limit.load_min if self.limit.min is None else self.limit.min

    @property
    def ceiling(self) -> Decimal | None:
        return self.limit.load_max if self.limit.max is None else self.limit.max

    @property
    def needs_blending(self) -> bool:
        """Whether the limit shapes the lot: it costs money, or some load would miss it alone."""
        too_low = self.floor is not None and self.lowest < self.floor
        return bool(self.binding) or too_low or (self.ceiling is not None and self.highest > self.ceiling)

    def place(self, result: Decimal) -> float:
        """How far along the gauge a result stands, as a percentage."""
        marks = [mark for mark in (self.lowest, self.highest, self.floor, self.ceiling) if mark is not None]
        span = max(marks) - min(marks)
        return round(_EDGE + (100 - 2 * _EDGE) * float((result - min(marks)) / span), 1) if span else 50


def gauges_of(lot: Lot, standard: Standard | None, loads: Mapping[str, Load]) -> Sequence[Gauge]:
    """The costliest limit first. The standard and loads are today's, and may be newer than the lot."""
    grade = next((grade for grade in (standard.grades if standard else ()) if grade.name == lot.grade), None)
    if standard is None or grade is None:
        return ()
    qualities = [loads[part.load_id].quality for part in lot.parts if part.load_id in loads]
    gauges = []
    for attribute, limit in grade.limits.items():
        if (average := lot.quality.get(attribute)) is None:
            continue
        results = [average, *(quality[attribute] for quality in qualities if attribute in quality)]
        binding = next((each for each in lot.binding if each.attribute == attribute), None)
        margin = standard.rule_for(attribute).margin
        gauges.append(Gauge(attribute, average, limit, margin, min(results), max(results), binding))
    return sorted(gauges, key=lambda gauge: -gauge.binding.worth if gauge.binding else 0)
