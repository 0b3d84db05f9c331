"""Rows of the table, and the cold solves that the service's plans are held against."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from statistics import mean
from typing import NamedTuple

from benchmarks.fleet.growers import Grower
from benchmarks.fleet.rig import Round
from wheatblend.synthetic import synthetic_standard
from wheatblend_optimizer.params import Stop
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.solve import solve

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


@dataclass(frozen=True)
class Shortfall:
    """A figure that waits until the service has stopped, so that the cold solves have an idle machine."""

    work: str
    sample: Sequence[tuple[Grower, Round]]
    in_total: bool
    """Else it is the mean of each plan's own percentage."""
    at_most: float

    def figure(self) -> Figure:
        pairs = [
            (_cold(grower, at), Decimal(at.data(grower)["plan"]["uplift"])) for grower, at in self.sample
        ]
        if self.in_total:
            pairs = [(sum((cold for cold, _ in pairs), Decimal()), sum((got for _, got in pairs), Decimal()))]
        percent = mean(float(100 * (cold - got) / cold) if cold else 0.0 for cold, got in pairs)
        how = "total" if self.in_total else "mean"
        measure = f"uplift below {COLD_SECONDS:g} s cold solves, {how} of {len(self.sample)}"
        return Figure(self.work, measure, percent, "%", at_most=self.at_most)


def _cold(grower: Grower, at: Round) -> Decimal:
    return solve(Problem(grower.loads(), synthetic_standard(), at.prices), Stop(COLD_SECONDS)).plan.uplift


def markdown(figures: Sequence[Figure]) -> str:
    rows = [["work", "measure", "result", "target", "met"], ["---", "---", "---:", "---:", "---"]]
    for before, figure in zip([None, *figures], figures, strict=False):
        rows.append(figure.cells())
        if before and before.work == figure.work:
            rows[-1][0] = ""
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
