"""Which tickets to nominate for each sale."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain

from wheatblend_optimizer.rules.holdings import Holding, holdings, holdings_in
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO, Allocation, Stack
from wheatblend_optimizer.rules.workings import Nominations
from wheatblend_schemas.plans import Blend
from wheatblend_schemas.sales import Ticket
from wheatblend_schemas.values import STEP


def nominate(
    problem: Problem, lots: Sequence[Blend], sales: Sequence[Allocation]
) -> list[tuple[Ticket, ...]]:
    """Each sale to an outlet takes the next tonnes of its stack, so it divides at most one more ticket.

    Tonnes that need no new lot go first.
    """
    mixtures, last = list(map(problem.mixture, lots)), problem.workings.nominations
    known = last.tickets if last.pool is problem.pool and last.lots == mixtures else {}
    spans, taken = [], defaultdict[Stack, Decimal](Decimal)
    for sale in sales:
        spans.append((sale.stack, taken[sale.stack], sale.tonnes if sale.outlet else ZERO))
        taken[sale.stack] += sale.tonnes
    tickets = {span: known.get(span, ()) for span in spans if span[2]}
    if not all(tickets.values()):
        stacks: defaultdict[Stack, list[Holding]] = defaultdict(list)
        for holding in holdings(problem, lots):
            stacks[holding.stack].append(holding)
        for stack, skipped, tonnes in [span for span, found in tickets.items() if not found]:
            held = chain(stacks[stack], holdings_in(problem, lots, stack))
            tickets[stack, skipped, tonnes] = tuple(tickets_of(held, skipped, tonnes))
    problem.workings.nominations = Nominations(problem.pool, mixtures, tickets)
    return [tickets.get(span, ()) for span in spans]


def tickets_of(held: Iterable[Holding], skipped: Decimal, tonnes: Decimal) -> Iterator[Ticket]:
    """So many tonnes of these holdings, in their order, after passing over some."""
    start, end = ZERO, skipped + tonnes
    for holding in held:
        if (share := min(end, start + holding.tonnes) - max(skipped, start)) > 0:
            yield Ticket(load_id=holding.load_id, tonnes=share.quantize(STEP), lot=holding.lot)
        if (start := start + holding.tonnes) >= end:
            return
