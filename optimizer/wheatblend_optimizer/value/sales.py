"""The best sales for a set of lots: what goes to each outlet, on which tickets, and what is washed out."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from wheatblend_optimizer.rules.holdings import stock_after
from wheatblend_optimizer.rules.mixture import EXACT
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO, Allocation, Outlet, Valuation
from wheatblend_optimizer.value.tickets import nominate
from wheatblend_schemas.plans import Blend, Plan
from wheatblend_schemas.sales import ContractFill, Sale, SaleKind, Ticket
from wheatblend_schemas.values import STEP, cents


class PlannedSales(NamedTuple):
    value: Decimal
    value_unblended: Decimal
    gain: Decimal
    """Their difference."""
    sales: tuple[Sale, ...]
    contracts: tuple[ContractFill, ...]

    def added_to(self, plan: Plan) -> Plan:
        values = {"value": cents(self.value), "value_unblended": cents(self.value_unblended)}
        return plan.model_copy(update={**values, "sales": self.sales, "contracts": self.contracts})


def gain_in_value(problem: Problem, lots: Sequence[Blend]) -> Decimal:
    """What these valid lots add to the best sales, before fees."""
    valuation = problem.valuation
    with localcontext(EXACT):
        return valuation.value(valuation.allocate(stock_after(problem, lots))) - problem.value_unblended


def contract_tonnes(problem: Problem, lots: Sequence[Blend]) -> Decimal:
    """The tonnes that the best sales put into contracts once these valid lots are made."""
    sales = problem.valuation.allocate(stock_after(problem, lots)) if problem.valuation.outlets else ()
    return sum((sale.tonnes for sale in sales if sale.outlet and sale.outlet.is_contract), ZERO)


def gain_from_outlets(problem: Problem, lots: Sequence[Blend]) -> Decimal:
    """What outlets add to the cash uplift of an earlier plan's lots, for the tonnes that are still there."""
    valuation, gain = problem.valuation, ZERO
    left = {load_id: stock.tonnes for load_id, stock in problem.pool.stocks.items()}
    kept = []
    for lot in lots:
        parts = []
        for part in lot.parts if lot.grade in valuation.lot_prices else ():
            if tonnes := min(part.tonnes, left.get(part.load_id, ZERO)):
                left[part.load_id] -= tonnes
                own = valuation.own_prices[problem.pool.stocks[part.load_id].grade]
                gain -= (valuation.lot_prices[lot.grade] - own) * tonnes
                parts.append(part if tonnes == part.tonnes else part.model_copy(update={"tonnes": tonnes}))
        kept.append(lot if tuple(parts) == lot.parts else Blend(grade=lot.grade, parts=tuple(parts)))
    return gain + gain_in_value(problem, kept)


def plan_sales(problem: Problem, lots: Sequence[Blend]) -> PlannedSales | None:
    """The sales that go with these valid lots; None if there is no outlet."""
    valuation = problem.valuation
    if not valuation.outlets:
        return None
    with localcontext(EXACT):
        allocations = valuation.allocate(stock_after(problem, lots))
        value = valuation.value(allocations)
        gain = value - problem.value_unblended
    allocations = sorted(allocations, key=_Order(valuation))
    tickets = nominate(problem, lots, allocations)
    sales = tuple(_sale(*each, valuation) for each in zip(allocations, tickets, strict=True))
    fills = tuple(_fill(outlet, allocations) for outlet in valuation.outlets if outlet.is_contract)
    return PlannedSales(value, problem.value_unblended, gain, sales, fills)


class _Order:
    """Contracts, then bids, then the cash price; within each outlet, the best grade first."""

    def __init__(self, valuation: Valuation) -> None:
        outlets = sorted(valuation.outlets, key=lambda outlet: not outlet.is_contract)
        self._outlets = {outlet: place for place, outlet in enumerate([*outlets, None])}
        self._grades = {grade: place for place, grade in enumerate(valuation.grades)}

    def __call__(self, sale: Allocation) -> tuple[int, int, str, str]:
        grade, site = sale.stack
        return self._outlets[sale.outlet], self._grades.get(grade, len(self._grades)), grade, site or ""


def _sale(allocation: Allocation, tickets: tuple[Ticket, ...], valuation: Valuation) -> Sale:
    outlet, (grade, site), tonnes, price = allocation
    kind: SaleKind = "cash" if grade in valuation.cash else "unpriced"
    if outlet:
        kind = "contract" if outlet.is_contract else "bid"
    return Sale(
        outlet=outlet.name if outlet else None,
        kind=kind,
        buyer=outlet.terms.buyer if outlet else None,
        grade=grade,
        site=site,
        tonnes=tonnes.quantize(STEP),
        price=cents(price) if cents(price) == price else price,
        value=cents(price * tonnes),
        tickets=tickets,
    )


def _fill(contract: Outlet, allocations: Sequence[Allocation]) -> ContractFill:
    planned = sum((each.tonnes for each in allocations if each.outlet is contract), ZERO)
    short = (contract.room or ZERO) - planned
    return ContractFill(
        contract_id=contract.name,
        buyer=contract.terms.buyer,
        tonnes=contract.terms.tonnes,
        delivered=contract.delivered.quantize(STEP),
        planned=planned.quantize(STEP),
        short=short.quantize(STEP),
        washout=cents(short * contract.washout),
    )
