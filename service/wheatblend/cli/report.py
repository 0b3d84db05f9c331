"""A plan, and the reasons behind it, as a person reads them in a terminal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, Decimal

from wheatblend.cli.sales_report import show_sale_changes, show_sales
from wheatblend.cli.terminal import show, show_columns, show_table, show_wrapped
from wheatblend_schemas.changes import Changes
from wheatblend_schemas.files.plans.labels import Numbers, labelled_lots, state_of
from wheatblend_schemas.files.tables.table import listed
from wheatblend_schemas.plans import CommittedLot, LoadNote, LodgedLot, Lot, Plan
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.wording import counted as counted
from wheatblend_schemas.wording import money as money

_SIGNS = {"min": "≥", "max": "≤"}
_MOST_LISTED = 12


def show_plan(
    plan: Plan,
    standard: Standard | None = None,
    currency: str = "AUD",
    *,
    bound: bool = True,
    numbers: Numbers | None = None,
) -> None:
    """Print each lot with its reasons, then the other loads, and last the table of lots and the total."""
    currency = standard.currency if standard else currency
    for number, lot in labelled_lots(plan, numbers):
        if isinstance(lot, Lot):
            _show_lot(number, lot, standard, currency)
    show_notes("Cannot take part", plan.left_out)
    show_notes("Left alone", plan.left_alone)
    show_notes("Assumed", plan.assumed)
    if labelled_lots(plan):
        _show_lots(plan, currency, numbers)
    else:
        show("No lots: every load stays at its received grade.")
    show_sales(plan, currency, numbers)
    fees = f" after {money(plan.fees, currency)} of fees" if plan.fees else ""
    show(f"Uplift {money(plan.uplift, currency)}{fees}, with {counted(plan.splits, 'split')}.")
    if bound:
        show(_distance_from_bound(plan, currency))


def show_notes(title: str, notes: Sequence[LoadNote]) -> None:
    if notes:
        show(title)
        for note in notes:
            show_wrapped(f"{note.advised}: {listed(note.load_ids, _MOST_LISTED)}")
        show()


def show_flags(plan: Plan, numbers: Numbers | None = None) -> None:
    for label, lot in labelled_lots(plan, numbers):
        kind = {CommittedLot: "Committed lot", LodgedLot: "Lodged lot"}.get(type(lot), "Parcel")
        for flag in () if isinstance(lot, Lot) else lot.flags:
            show(f"{kind} {label} stands, but {flag}")


def show_changes(changes: Changes, currency: str, *, prices_known: bool = True) -> None:
    causes = [f"{money(changes.from_prices, currency, signed=True)} from prices"] if prices_known else []
    causes.append(f"{money(changes.from_reblending, currency, signed=True)} from reblending")
    if changes.from_commits:
        causes.append(f"{money(changes.from_commits, currency, signed=True)} from commits")
    if changes.from_outlets:
        causes.append(f"{money(changes.from_outlets, currency, signed=True)} from bids and contracts")
    moved = counted(len(changes.moved), "load") if changes.moved else "no load"
    show(f"Change {money(changes.total, currency, signed=True)}: {', '.join(causes)}; {moved} moved.")
    for move in changes.moved[:_MOST_LISTED]:
        show_wrapped(f"{move.load_id}: {_place(move.before)} -> {_place(move.after)}")
    if len(changes.moved) > _MOST_LISTED:
        show_wrapped(f"and {len(changes.moved) - _MOST_LISTED} more")
    show_sale_changes(changes.sales)
    for title, load_ids in (("New loads", changes.added), ("Loads gone", changes.removed)):
        if load_ids:
            show_wrapped(f"{title}: {listed(load_ids, _MOST_LISTED)}")


def _place(tonnes_by_grade: Mapping[str, Decimal]) -> str:
    return " and ".join(f"{tonnes:.2f} t in {grade}" for grade, tonnes in tonnes_by_grade.items()) or "no lot"


def _show_lot(number: int | str, lot: Lot, standard: Standard | None, currency: str) -> None:
    within = "".join(f", {tag} {value}" for tag, value in lot.within.items())
    show(f"Lot {number}: {lot.tonnes:,} t of {lot.grade}{within}")
    if len(lot.parts) <= _MOST_LISTED:
        sources = [f"{part.load_id} ({part.tonnes} t of {part.from_grade})" for part in lot.parts]
    else:
        sources = [
            f"{count} of {grade}" for grade, count in Counter(p.from_grade for p in lot.parts).most_common()
        ]
    show_wrapped("loads:", sources)
    grade = next((each for each in standard.grades if each.name == lot.grade), None) if standard else None
    limits = standard.average_limits(grade) if standard and grade else []
    width = max(map(len, lot.quality), default=0)
    averages = []
    for attribute, average in lot.quality.items():
        edges = [f"{_SIGNS[side]}{_plain(edge)}" for name, side, edge in limits if name == attribute]
        averages.append(f"{attribute:{width}} {average:>8f} {' '.join(edges)}")
    if averages:
        show_wrapped("averages, and their limits:" if limits else "averages:")
        show_columns(averages)
    if lot.binding:
        worths = [
            f"{each.attribute} {_SIGNS[each.side]}{_plain(each.limit)} ({money(each.worth, currency)})"
            for each in lot.binding
        ]
        show_wrapped("limits that bind, and what 0.1 of each is worth:", worths)
    show()


def _plain(number: Decimal) -> str:
    return f"{number.normalize():f}"


def _show_lots(plan: Plan, currency: str, numbers: Numbers | None) -> None:
    rows = []
    for label, lot in labelled_lots(plan, numbers):
        tonnes = sum(part.tonnes for part in lot.parts)
        uplift = money(lot.uplift, currency) if isinstance(lot, Lot) else state_of(lot, plan, numbers)
        price = "" if isinstance(lot, LodgedLot) else money(lot.price, currency)
        rows.append((label, lot.grade, len(lot.parts), f"{tonnes:,.2f}", price, uplift))
    headings = ("Lot", "Grade", "Loads", "Tonnes", "Price", "Uplift")
    show_table(headings, rows, right=headings[2:])
    show_flags(plan, numbers)
    show()


def _distance_from_bound(plan: Plan, currency: str) -> str:
    gap = plan.upper_bound - plan.uplift
    if gap <= Decimal("0.01"):
        return "That is the upper bound: no valid plan earns more."
    share = (
        (100 * gap / plan.upper_bound).quantize(Decimal("0.01"), ROUND_CEILING)
        if plan.upper_bound > 0
        else 100
    )
    return (
        f"At most {money(gap, currency)} ({share}%) below the best: "
        f"no valid plan earns more than the bound of {money(plan.upper_bound, currency)}."
    )
