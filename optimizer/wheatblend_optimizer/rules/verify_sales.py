"""The exact judge of a list of sales that somebody else drew up, or that was drawn up on older facts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from wheatblend_optimizer.rules.holdings import stock_after
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO, Stack
from wheatblend_optimizer.rules.wording import Broken, Fault, Worded
from wheatblend_schemas.errors import quote
from wheatblend_schemas.plans import Blend
from wheatblend_schemas.sales import StatedSale
from wheatblend_schemas.values import STEP


def find_sale_faults(problem: Problem, lots: Sequence[Blend], sales: Sequence[StatedSale]) -> list[Fault]:
    """Why these sales cannot all be made once these valid lots are. Their prices are not judged."""
    return [Fault.of(cause) for cause in dict.fromkeys(_faults(problem, lots, sales))]


def _faults(problem: Problem, lots: Sequence[Blend], sales: Sequence[StatedSale]) -> Iterator[Worded]:
    by_stack: defaultdict[Stack, Decimal] = defaultdict(Decimal)
    by_outlet: defaultdict[str | None, Decimal] = defaultdict(Decimal)
    for sale in sales:
        by_stack[sale.grade, sale.site] += sale.tonnes
        by_outlet[sale.outlet] += sale.tonnes
        if sale.tonnes <= 0 or sale.tonnes % STEP:
            yield Broken.SALE_NOT_WHOLE_STEPS(tonnes=sale.tonnes)
        if sale.outlet is None:
            continue
        if (outlet := problem.valuation.outlet(sale.outlet)) is None:
            yield Broken.OUTLET_UNKNOWN(outlet=quote(sale.outlet))
        elif outlet.price(sale.grade, sale.site) is None:
            where = f"at {sale.site}" if sale.site else "from a load with no site"
            yield Broken.OUTLET_DOES_NOT_TAKE(outlet=sale.outlet, grade=sale.grade, where=where)
    for outlet in problem.valuation.outlets:
        if outlet.room is not None and by_outlet[outlet.name] > outlet.room:
            yield Broken.OUTLET_FULL(outlet=outlet.name, room=outlet.room, tonnes=by_outlet[outlet.name])
    stock = stock_after(problem, lots)
    for (grade, site), tonnes in by_stack.items():
        if tonnes > (free := stock.get((grade, site), ZERO)):
            where = f" at {site}" if site else ""
            yield Broken.NOT_ENOUGH_TO_SELL(
                source="the plan has", free=free, grade=grade, where=where, tonnes=tonnes
            )
