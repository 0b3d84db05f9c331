"""The grower's unsold tonnes: each with its ticket, its grade after blending, and its site."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO, Stack
from wheatblend_schemas.plans import Blend, lot_id


class Holding(NamedTuple):
    load_id: str
    stack: Stack
    tonnes: Decimal
    lot: str | None
    """The id of its lodged or proposed lot; None if it is unblended."""


def holdings(problem: Problem, lots: Sequence[Blend] = ()) -> list[Holding]:
    """Every unsold tonne once these valid lots are made: lodged, then unblended, then in these lots."""
    sites = problem.sites
    found = [
        Holding(load_id, (lot.grade, sites.get(load_id)), tonnes, lot.lodge_id)
        for lot in problem.lodged
        for load_id, tonnes in problem.unsold_parts(lot).items()
    ]
    drawn: defaultdict[str, Decimal] = defaultdict(Decimal)
    blended = []
    for lot in lots:
        name = lot_id(lot.grade, lot.parts)
        for part in lot.parts:
            drawn[part.load_id] += part.tonnes
            blended.append(Holding(part.load_id, (lot.grade, sites[part.load_id]), part.tonnes, name))
    for load_id, (grade, tonnes) in problem.pool.unblended.items():
        if (rest := tonnes - drawn.get(load_id, ZERO)) > 0:
            found.append(Holding(load_id, (grade, sites[load_id]), rest, None))
    return found + blended


def stock_after(problem: Problem, lots: Sequence[Blend]) -> dict[Stack, Decimal]:
    """The unsold tonnes of each stack once these lots are made, without listing the tickets."""
    stock = dict(problem.stock)
    for lot in lots:
        for (grade, site), tonnes in problem.mixture(lot).by_own_stack.items():
            stock[grade, site] -= tonnes
            stock[lot.grade, site] = stock.get((lot.grade, site), ZERO) + tonnes
    return stock
