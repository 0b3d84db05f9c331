"""Rows of the table, and the cold solves that the service's plans are held against."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache
from statistics import mean
from typing import NamedTuple

from benchmarks.fleet.growers import Grower
from benchmarks.fleet.rig import Round
from wheatblend.synthetic import synthetic_standard
from wheatblend_optimizer.params import Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.solve import solve
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.standard import Prices

COLD_SECONDS = 1.0


class Figure(NamedTuple):
    work: str
    measure: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        too_high = self.at_most is not None and self.value > self.at_most
        too_low = self.at_least is not None and self.value < self.at_least
        return not (too_high or too_low)

    def cells(self) -> list[str]:
        limits = {"≤": self.at_most, "≥": self.at_least}
        target = " ".join(f"{sign} {n:g} {self.unit}" for sign, n in limits.items() if n is not None)
        value = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        verdict = "yes" if self.met else "**no**"
        return [self.work, self.measure, f"{value} {self.unit}", target, verdict if target else ""]


Row = Figure | Callable[[], Figure]
"""A function is called once the service has stopped, so that its solves have an idle machine."""


def shortfall(work: str, when: str, sample: Sequence[Grower], at: Round, *, at_most: float) -> Row:
    """By how much the sample's uplift falls short of cold solves at the same prices."""
    served = [Decimal(at.data(grower)["plan"]["uplift"]) for grower in sample]

    def figure() -> Figure:
        cold = [cold_plan(grower, tuple(at.prices.bids.items())).uplift for grower in sample]
        each = mean(
            float(100 * (best - got) / best) if best else 0.0 for best, got in zip(cold, served, strict=True)
        )
        measure = f"below {COLD_SECONDS:g} s cold solves {when}, total of {len(sample)} (mean {each:.3f}%)"
        return Figure(work, measure, float(100 * (sum(cold) - sum(served)) / sum(cold)), "%", at_most=at_most)

    return figure


@cache
def cold_plan(grower: Grower, bids: tuple[tuple[str, Decimal], ...]) -> Plan:
    problem = Problem(grower.loads(), synthetic_standard(), Prices(bids=dict(bids)))
    return solve(problem, Stop(COLD_SECONDS)).plan


def markdown(figures: Sequence[Figure]) -> str:
    rows = [["work", "measure", "result", "target", "met"], ["---", "---", "---:", "---:", "---"]]
    for before, figure in zip([None, *figures], figures, strict=False):
        rows.append(figure.cells())
        if before and before.work == figure.work:
            rows[-1][0] = ""
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
