"""The lots that a grower was last told, in a form that can be valued at any prices without their loads.

No limit depends on a price. So once lots have been verified, their worth follows from the tonnes that they
leave at each grade and site, until the grower's facts or the market's rules change.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, Self

from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.problem import problem_of
from wheatblend_optimizer.rules.holdings import stock_after
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO, Stack, Valuation
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.rules.wording import Fault
from wheatblend_optimizer.value.appraise import uplift_of
from wheatblend_schemas.events.plans import AlertRaised
from wheatblend_schemas.plans import Blend, Plan, lot_id
from wheatblend_schemas.standard import Prices

Stock = Mapping[Stack, Decimal]


class Blending(NamedTuple):
    """What a set of lots does to a grower's unsold tonnes. Invalid lots do nothing."""

    lot_ids: frozenset[str]
    stock: Stock
    fees: Decimal = ZERO
    fault: Fault | None = None

    @classmethod
    def verified(cls, problem: Problem, lots: Sequence[Blend]) -> Self:
        ids = frozenset(lot_id(lot.grade, lot.parts) for lot in lots)
        if not lots:
            return cls(ids, problem.stock)
        if faults := find_faults(problem, lots):
            return cls(ids, problem.stock, fault=faults[0])
        stock = stock_after(problem, lots)
        gross = _value(problem.valuation, stock) - problem.value_unblended
        return cls(ids, stock, gross - uplift_of(problem, lots))

    def worth(self, valuation: Valuation) -> Decimal:
        """What the best sales then bring in, less washouts and fees."""
        return _value(valuation, self.stock) - self.fees


def problem_at(
    market: MarketFacts, grower: GrowerFacts, prices: Mapping[str, Decimal], now: datetime
) -> Problem:
    """The newest facts at a plan's prices, which are in their band and are those that the grower will see."""
    problem = problem_of(market, grower, now)
    bids = {grade: prices.get(grade, price) for grade, price in problem.bids.items()}
    return problem if bids == problem.bids else replace(problem, prices=Prices(bids=bids))


@dataclass(frozen=True)
class Baseline:
    """It holds no load and no lot, so that one can be kept for every grower."""

    alert: AlertRaised | None
    """The last one, with its lots left out."""
    told: Blending
    unblended: Blending
    sites: Mapping[str, str | None]
    grower: GrowerFacts
    """Without their loads."""
    made_ids: tuple[str, ...]
    """Of their committed and lodged lots."""
    has_outlets: bool
    has_ungraded_loads: bool
    conditions: tuple[object, ...]

    @classmethod
    def of(cls, problem: Problem, grower: GrowerFacts, alert: AlertRaised | None) -> Self:
        lots = problem.still_proposed(alert.lots or (), alert.commit_ids) if alert else ()
        ungraded = any(load.grade is None for load in problem.loads)
        return cls(
            alert=alert and _without_lots(alert),
            told=Blending.verified(problem, lots),
            unblended=Blending.verified(problem, ()),
            sites={load_id: site for load_id, site in problem.sites.items() if site},
            grower=GrowerFacts(
                {name: e for name, e in grower.entries.items() if not name.startswith("load:")}
            ),
            made_ids=(
                *(lot.commit_id for lot in problem.committed),
                *(lot.lodge_id for lot in problem.lodged),
            ),
            has_outlets=bool(problem.outlets),
            has_ungraded_loads=ungraded,
            conditions=_conditions(problem, ungraded),
        )

    def holds_for(self, problem: Problem) -> bool:
        """False if the market has so changed that lots must be verified again. `problem` needs no loads."""
        return _conditions(problem, self.has_ungraded_loads) == self.conditions

    def blending_of(self, plan: Plan) -> Blending:
        """For a plan that the planner made, and so verified, from the same facts as this baseline."""
        stock = dict(self.unblended.stock)
        for lot in plan.lots:
            for part in lot.parts:
                site = self.sites.get(part.load_id)
                stock[part.from_grade or "", site] -= part.tonnes
                stock[lot.grade, site] = stock.get((lot.grade, site), ZERO) + part.tonnes
        return Blending(frozenset(lot.lot_id for lot in plan.lots), stock, plan.fees)

    def after(self, alert: AlertRaised, newest: Blending) -> Self:
        return replace(
            self, alert=_without_lots(alert), told=self.unblended if alert.lots is None else newest
        )


def _value(valuation: Valuation, stock: Stock) -> Decimal:
    if valuation.outlets:
        return valuation.value(valuation.allocate(stock))
    prices = valuation.own_prices
    return sum((tonnes * prices.get(grade, ZERO) for (grade, _), tonnes in stock.items()), ZERO)


def _without_lots(alert: AlertRaised) -> AlertRaised:
    return alert.model_copy(update={"lots": None if alert.lots is None else ()})


def _conditions(problem: Problem, has_ungraded_loads: bool) -> tuple[object, ...]:
    """All of the market that validity depends on. An ungraded load has the dearest grade that it meets."""
    valuation = problem.valuation
    ranking = sorted(valuation.cash, key=lambda grade: -valuation.cash[grade]) if has_ungraded_loads else ()
    deadline = problem.standard.deadline
    closed = deadline is not None and problem.at >= deadline
    return (problem.standard, closed, tuple(valuation.lot_prices), tuple(valuation.cash), tuple(ranking))
