"""A plan laid out as tables: one of tickets, which can be read back, and others for people."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.files.plans.labels import Entry, Numbers, id_of, labelled_lots, lot_labels, state_of
from wheatblend_schemas.files.plans.reading import FORMAT, UNBLENDED
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot, LodgedLot, Lot, Parcel, Plan, Sold

Cell = str | int | Decimal | None
Grid = list[list[Cell]]


class Cover(NamedTuple):
    """Whose plan this is, for a file that is handed in."""

    grower: str
    market: str
    time: datetime
    currency: str

    @property
    def date(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M %Z}"


def sheets(
    plan: Plan, loads: Sequence[Load], cover: Cover | None = None, numbers: Numbers | None = None
) -> dict[str, Grid]:
    found = {"Lots": _lots(plan, numbers), "Tickets": tickets(plan, loads, numbers)}
    if plan.sales is not None:
        found |= {"Sales": _sales(plan), "Nominations": _nominations(plan, numbers)}
    if plan.contracts:
        found["Contracts"] = _contracts(plan)
    return found | {"Summary": _summary(plan, cover)}


def tickets(plan: Plan, loads: Sequence[Load], numbers: Numbers | None = None) -> Grid:
    """A row for each part of each lot and parcel, then one for each load's tonnes that are in none."""
    by_id = {load.load_id: load for load in loads}
    attributes = list(dict.fromkeys(name for load in loads for name in load.quality))
    tags = list(dict.fromkeys(name for lot in plan.lots for name in lot.within))
    notes = {each: note.advised for note in (*plan.left_alone, *plan.left_out) for each in note.load_ids}
    selling = _SellingColumns(plan)

    def details(load_id: str, note: str | None) -> list[Cell]:
        quality, tagged = (by_id[load_id].quality, by_id[load_id].tags) if load_id in by_id else ({}, {})
        return [*map(tagged.get, tags), *map(quality.get, attributes), note, FORMAT]

    headings = ["lot", "lot_grade", "load_id", "tonnes", "received_grade", "lot_price", "commit_id"]
    grid: Grid = [[*headings, *selling.headings, *tags, *attributes, "note", "format"]]
    taken: defaultdict[str, Decimal] = defaultdict(Decimal)
    for label, lot in labelled_lots(plan, numbers):
        price = None if isinstance(lot, LodgedLot) else lot.price
        commit_id = lot.commit_id if isinstance(lot, CommittedLot | Parcel) else None
        for part in lot.parts:
            if not (isinstance(lot, Parcel) and lot.lodge_id):
                taken[part.load_id] += part.tonnes
            if isinstance(lot, Sold):
                taken[part.load_id] -= lot.settled.get(part.load_id, 0)
            row: list[Cell] = [label, lot.grade, part.load_id, part.tonnes, part.from_grade, price, commit_id]
            grid.append(row + selling.cells(lot, part.load_id, part.tonnes) + details(part.load_id, None))
    for load in loads:
        if (rest := load.tonnes - taken[load.load_id]) > 0:
            note = notes.get(load.load_id, "the rest of a split load")
            row = [None, None, load.load_id, rest, load.grade, None, None]
            grid.append(row + selling.cells(None, load.load_id, rest) + details(load.load_id, note))
    return grid


