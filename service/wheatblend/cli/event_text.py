"""Plan and status events, as a person reads them."""

from wheatblend.cli.report import counted, money, show_changes
from wheatblend.cli.terminal import show, show_wrapped
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged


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
    for sold in data.plan.committed:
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
