"""A plan as a file to hand in: JSON, CSV with a row for each ticket, or a workbook that adds the lots."""

import csv
import io
import json
import os
import shutil
from collections.abc import Sequence
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import Literal

from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files.plans.labels import Numbers
from wheatblend_schemas.files.plans.reading import as_text, read_plan
from wheatblend_schemas.files.plans.tables import Cell, Cover, Grid, sheets, tickets
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot, Parcel, Plan, Proposal, lot_id
from wheatblend_schemas.source import Source

Form = Literal["csv", "json", "xlsx"]
MEDIA_TYPES: dict[Form, str] = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def export_plan(
    plan: Plan,
    form: Form,
    loads: Sequence[Load] = (),
    warning: str | None = None,
    cover: Cover | None = None,
    numbers: Numbers | None = None,
) -> bytes:
    """The file's bytes. With `loads`, tables also list each load's results and the tonnes in no lot.

    A `warning` stands first in JSON and in a workbook, and on every row of a CSV.
    """
    if form == "json":
        text = plan.model_dump_json(indent=1)
        return (f'{{\n "warning": {json.dumps(warning)},{text[1:]}\n' if warning else f"{text}\n").encode()
    if form == "xlsx":
        first: dict[str, Grid] = {"Warning": [["warning"], [warning]]} if warning else {}
        return _workbook(first | sheets(plan, loads, cover, numbers), cover)
    headings, *rows = tickets(plan, loads, numbers)
    if warning:
        headings, rows = [*headings, "warning"], [[*row, warning] for row in rows or [[None] * len(headings)]]
    return to_csv([headings, *rows])


def form_of(path: Path) -> Form:
    """The form that a file's name asks for."""
    form = path.suffix.lower().removeprefix(".")
    if form not in MEDIA_TYPES:
        raise InputError(f"{path}: a plan's file must end in .csv, .json or .xlsx")
    return form


def write_plan(plan: Plan, path: str | os.PathLike[str], loads: Sequence[Load] = ()) -> Path | None:
    """Write a plan as CSV, JSON or Excel, by the ending of `path`. Give `loads` to list every ticket.

    If the file there records a sale or a lodged lot that this plan lacks, a copy of it is kept beside it
    first, and the copy's path is returned. So it is if the file cannot be read as a plan.
    """
    return write_numbered_plan(plan, Path(path), loads, None)


def write_numbered_plan(
    plan: Plan, path: Path, loads: Sequence[Load], numbers: Numbers | None
) -> Path | None:
    data = export_plan(plan, form_of(path), loads, numbers=numbers)
    # The file may be the only record of committed lots, so a failed write must leave it whole.
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        copy = _keep_copy(target) if _would_lose_sales(target, plan) else None
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError(f"{path}: {error.strerror}") from None
    return copy


def _would_lose_sales(target: Path, plan: Plan) -> bool:
    if not (target.is_file() and target.stat().st_size):
        return False
    try:
        return not _sales_in(read_plan(Source.open(target))) <= _sales_in(plan)
    except InputError:
        return True


def _sales_in(plan: Plan | Proposal) -> set[tuple[object, ...]]:
    sold: list[CommittedLot | Parcel] = [*plan.committed, *plan.parcels]
    sales = {(sale.commit_id, lot_id("", sale.parts), sale.price) for sale in sold}
    return {*sales, *((lot.lodge_id, lot_id("", lot.parts)) for lot in plan.lodged)}


def _keep_copy(target: Path) -> Path:
    names = (target.with_stem(f"{target.stem}.kept-{number}") for number in count(1))
    return Path(shutil.copy2(target, next(name for name in names if not name.exists())))


def to_csv(grid: Grid) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in grid)
    # Excel reads a CSV as UTF-8 only if it is marked, and the mark trips other programs.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return as_text(cell) if isinstance(cell, str) else cell


def _printed_heading(cover: Cover) -> str:
    """Excel takes 255 characters, and reads an & as the start of a code."""
    grower, market = (name[:45].replace("&", "&&") for name in (cover.grower, cover.market))
    return f"&L{grower}, {market}&R{cover.date}, {cover.currency}"


def _workbook(grids: dict[str, Grid], cover: Cover | None) -> bytes:
    from xlsxwriter import Workbook

    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        text, amount = book.add_format({"num_format": "@"}), book.add_format({"num_format": "#,##0.00"})
        for name, grid in grids.items():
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
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(0)
            if cover:
                sheet.set_header(_printed_heading(cover))
                if name == "Summary" and "Warning" not in grids:
                    sheet.activate()
    return file.getvalue()
