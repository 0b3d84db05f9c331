"""The short names by which a person knows a plan's lots and parcels, in the report and in its files."""

from collections.abc import Mapping

from wheatblend_schemas.plans import CommittedLot, LodgedLot, Lot, Parcel, Plan

Entry = Lot | CommittedLot | LodgedLot | Parcel
Numbers = Mapping[str, int | str]
"""Labels in place of the usual ones, by lot id, commit id or lodge id."""


def labelled_lots(plan: Plan, numbers: Numbers | None = None) -> list[tuple[int | str, Entry]]:
    """Proposed lots are 1, 2... as in the verifier's messages; then committed C1, lodged L1, parcels P1."""
    usual: list[tuple[int | str, Entry]] = [
        *enumerate(plan.lots, start=1),
        *((f"C{number}", lot) for number, lot in enumerate(plan.committed, start=1)),
        *((f"L{number}", lot) for number, lot in enumerate(plan.lodged, start=1)),
        *((f"P{number}", parcel) for number, parcel in enumerate(plan.parcels, start=1)),
    ]
    return [
        ((numbers or {}).get(id_of(each) or getattr(each, "commit_id", ""), label), each)
        for label, each in usual
    ]


def lot_labels(plan: Plan, numbers: Numbers | None = None) -> dict[str, int | str]:
    """By the id that a sale's ticket or a parcel gives for its lot."""
    return {name: label for label, entry in labelled_lots(plan, numbers) if (name := id_of(entry))}


def id_of(entry: Entry) -> str | None:
    """The id of a lot that has tonnes still to sell."""
    return (
        entry.lot_id if isinstance(entry, Lot) else entry.lodge_id if isinstance(entry, LodgedLot) else None
    )


def state_of(entry: CommittedLot | LodgedLot | Parcel, plan: Plan, numbers: Numbers | None = None) -> str:
    """What has been done with it, in a few words."""
    if isinstance(entry, LodgedLot):
        return f"lodged, {entry.unsold:,} t unsold" if entry.unsold else "lodged, all sold"
    to = f" to {entry.outlet}" if entry.outlet else ""
    to += ", settled" if entry.is_settled else ", partly settled" if entry.settled else ""
    if isinstance(entry, CommittedLot):
        return f"committed{to}"
    source = (
        f"from {lot_labels(plan, numbers).get(entry.lodge_id, entry.lodge_id)}"
        if entry.lodge_id
        else "unblended"
    )
    return f"sold {source}{to}"
