"""Judging and pricing one sale: of a whole lot, or of a parcel from a lodged lot or from unblended loads."""

from collections.abc import Sequence
from decimal import Decimal

from wheatblend_optimizer.rules.holdings import Holding, holdings
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO
from wheatblend_optimizer.rules.verify import grade_has_a_buyer
from wheatblend_optimizer.rules.wording import Broken, Fault, Worded
from wheatblend_optimizer.value.tickets import tickets_of
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.names import key
from wheatblend_schemas.outlets import MAX_OUTLET_TONNES
from wheatblend_schemas.plans import Blend, Parcel, Part, Plan
from wheatblend_schemas.values import STEP


def price_of_sale(problem: Problem, sold: Blend, outlet: str | None) -> Decimal:
    """What a tonne of this gets from the outlet, or with None in cash. An InputError holds the Fault."""
    valuation = problem.valuation
    if outlet is None:
        if sold.grade not in valuation.cash:
            raise _refusal(next(grade_has_a_buyer(problem, sold), Broken.GRADE_UNPRICED(grade=sold.grade)))
        return valuation.cash[sold.grade]
    if (taker := valuation.outlet(outlet)) is None:
        raise _refusal(Broken.OUTLET_UNKNOWN(outlet=quote(outlet)))
    prices = set()
    for site in dict.fromkeys(problem.sites.get(part.load_id) for part in sold.parts):
        if (price := taker.price(sold.grade, site)) is None:
            where = f"at {site}" if site else "from a load with no site"
            raise _refusal(Broken.OUTLET_DOES_NOT_TAKE(outlet=outlet, grade=sold.grade, where=where))
        prices.add(price)
    if len(prices) > 1:
        raise _refusal(Broken.OUTLET_PRICES_DIFFER(outlet=outlet))
    tonnes = sum((part.tonnes for part in sold.parts), ZERO)
    if taker.room is not None and tonnes > taker.room:
        raise _refusal(Broken.OUTLET_FULL(outlet=outlet, room=taker.room, tonnes=tonnes))
    return prices.pop()


def cut_parcel(
    problem: Problem,
    grade: str,
    tonnes: Decimal,
    *,
    commit_id: str,
    outlet: str | None = None,
    site: str | None = None,
    lodge_id: str | None = None,
    plan: Plan | None = None,
) -> Parcel:
    """Choose the tickets for a sale from this lodged lot, or with none from unblended loads, and price it.

    Given the grower's plan, it takes first the tickets nominated for this outlet, and last those that the
    plan's lots need. An InputError holds the Fault.
    """
    if not (tonnes.is_finite() and STEP <= tonnes <= MAX_OUTLET_TONNES) or tonnes % STEP:
        raise _refusal(Broken.SALE_NOT_WHOLE_STEPS(tonnes=quote(tonnes)))
    if lodge_id is not None and all(lot.lodge_id != lodge_id for lot in problem.lodged):
        raise _refusal(Broken.LODGED_LOT_UNKNOWN(lodge_id=quote(lodge_id)))
    held = [each for each in holdings(problem) if each.lot == lodge_id and each.stack[0] == grade]
    where = f" at {site}" if site else ""
    if site:
        held = [each for each in held if key(each.stack[1] or "") == key(site)]
    taker = problem.valuation.outlet(outlet) if outlet else None
    # If the outlet takes none of them, `price_of_sale` says why.
    if taker and 0 < len(taken := [each for each in held if taker.price(*each.stack)]) < len(held):
        held, where = taken, f"{where} where {outlet} takes it"
    if (free := sum((each.tonnes for each in held), ZERO)) < tonnes:
        source = f"lodged lot {lodge_id} has" if lodge_id else "unblended loads have"
        raise _refusal(
            Broken.NOT_ENOUGH_TO_SELL(source=source, free=free, grade=grade, where=where, tonnes=tonnes)
        )
    parts: dict[str, Decimal] = {}
    for ticket in tickets_of(_least_missed_first(held, outlet, plan) if plan else held, ZERO, tonnes):
        parts[ticket.load_id] = parts.get(ticket.load_id, ZERO) + ticket.tonnes
    sold = Blend(grade=grade, parts=tuple(Part(load_id=name, tonnes=each) for name, each in parts.items()))
    price = price_of_sale(problem, sold, outlet)
    return Parcel(**dict(sold), commit_id=commit_id, price=price, outlet=outlet, lodge_id=lodge_id)


def _least_missed_first(held: Sequence[Holding], outlet: str | None, plan: Plan) -> list[Holding]:
    """Nominated for this outlet; then spare; then for other outlets; then for the plan's lots."""
    claims: dict[tuple[str, str | None], list[tuple[int, Decimal]]] = {}
    for sale in plan.sales or ():
        for ticket in sale.tickets:
            rank = 0 if sale.outlet == outlet else 2
            claims.setdefault((ticket.load_id, ticket.lot), []).append((rank, ticket.tonnes))
    for lot in plan.lots:
        for part in lot.parts:
            claims.setdefault((part.load_id, None), []).append((3, part.tonnes))
    ranked = []
    for holding in held:
        left = holding.tonnes
        for rank, tonnes in (*claims.get((holding.load_id, holding.lot), ()), (1, left)):
            if share := min(tonnes, left):
                ranked.append((rank, holding._replace(tonnes=share)))
                left -= share
    return [holding for _, holding in sorted(ranked, key=lambda each: each[0])]


def _refusal(cause: Worded) -> InputError:
    return InputError(Fault.of(cause))