class _SellingColumns:
    """The columns of the tickets that only a plan with outlets, sales or lodged lots has."""

    def __init__(self, plan: Plan) -> None:
        sold: list[Sold] = [*plan.committed, *plan.parcels]
        needed = {
            "sell_to": plan.sales is not None,
            "sold_to": any(sold.outlet for sold in plan.committed)
            or any(sold.outlet for sold in plan.parcels),
            "lodge_id": bool(plan.lodged),
            "parcel_of": bool(plan.parcels),
            "held_at_sale": any(sale.balances for sale in sold),
            "sold_before_sale": any(then.sold_tonnes for sale in sold for then in sale.balances.values()),
            "settled": any(sale.settled for sale in sold),
        }
        self.headings = [heading for heading, is_needed in needed.items() if is_needed]
        self._nominated: defaultdict[tuple[str, str | None], list[tuple[str, Decimal]]] = defaultdict(list)
        for sale in plan.sales or ():
            for ticket in sale.tickets:
                self._nominated[ticket.load_id, ticket.lot].append((sale.outlet or "", ticket.tonnes))

    def cells(self, lot: Entry | None, load_id: str, tonnes: Decimal) -> list[Cell]:
        cells: dict[str, Cell] = {}
        if isinstance(lot, CommittedLot | Parcel):
            cells["sold_to"] = lot.outlet
            cells["settled"] = lot.settled.get(load_id)
            if then := lot.balances.get(load_id):
                cells |= {"held_at_sale": then.tonnes, "sold_before_sale": then.sold_tonnes}
        elif shares := self._nominated.get((load_id, id_of(lot) if lot else None)):
            whole = shares[0][1] == tonnes
            cells["sell_to"] = shares[0][0] if whole else "; ".join(f"{to} {share} t" for to, share in shares)
        if isinstance(lot, LodgedLot):
            cells["lodge_id"] = lot.lodge_id
        if isinstance(lot, Parcel):
            cells["parcel_of"] = lot.lodge_id or UNBLENDED
        return [*map(cells.get, self.headings)]


def _lots(plan: Plan, numbers: Numbers | None) -> Grid:
    attributes = list(dict.fromkeys(name for lot in plan.lots for name in lot.quality))
    tags = list(dict.fromkeys(name for lot in plan.lots for name in lot.within))
    grid: Grid = [
        ["lot", "grade", "tickets", "tonnes", "price", "value", "uplift", *tags, *attributes, "note"]
    ]
    for label, lot in labelled_lots(plan, numbers):
        tonnes = sum((part.tonnes for part in lot.parts), Decimal(0))
        row: list[Cell] = [label, lot.grade, len(lot.parts), tonnes]
        if isinstance(lot, Lot):
            row += [
                lot.price,
                lot.value,
                lot.uplift,
                *map(lot.within.get, tags),
                *map(lot.quality.get, attributes),
            ]
        else:
            row += [None, None] if isinstance(lot, LodgedLot) else [lot.price, round(tonnes * lot.price, 2)]
            row += [
                None,
                *[None] * len(tags + attributes),
                "; ".join((state_of(lot, plan, numbers), *lot.flags)),
            ]
        grid.append(row)
    return grid


def _sales(plan: Plan) -> Grid:
    fields = ("outlet", "kind", "buyer", "grade", "site", "tonnes", "price", "value")
    return _fields_of(plan.sales or (), fields)


def _contracts(plan: Plan) -> Grid:
    fields = ("contract_id", "buyer", "tonnes", "delivered", "planned", "short", "washout")
    return _fields_of(plan.contracts or (), fields)


def _fields_of(records: Iterable[object], fields: Sequence[str]) -> Grid:
    return [[*fields], *([getattr(record, field) for field in fields] for record in records)]


def _nominations(plan: Plan, numbers: Numbers | None) -> Grid:
    """Its headings are not those of the tickets, so that it is never taken for them when read back."""
    labels = lot_labels(plan, numbers)
    grid: Grid = [["outlet", "buyer", "sold_as", "site", "nominate", "nominated_tonnes", "from_lot", "price"]]
    for sale in plan.sales or ():
        for ticket in sale.tickets:
            lot = labels[ticket.lot] if ticket.lot else None
            grid.append(
                [
                    sale.outlet,
                    sale.buyer,
                    sale.grade,
                    sale.site,
                    ticket.load_id,
                    ticket.tonnes,
                    lot,
                    sale.price,
                ]
            )
    return grid


def _summary(plan: Plan, cover: Cover | None) -> Grid:
    whose: Grid = [
        [name, None, getattr(cover, name)] for name in ("grower", "market", "date", "currency") if cover
    ]
    values: Grid = [
        ["value", plan.value, "all the sales, less washouts"],
        ["value unblended", plan.value_unblended, "the most that could be had with no more lots"],
    ]
    assumed: Grid = [["loads with an assumption", len(note.load_ids), note.reason] for note in plan.assumed]
    return [
        ["item", "amount", "note"],
        *whose,
        ["uplift", plan.uplift, "net of fees"],
        ["fees", plan.fees],
        ["upper bound", plan.upper_bound, "no valid plan earns more"],
        ["splits", plan.splits],
        *(values if plan.sales is not None else ()),
        *assumed,
    ]
