"""Plan and status events, as a person reads them."""

from wheatblend.cli.report import counted, money, show_changes
from wheatblend.cli.terminal import show, show_wrapped
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.plans import CommittedLot, Parcel


def headline(data: PlanPublished) -> str:
    plan = data.plan
    how = f"{'warm' if data.warm else 'cold'} solve of {plan.solve_seconds * 1000:.0f} ms"
    if data.change == "repriced" and not plan.solve_seconds:
        how = "warm, no search needed"
    return (
        f"v{data.version} {data.change} ({how}): uplift {money(plan.uplift, data.currency)} "
        f"from {counted(len(plan.lots), 'lot')}, {counted(data.load_count, 'load')}"
    )


def show_plan_event(data: PlanPublished) -> None:
    show(f"{data.grower} in {data.market}: {headline(data)}")
    for lot in data.plan.lots:
        show_wrapped(
            f"lot {lot.lot_id}: {lot.tonnes:,} t of {lot.grade} from {counted(len(lot.parts), 'load')}, "
            f"uplift {money(lot.uplift, data.currency)}"
        )
    for lodged in data.plan.lodged:
        show_wrapped(f"lodged lot {lodged.lodge_id}: {lodged.unsold:,} t of {lodged.grade} unsold")
        for flag in lodged.flags:
            show_wrapped(f"lodged lot {lodged.lodge_id} stands, but {flag}")
    for sale in (sale for sale in data.plan.sales or () if sale.outlet):
        where = f" at {sale.site}" if sale.site else ""
        price = money(sale.price, data.currency)
        show_wrapped(f"sell {sale.tonnes:,} t of {sale.grade}{where} to {sale.outlet} for {price}")
    for fill in (fill for fill in data.plan.contracts or () if fill.short):
        cost = money(fill.washout, data.currency)
        show_wrapped(f"contract {fill.contract_id} is {fill.short:,} t short, which costs {cost}")
    sales: list[CommittedLot | Parcel] = [*data.plan.committed, *data.plan.parcels]
    for sold in sales:
        show_wrapped(
            f"commit {sold.commit_id}: {sum(part.tonnes for part in sold.parts):,} t of {sold.grade}"
        )
        for flag in sold.flags:
            show_wrapped(f"commit {sold.commit_id} stands, but {flag}")
    if data.changes:
        show_changes(data.changes, data.currency)
    show()


def show_status_event(data: StatusChanged) -> None:
    validity = (
        ""
        if data.plan_version is None
        else f" The last plan is {'still' if data.plan_valid else 'not'} valid."
    )
    show(f"{data.grower} in {data.market}: {data.status}, as {data.reason}.{validity}")
    show()
