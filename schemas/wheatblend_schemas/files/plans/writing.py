"""A plan as a file to hand in: JSON, CSV with a row for each ticket, or a workbook that adds the lots."""

import csv
import io
import os
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Literal

from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files.plans.reading import FORMAT, as_text
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot, Lot, Plan

Form = Literal["csv", "json", "xlsx"]
MEDIA_TYPES: dict[Form, str] = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

Cell = str | int | Decimal | None
Grid = list[list[Cell]]


def export_plan(plan: Plan, form: Form, loads: Sequence[Load] = ()) -> bytes:
    """The file's bytes. With `loads`, tables also list each load's results and the tonnes in no lot."""
    if form == "json":
        return plan.model_dump_json(indent=1).encode() + b"\n"
    tickets = _tickets(plan, loads)
    if form == "csv":
        return _csv(tickets)
    return _workbook({"Lots": _lots(plan), "Tickets": tickets, "Summary": _summary(plan)})


def form_of(path: Path) -> Form:
    """The form that a file's name asks for."""
    form = path.suffix.lower().removeprefix(".")
    if form not in MEDIA_TYPES:
        raise InputError(f"{path}: a plan's file must end in .csv, .json or .xlsx")
    return form


def write_plan(plan: Plan, path: str | os.PathLike[str], loads: Sequence[Load] = ()) -> None:
    """Write a plan as CSV, JSON or Excel, by the ending of `path`. Give `loads` to list every ticket."""
    data = export_plan(plan, form_of(Path(path)), loads)
    # The file may be the only record of committed lots, so a failed write must leave it whole.
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError(f"{path}: {error.strerror}") from None


def labelled_lots(plan: Plan) -> list[tuple[int | str, Lot | CommittedLot]]:
    """Proposed lots are numbered as the verifier's messages number them, and committed ones are C1, C2..."""
    committed = ((f"C{number}", lot) for number, lot in enumerate(plan.committed, start=1))
    return [*enumerate(plan.lots, start=1), *committed]


def _tickets(plan: Plan, loads: Sequence[Load]) -> Grid:
    by_id = {load.load_id: load for load in loads}
    attributes = list(dict.fromkeys(name for load in loads for name in load.quality))
    tags = list(dict.fromkeys(name for lot in plan.lots for name in lot.within))
    reasons = {each: note.reason for note in (*plan.left_alone, *plan.left_out) for each in note.load_ids}

    def details(load_id: str, note: str | None) -> list[Cell]:
        quality, tagged = (by_id[load_id].quality, by_id[load_id].tags) if load_id in by_id else ({}, {})
        return [*map(tagged.get, tags), *map(quality.get, attributes), note, FORMAT]

    headings = ["lot", "lot_grade", "load_id", "tonnes", "received_grade", "lot_price", "commit_id"]
    grid: Grid = [[*headings, *tags, *attributes, "note", "format"]]
    taken: defaultdict[str, Decimal] = defaultdict(Decimal)
    for label, lot in labelled_lots(plan):
        commit_id = lot.commit_id if isinstance(lot, CommittedLot) else None
        for part in lot.parts:
            taken[part.load_id] += part.tonnes
            row: list[Cell] = [
                label,
                lot.grade,
                part.load_id,
                part.tonnes,
                part.from_grade,
                lot.price,
                commit_id,
            ]
            grid.append(row + details(part.load_id, None))
    for load in loads:
        if (rest := load.tonnes - taken[load.load_id]) > 0:
            note = reasons.get(load.load_id, "the rest of a split load")
            grid.append(
                [None, None, load.load_id, rest, load.grade, None, None, *details(load.load_id, note)]
            )
    return grid


def _lots(plan: Plan) -> Grid:
    attributes = list(dict.fromkeys(name for lot in plan.lots for name in lot.quality))
    tags = list(dict.fromkeys(name for lot in plan.lots for name in lot.within))
    grid: Grid = [
        ["lot", "grade", "tickets", "tonnes", "price", "value", "uplift", *tags, *attributes, "note"]
    ]
    for label, lot in labelled_lots(plan):
        tonnes = sum((part.tonnes for part in lot.parts), Decimal(0))
        row: list[Cell] = [label, lot.grade, len(lot.parts), tonnes, lot.price]
        if isinstance(lot, Lot):
            row += [lot.value, lot.uplift, *map(lot.within.get, tags), *map(lot.quality.get, attributes)]
        else:
            row += [round(tonnes * lot.price, 2), None, *[None] * len(tags + attributes)]
            row.append("; ".join(("committed", *lot.flags)))
        grid.append(row)
    return grid


def _summary(plan: Plan) -> Grid:
    assumed: Grid = [["loads with an assumption", len(note.load_ids), note.reason] for note in plan.assumed]
    return [
        ["item", "amount", "note"],
        ["uplift", plan.uplift, "net of fees"],
        ["fees", plan.fees],
        ["upper bound", plan.upper_bound, "no valid plan earns more"],
        ["splits", plan.splits],
        *assumed,
        [
            "to edit",
            None,
            "change the Tickets sheet, the only one that is read back, and run wheatblend check",
        ],
    ]


def _csv(grid: Grid) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in grid)
    # Excel reads a CSV as UTF-8 only if it is marked, and the mark trips other programs.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return as_text(cell) if isinstance(cell, str) else cell


def _workbook(sheets: dict[str, Grid]) -> bytes:
    from xlsxwriter import Workbook

    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        text, amount = book.add_format({"num_format": "@"}), book.add_format({"num_format": "#,##0.00"})
        for name, grid in sheets.items():
            sheet = book.add_worksheet(name)
            for y, row in enumerate(grid):
                for x, cell in enumerate(row):
                    if isinstance(cell, str):
                        sheet.write_string(y, x, cell, text if y else bold)
                    elif cell is not None:
                        in_cents = isinstance(cell, Decimal) and cell.as_tuple().exponent == -2
                        sheet.write_number(y, x, cell, amount if in_cents else None)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return file.getvalue()
