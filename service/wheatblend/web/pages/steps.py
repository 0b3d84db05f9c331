"""What a plan tells its grower to do now, or why there is nothing to blend."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from wheatblend.planning.lot_numbers import in_number_order
from wheatblend.planning.market import MarketFacts
from wheatblend.web.pages.figures import counted
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.sales import Sale

OWN_DOING = ("all_committed", "all_lodged_or_sold")
"""The codes of loads that are left out only because their tonnes are sold or in a lodged lot."""


class SaleToMake(NamedTuple):
    """Tonnes that one request can sell."""

    grade: str
    tonnes: Decimal
    price: Decimal
    lot: int | str | None
    """Its number. None for unblended loads."""
    route: str | None
    """None until the lot is lodged."""
    request: dict[str, Any]
    to: Sale | None = None
    """None for the cash price."""

    @property
    def name(self) -> str:
        """The same from plan to plan."""
        return repr((self.lot, self.grade, self.to and (self.to.outlet, self.to.site)))


def sales_to_make(published: PlanPublished, numbers: Mapping[str, int | str]) -> list[SaleToMake]:
    """Contracts and bids first, and then what is left of each lot, at the cash price."""
    plan, nominated = published.plan, defaultdict[str | None, Decimal](Decimal)
    sales = list(_to_outlets(plan, numbers, nominated))
    for lot in in_number_order(plan.lots, numbers):
        if (rest := lot.tonnes - nominated[lot.lot_id]) and (price := published.prices.get(lot.grade)):
            route = "v1/commits" if rest == lot.tonnes else None
            request = {"version": published.version, "lot_id": lot.lot_id}
            sales.append(SaleToMake(lot.grade, rest, price, numbers[lot.lot_id], route, request))
    for made in plan.lodged:
        rest = (made.unsold or 0) - nominated[made.lodge_id]
        if rest > 0 and (price := published.prices.get(made.grade)):
            request = {"lodge_id": made.lodge_id, "tonnes": str(rest)}
            sales.append(
                SaleToMake(made.grade, rest, price, numbers.get(made.lodge_id), "v1/parcels", request)
            )
    return sales


def _to_outlets(
    plan: Plan, numbers: Mapping[str, int | str], nominated: defaultdict[str | None, Decimal]
) -> Iterator[SaleToMake]:
    """Adds to `nominated` the tonnes that are taken from each lot."""
    lodged = {lot.lodge_id for lot in plan.lodged}
    for sale in sorted(plan.sales or (), key=lambda sale: (sale.kind != "contract", sale.outlet or "")):
        by_lot = defaultdict[str | None, Decimal](Decimal)
        for ticket in sale.tickets:
            by_lot[ticket.lot] += ticket.tonnes
            nominated[ticket.lot] += ticket.tonnes
        for lot, tonnes in by_lot.items():
            source = {"lodge_id": lot} if lot else {"grade": sale.grade}
            request = {**source, "outlet": sale.outlet, "site": sale.site, "tonnes": str(tonnes)}
            route = "v1/parcels" if lot is None or lot in lodged else None
            yield SaleToMake(sale.grade, tonnes, sale.price, numbers.get(lot or ""), route, request, sale)


def why_no_lots(published: PlanPublished, market: MarketFacts, now: datetime) -> str:
    plan, standard = published.plan, market.standard
    barred = [note for note in plan.left_out if note.code not in OWN_DOING]
    left_out = sum(len(note.load_ids) for note in plan.left_out)
    expired = [grade for grade, bid in market.cash_prices.items() if not bid.is_live(now)]
    if not published.load_count:
        return "you have no loads left"
    if left_out >= published.load_count and not barred:
        return "all your grain is sold, or in lots that are already made"
    if standard and standard.deadline and now >= standard.deadline:
        return "the scheme's deadline for blending has passed"
    if not published.prices and not market.terms(now).has_bids:
        return f"all the bids have {'expired' if expired else 'been withdrawn'}, so no lot has a price"
    if left_out >= published.load_count:
        return f"no load can be blended; for {counted(len(barred[0].load_ids), 'load')}, {barred[0].reason}"
    loads = "your other loads" if plan.made_ids or plan.parcels else "your loads"
    lapsed = (
        f"the {'bid' if len(expired) == 1 else 'bids'} for {', '.join(expired)} expired, and "
        if expired
        else ""
    )
    return f"{lapsed}no blend was found that pays more than {loads} earn as they are"
