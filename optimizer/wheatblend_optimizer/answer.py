"""From a cached plan to one that may be published: verified, valued, and steady against the last."""

import logging
from collections.abc import Sequence
from decimal import Decimal

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.result import Statistics
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.search.filter import TIE_BREAK, Filtered
from wheatblend_optimizer.search.state.packed import PackedPlan
from wheatblend_optimizer.search.translate import LotWriter, worth_of_limits
from wheatblend_optimizer.value.appraise import appraise, uplift_of
from wheatblend_optimizer.value.sales import contract_tonnes
from wheatblend_schemas.plans import Blend, Plan
from wheatblend_schemas.values import CENT, cents

_log = logging.getLogger(__name__)


class Answerer:
    def __init__(self) -> None:
        self._standing: tuple[Blend, ...] | None = None
        self._writer = LotWriter()

    @property
    def has_standing_lots(self) -> bool:
        return self._standing is not None

    @property
    def standing_lots(self) -> Sequence[Blend]:
        return self._standing or ()

    @property
    def nbytes(self) -> int:
        return self._writer.nbytes

    def stands_on(self, lots: Sequence[Blend]) -> bool:
        return self._standing is not None and _contents(self._standing) == _contents(lots)

    def stand_on(self, lots: Sequence[Blend]) -> None:
        self._standing = tuple(lots)

    def without_lots(self, problem: Problem) -> Plan:
        self._standing = ()
        return appraise(problem, [])

    def answer(
        self,
        problem: Problem,
        filtered: Filtered,
        best: PackedPlan | None,
        bound: float,
        multipliers: Floats,
        min_gain: Decimal,
        statistics: Statistics,
        seconds: float,
    ) -> tuple[Plan, bool]:
        """The plan, and whether it has the best plan's lots."""
        to_beat = self._standing_uplift(problem)  # First, while the workings of those lots are remembered.
        found = self._writer.lots(filtered.layout, best) if best else []
        uplift = uplift_of(problem, found)
        best_lots = found
        if uplift < 0 and problem.valuation.outlets:  # Bids that the search did not see may make it a loss.
            found, uplift = [], Decimal(0)
        bound += filtered.selling.unseen if filtered.selling else 0
        lots = self._choose(problem, found, uplift - to_beat, min_gain, statistics)
        plan = appraise(
            problem,
            lots,
            upper_bound=_bound(bound, len(filtered.layout.stocks), uplift, statistics),
            worth=worth_of_limits(problem, filtered.layout, lots, multipliers),
            solve_seconds=round(seconds, 4),
        )
        self._standing = plan.lots
        problem.workings.keep_only([*plan.lots, *found])
        return plan, _contents(lots) == _contents(best_lots)

    def _standing_uplift(self, problem: Problem) -> Decimal:
        """Minus infinity if there are no standing lots, or they lack a price or a load."""
        if self._standing is None or not all(
            lot.grade in problem.valuation.lot_prices and len(problem.mixture(lot).stocks) == len(lot.parts)
            for lot in self._standing
        ):
            return Decimal("-Infinity")
        return uplift_of(problem, self._standing)

    def _choose(
        self,
        problem: Problem,
        found: Sequence[Blend],
        gain: Decimal,
        min_gain: Decimal,
        statistics: Statistics,
    ) -> Sequence[Blend]:
        """The lots found, or the standing ones if too little is gained. The verifier has passed either."""
        if gain.is_finite() and _is_worth_keeping(problem, self.standing_lots, found, gain, min_gain):
            return self.standing_lots
        if not (faults := find_faults(problem, found)):
            return found
        # The search allows for rounding error and the verifier does not, so it may on occasion refuse a lot.
        passed = [lot for lot in found if not find_faults(problem, [lot])]
        while find_faults(problem, passed):
            passed.pop()
        statistics.refused_lots += len(found) - len(passed)
        _log.warning("the verifier refused %d of the search's lots: %s", len(found) - len(passed), faults[0])
        gain = uplift_of(problem, passed) - self._standing_uplift(problem)
        return self._choose(problem, passed, gain, min_gain, statistics)


def _contents(lots: Sequence[Blend]) -> list[object]:
    return [(lot.grade, lot.parts) for lot in lots]


def _bound(searched: float, loads: int, uplift: Decimal, statistics: Statistics) -> Decimal | None:
    """The search's bound, with its charges for moving loads given back. Less than half a cent is no gap.

    A bound that a verified plan beats by more than rounding error proves nothing, and is not passed on.
    """
    bound = Decimal(searched + TIE_BREAK * loads)
    if bound < uplift - CENT:
        statistics.disproved_bounds += 1
        _log.warning("a plan that earns %.2f disproves the search's bound of %.2f", uplift, bound)
        return None
    return uplift if bound - uplift < CENT / 2 else bound


def _is_worth_keeping(
    problem: Problem, previous: Sequence[Blend], found: Sequence[Blend], gain: Decimal, min_gain: Decimal
) -> bool:
    is_tied = gain == min_gain == 0 and _contents(found) != _contents(previous)
    if is_tied and contract_tonnes(problem, found) > contract_tonnes(problem, previous):
        return False
    return (cents(gain) <= 0 or gain < min_gain) and not find_faults(problem, previous)
