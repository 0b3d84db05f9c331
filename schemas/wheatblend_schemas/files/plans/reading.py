"""Reading a plan back, as JSON or as a table with a row for each ticket, perhaps after a person's edits."""

import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from wheatblend_schemas.documents import is_document, read_document
from wheatblend_schemas.errors import InputError, describe, quote
from wheatblend_schemas.files.plans.labels import LETTERS, labels_to_keep
from wheatblend_schemas.files.sheets.cells import Row
from wheatblend_schemas.files.tables.finding import find_table
from wheatblend_schemas.files.tables.layout import TableLayout
from wheatblend_schemas.files.tables.table import Table
from wheatblend_schemas.files.tables.totals import is_total_label
from wheatblend_schemas.files.tables.weights import Weights
from wheatblend_schemas.names import code_key
from wheatblend_schemas.plans import Blend, Plan, Proposal, are_edited
from wheatblend_schemas.sales import Figure
from wheatblend_schemas.source import Source
from wheatblend_schemas.values import MAX_LOAD_TONNES

FORMAT = 1
UNBLENDED = "unblended"
"""In `parcel_of`, in place of a lodged lot's id."""
_FORMAT_AS_WRITTEN = ("1", "1.0")
TICKETS = TableLayout(
    "tickets",
    {
        "lot": ("lot, lot no, lot number, lot id",),
        "grade": ("lot grade, new grade", "grade"),
        "load_id": ("load id, ticket, ticket no, ticket number",),
        "tonnes": ("tonnes",),
        "from_grade": ("received grade",),
        "price": ("lot price",),
        "commit": ("commit id",),
        "outlet": ("sold to",),
        "sell_to": ("sell to",),
        "lodge": ("lodge id",),
        "parcel_of": ("parcel of",),
        "held_then": ("held at sale",),
        "sold_then": ("sold before sale",),
        "settled": ("settled",),
        "format": ("format",),
    },
    required=("load_id", "tonnes", "grade"),
)
_SHARE = re.compile(r" [\d.]{1,12} t(?:; |$)")
_FORMULA = re.compile(r"'*[=+\-@]")

Model = TypeVar("Model", bound=BaseModel)


class _StatedLot(Blend):
    lot_id: str | None = None


class StatedPlan(Proposal):
    """What a file claims for its lots, which may be false."""

    lots: tuple[_StatedLot, ...]
    upper_bound: Decimal | None = None
    value: Figure | None = None
    value_unblended: Figure | None = None


def as_text(name: str) -> str:
    """A name for a CSV cell. A spreadsheet would run `=1+1` as a formula, but shows `'=1+1` as text."""
    return f"'{name}" if _FORMULA.match(name) else name


def read_plan(source: Source) -> Proposal:
    """The lots in a plan's file. Whether they are valid is for the verifier to say."""
    return read_plan_and_outlets(source)[0]


def read_plan_and_outlets(source: Source) -> tuple[Proposal, list[str]]:
    """With the ids of the bids and contracts that the plan proposes to sell to."""
    if not is_document(source):
        table = find_table(source, TICKETS)
        lists = _read_tickets(source, table)
        plan = _validated(Proposal, source, lists)
        written = {kind: [lot["label"] for lot in lots] for kind, lots in lists.items()}
        return plan.model_copy(update={"labels": labels_to_keep(plan, written)}), _nominated(source, table)
    plan = _validated(Proposal, source, _document(source))
    outlets = list(dict.fromkeys(sale.outlet for sale in plan.sales or () if sale.outlet))
    if plan.sales and are_edited(read_stated_plan(source).lots):
        plan = plan.model_copy(update={"sales": None})
    return plan, outlets


def read_stated_plan(source: Source) -> StatedPlan:
    """The figures that a file gives. A table gives none."""
    return _validated(StatedPlan, source, _document(source) if is_document(source) else {"lots": []})


def _validated(model: type[Model], source: Source, document: dict[str, Any]) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError(*(f"{source.name}: {line}" for line in describe(error))) from None


