"""The short names by which a person knows a plan's lots and parcels, in the report and in its files."""

import re
from collections.abc import Mapping, Sequence

from wheatblend_schemas.names import code_key
from wheatblend_schemas.plans import Blend, CommittedLot, LodgedLot, Lot, Parcel, Plan, Proposal, lot_id

Entry = Lot | CommittedLot | LodgedLot | Parcel
Numbers = Mapping[str, int | str]
"""Labels in place of the usual ones, by lot id, commit id or lodge id."""
LETTERS = {"lots": "", "committed": "C", "lodged": "L", "parcels": "P"}
"""What stands before the number, for each of a plan's lists."""


def labelled_lots(plan: Plan, numbers: Numbers | None = None) -> list[tuple[int | str, Entry]]:
    """Proposed lots are 1, 2...; then committed C1, lodged L1, parcels P1."""
    return [
        ((numbers or {}).get(_name_of(entry), f"{letter}{place}" if letter else place), entry)
        for kind, letter in LETTERS.items()
        for place, entry in enumerate(getattr(plan, kind), start=1)
    ]


def labels_to_keep(file: Proposal, written: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Of the labels `written` for each of its lists. One that has a label such as "A" is just counted."""
    kept: dict[str, str] = {}
    for kind, letter in LETTERS.items():
        labels = [label.removesuffix(".0") for label in written[kind]]
        counted = [f"{letter}{place}" for place in range(1, len(labels) + 1)]
        if labels != counted and all(re.match(rf"{letter}\d", label) for label in labels):
            kept |= dict(zip(map(_key_of, getattr(file, kind)), labels, strict=True))
    return kept


def label_in(file: Plan | Proposal, lot: Blend, usual: object) -> str:
    """What the file calls one of its lots."""
    return (file.labels if isinstance(file, Proposal) else {}).get(_key_of(lot), str(usual))


def numbers_in(file: Proposal, plan: Plan) -> Numbers:
    """The file's own labels, for the plan that its lots make."""
    labels = {_name_of(entry): label_in(file, entry, usual) for usual, entry in labelled_lots(plan)}
    return {name: int(label) if re.fullmatch(r"\d{1,9}", label) else label for name, label in labels.items()}


def _name_of(entry: Entry) -> str:
    return id_of(entry) or getattr(entry, "commit_id", "")


def _key_of(lot: Blend) -> str:
    """A lot that is read from a table has no id, and its grade is spelt as someone typed it."""
    if isinstance(lot, CommittedLot | LodgedLot | Parcel):
        return _name_of(lot)
    return lot_id(code_key(lot.grade), lot.parts)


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
