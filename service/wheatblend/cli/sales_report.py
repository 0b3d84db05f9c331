"""A plan's sales and contracts, as a person reads them in a terminal."""

from collections import defaultdict
from collections.abc import Sequence

from wheatblend.cli.terminal import show, show_table, show_wrapped
from wheatblend_schemas.changes import SaleChange
from wheatblend_schemas.files.plans.labels import Numbers, lot_labels
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.sales import ContractFill, Sale
from wheatblend_schemas.wording import money

_MOST_TICKETS = 12


def show_sales(plan: Plan, currency: str, numbers: Numbers | None = None) -> None:
    """The tickets to nominate, the table of sales, each contract, and what it all comes to."""
    if plan.sales is None or plan.value is None or plan.value_unblended is None:
        return
    _show_tickets(plan.sales, lot_labels(plan, numbers))
    rows = [
        (
            sale.outlet or ("cash" if sale.kind == "cash" else "no buyer"),
            sale.buyer or "",
            sale.grade,
            sale.site or "",
            f"{sale.tonnes:,}",
            money(sale.price, currency),
            money(sale.value, currency),
        )
        for sale in plan.sales
    ]
    headings = ("Sell to", "Buyer", "Grade", "Site", "Tonnes", "Price", "Value")
    show_table(headings, rows, right=headings[4:])
    show()
    for fill in plan.contracts or ():
        show(describe_fill(fill, currency))
    after = " after washouts" if any(fill.washout for fill in plan.contracts or ()) else ""
    value, unblended = money(plan.value, currency), money(plan.value_unblended, currency)
    show(f"Value {value}{after}, against {unblended} unblended.")
    if plan.uplift_from_outlets:
        amount = money(plan.uplift_from_outlets, currency, signed=True)
        show(f"Each lot's uplift is at cash prices; bids and contracts make a difference of {amount}.")


def describe_fill(fill: ContractFill, currency: str) -> str:
    name = f"Contract {fill.contract_id}" + (f" ({fill.buyer})" if fill.buyer else "")
    earlier = f", {fill.delivered:,} t of it already delivered" if fill.delivered else ""
    if not fill.short:
        return f"{name} is filled: {fill.tonnes:,} t{earlier}."
    cost = money(fill.washout, currency)
    return f"{name} is {fill.short:,} t short of {fill.tonnes:,} t{earlier}; washing that out costs {cost}."


def show_sale_changes(changes: Sequence[SaleChange]) -> None:
    for change in changes:
        short = ""
        if change.short_after != change.short_before:
            short = f", now {change.short_after:,} t short" if change.short_after else ", no longer short"
        show_wrapped(f"Planned for {change.outlet}: {change.before:,} t -> {change.after:,} t{short}")


def _show_tickets(sales: Sequence[Sale], labels: dict[str, int | str]) -> None:
    by_outlet: defaultdict[str, list[str]] = defaultdict(list)
    for sale in sales:
        for ticket in sale.tickets:
            lot = f" in lot {labels[ticket.lot]}" if ticket.lot else ""
            by_outlet[sale.outlet or ""].append(f"{ticket.load_id} ({ticket.tonnes} t{lot})")
    if by_outlet:
        show("Tickets to nominate")
        for outlet, tickets in by_outlet.items():
            rest = len(tickets) - _MOST_TICKETS
            more = [f"and {rest} more, which --output lists"] if rest > 0 else []
            show_wrapped(f"{outlet}:", [*tickets[:_MOST_TICKETS], *more])
        show()