def read_valued_plan(source: Source) -> Plan | None:
    """The whole plan with its figures, if the file has them and its lots have not been edited since."""
    try:
        plan = Plan.model_validate(_document(source)) if is_document(source) else None
    except ValidationError:
        return None
    if plan is None or are_edited(plan.lots):
        return None
    figures = [plan.uplift, plan.fees, *(each for lot in plan.lots for each in (lot.uplift, lot.tonnes))]
    if any(abs(each) > 10**15 for each in figures) or any(lot.tonnes <= 0 for lot in plan.lots):
        return None
    rounding = Decimal(len(plan.lots) + 1) / 100
    if plan.sales is None:
        return (
            plan if abs(sum(lot.uplift for lot in plan.lots) - plan.fees - plan.uplift) <= rounding else None
        )
    return plan if _sales_add_up(plan) else None


def _sales_add_up(plan: Plan) -> bool:
    sales, fills = plan.sales or (), plan.contracts or ()
    if plan.value is None or plan.value_unblended is None:
        return False
    figures = [plan.value, plan.value_unblended, *(fill.washout for fill in fills)]
    if any(
        abs(each) > 10**15 for each in (*figures, *(n for sale in sales for n in (sale.tonnes, sale.price)))
    ):
        return False
    takings = sum(sale.tonnes * sale.price for sale in sales) - sum(fill.washout for fill in fills)
    errors = takings - plan.value, plan.value - plan.value_unblended - plan.fees - plan.uplift
    return all(abs(error) <= Decimal(len(fills) + 2) / 100 for error in errors)


def _document(source: Source) -> dict[str, Any]:
    """The plan in a file, which may be a published event or its data, as `watch --json` prints."""
    document = read_document(source)
    for wrapper in ("data", "plan"):
        if "lots" not in document and isinstance(document.get(wrapper), dict):
            document = document[wrapper]
    if str(version := document.pop("format", FORMAT)) not in _FORMAT_AS_WRITTEN:
        raise InputError(f"{source.name}: {_newer(version)}")
    for lot in (lot for kind in LETTERS for lot in _objects(document.get(kind))):
        for part in _objects(lot.get("parts")):
            # A person types ticket 5101 without its quotation marks.
            if type(part.get("load_id")) is int:
                part["load_id"] = str(part["load_id"])
    return document


def _objects(items: object) -> list[dict[str, Any]]:
    return [each for each in items if isinstance(each, dict)] if isinstance(items, list) else []


def _newer(version: object) -> str:
    return f"this release reads plans of format {FORMAT}, not {quote(version)}"


def _nominated(source: Source, table: Table) -> list[str]:
    """A cell has one outlet's id, or shares such as `C1 20.00 t; B1 5.50 t`."""
    names = _Names(table, escaped=not source.is_workbook)
    found = (name for row in table.rows for name in _SHARE.split(names.of(row, "sell_to")))
    return list(dict.fromkeys(filter(None, found)))


def _read_tickets(source: Source, table: Table) -> dict[str, Any]:
    names = _Names(table, escaped=not source.is_workbook)
    rows_by_lot: defaultdict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        lot, grade = names.of(row, "lot"), names.of(row, "grade")
        if not (lot or grade) or (not grade and is_total_label(lot)):
            continue
        if table.cell(row, "format") not in ("", *_FORMAT_AS_WRITTEN):
            table.fault(row, _newer(table.cell(row, "format")))
        elif not lot and "lot" in table.fields:
            table.fault(
                row, f"the grade {quote(grade)} has no lot; give the lot's number, or clear the grade"
            )
        else:
            rows_by_lot[code_key(lot or grade)].append(row)
    weights = Weights(table, table.fields["tonnes"], rows=())
    lots = [_read_lot(table, names, weights, rows) for rows in rows_by_lot.values()]
    table.finish()
    return {kind: [lot for each, lot in lots if each == kind] for kind in LETTERS}


