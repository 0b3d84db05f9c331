"""The grower's unsold tonnes: each with its ticket, its grade after blending, and its site."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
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
    """The unsold tonnes that these valid lots do not take: lodged, and then unblended."""
    sites, mixtures = problem.sites, list(map(problem.mixture, lots))
    found = [
        Holding(load_id, (lot.grade, sites.get(load_id)), tonnes, lot.lodge_id)
        for lot in problem.lodged
        for load_id, tonnes in problem.unsold_parts(lot).items()
    ]
    taken = set[str]().union(*(each.whole for each in mixtures))
    drawn: defaultdict[str, Decimal] = defaultdict(Decimal)
    for part in (part for each in mixtures for part in each.pieces):
        drawn[part.load_id] += part.tonnes
    for load_id, (grade, tonnes) in problem.pool.unblended.items():
        if load_id not in taken and (rest := tonnes - drawn.get(load_id, ZERO)) > 0:
            found.append(Holding(load_id, (grade, sites[load_id]), rest, None))
    return found


def holdings_in(problem: Problem, lots: Sequence[Blend], stack: Stack) -> Iterator[Holding]:
    """The tonnes of one stack that these valid lots hold."""
    sites = problem.sites
    for lot in lots:
        if lot.grade == stack[0]:
            described = problem.mixture(lot).described
            name = described.lot_id if described else lot_id(lot.grade, lot.parts)
            for part in lot.parts:
                if sites[part.load_id] == stack[1]:
                    yield Holding(part.load_id, stack, part.tonnes, name)


def stock_after(problem: Problem, lots: Sequence[Blend]) -> dict[Stack, Decimal]:
    """The unsold tonnes of each stack once these lots are made, without listing the tickets."""
    stock = dict(problem.stock)
    for lot in lots:
        for (grade, site), tonnes in problem.mixture(lot).by_own_stack.items():
            stock[grade, site] -= tonnes
            stock[lot.grade, site] = stock.get((lot.grade, site), ZERO) + tonnes
    return stock