class _Names:
    """Cells of text, as they were before `as_text`."""

    def __init__(self, table: Table, *, escaped: bool) -> None:
        self._table, self._escaped = table, escaped

    def of(self, row: Row, field: str) -> str:
        text = str(self._table.cell(row, field))
        return text[1:] if self._escaped and text.startswith("'") and _FORMULA.match(text) else text

    def shared(self, rows: Sequence[Row], field: str) -> str:
        """What the rows of a lot agree on. Only one of them need say it."""
        first, *others = [row for row in rows if self.of(row, field)] or rows
        said = self.of(first, field)
        for row in others:
            if code_key(self.of(row, field)) != code_key(said):
                cause = f"{quote(self.of(row, field))} differs from {quote(said)} in row {first.number}"
                self._table.fault(row, f"{cause}, which is in the same lot", self._table.fields[field])
        return said


def _read_lot(
    table: Table, names: _Names, weights: Weights, rows: Sequence[Row]
) -> tuple[str, dict[str, Any]]:
    """Which of a plan's lists these rows belong in, and their entry in it."""
    parts: dict[str, dict[str, Any]] = {}
    for row in rows:
        load_id, tonnes = names.of(row, "load_id"), weights.tonnes(row) or Decimal(0)
        if not load_id:
            table.fault(row, "the ticket number is missing", table.fields["load_id"])
        if not 0 <= tonnes <= MAX_LOAD_TONNES:
            table.fault(row, f"{tonnes} t is not from 0 to {MAX_LOAD_TONNES} t", table.fields["tonnes"])
        # Moving a load's rest into the lot that has its other part makes one part of the two.
        part = {"load_id": load_id, "tonnes": 0, "from_grade": names.of(row, "from_grade") or None}
        parts.setdefault(load_id, part)["tonnes"] += tonnes
    lot: dict[str, Any] = {"grade": names.shared(rows, "grade"), "parts": list(parts.values())}
    lot["label"] = names.of(rows[0], "lot")
    if not lot["grade"]:
        table.fault(rows[0], f"lot {quote(lot['label'])} has no grade", table.fields["grade"])
    commit_id, source = names.shared(rows, "commit"), names.shared(rows, "parcel_of")
    if not commit_id:
        if source:
            table.fault(rows[0], "a parcel needs a commit_id", table.fields["parcel_of"])
        lodge_id = names.shared(rows, "lodge")
        return ("lodged", lot | {"lodge_id": lodge_id}) if lodge_id else ("lots", lot)
    outlet = names.shared(rows, "outlet") or None
    lot |= {"commit_id": commit_id, "price": _read_price(table, rows), "outlet": outlet}
    lot |= _read_settlement(table, names, rows)
    if source:
        return "parcels", lot | {"lodge_id": None if source == UNBLENDED else source}
    return "committed", lot


def _read_settlement(table: Table, names: _Names, rows: Sequence[Row]) -> dict[str, Any]:
    def by_load(field: str) -> dict[str, Decimal]:
        found = {}
        for row in (row for row in rows if table.cell(row, field)):
            try:
                found[names.of(row, "load_id")] = table.parse(row, table.fields[field]).value
            except ValueError:
                table.fault(row, f"{quote(table.cell(row, field))} is not in tonnes", table.fields[field])
        return found

    held, sold = by_load("held_then"), by_load("sold_then")
    balances = {name: {"tonnes": tonnes, "sold_tonnes": sold.get(name, 0)} for name, tonnes in held.items()}
    return {"balances": balances, "settled": by_load("settled")}


def _read_price(table: Table, rows: Sequence[Row]) -> Decimal | None:
    row = next((row for row in rows if table.cell(row, "price")), rows[0])
    try:
        return table.parse(row, table.fields["price"]).value
    except (KeyError, ValueError):
        table.fault(row, f"a committed lot needs a lot_price, and has {quote(table.cell(row, 'price'))}")
        return None
