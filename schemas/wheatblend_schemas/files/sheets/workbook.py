"""Reading a workbook's sheets as their cells are shown."""

import io
import zipfile
from datetime import date, time
from decimal import Decimal

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.sheets.cells import MAX_COLUMNS, MAX_ROWS, Exact, Row, Sheet, clean
from wheatblend_schemas.files.sheets.xlsx import Shown, survey
from wheatblend_schemas.source import Source

MAX_UNPACKED_BYTES = 100 * 2**20
MAX_CELLS = 5_000_000


def read_sheets(source: Source) -> list[Sheet]:
    """The sheet that was asked for, or else each visible one."""
    try:
        return _read_sheets(source)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A damaged file can fail anywhere in zipfile, the XML parser or calamine, whose panics are no Exception.
    except BaseException as error:
        raise InputError(
            f"{source.name}: the workbook is damaged or locked ({quote(error)}); save it again, or as CSV"
        ) from None


def _read_sheets(source: Source) -> list[Sheet]:
    shown: dict[str, Shown] = {}
    if source.data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source.name}: the workbook unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB"
            )
        shown = survey(archive)
    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if source.sheet is None:
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    elif not (names := [each.name for each in sheets if each.name.casefold() == source.sheet.casefold()]):
        there = ", ".join(quote(each.name) for each in sheets)
        raise InputError(f"{source.name}: there is no sheet {quote(source.sheet)}, only {there}")
    return [_read_sheet(source, book, name, shown.get(name, Shown())) for name in names]


def _read_sheet(source: Source, book: CalamineWorkbook, name: str, shown: Shown) -> Sheet:
    # calamine fills the whole rectangle, so one stray cell far away would take all the memory there is.
    _check_size(source, name, shown.height, shown.width)
    sheet = book.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    _check_size(source, name, last_row + 1, last_column + 1)
    grid = sheet.to_python(skip_empty_area=False)
    rows = [
        Row(y + 1, [_text(value, shown.marks.get((y, x), "")) for x, value in enumerate(values)])
        for y, values in enumerate(grid)
    ]
    # A cell merged down a column, such as one site over its tickets, holds for each of its rows.
    for (top, x), (bottom, _) in sheet.merged_cell_ranges or ():
        if x <= last_column:
            for row in rows[top + 1 : bottom + 1]:
                row.cells[x] = rows[top].cells[x]
    return Sheet(rows, name=name)


def _check_size(source: Source, name: str, height: int, width: int) -> None:
    if height > MAX_ROWS or width > MAX_COLUMNS or height * width > MAX_CELLS:
        raise InputError(
            f"{source.name}, sheet {quote(name)}: {height} rows by {width} columns is too large; "
            f"the most is {MAX_ROWS} rows, {MAX_COLUMNS} columns and {MAX_CELLS} cells"
        )


def _text(value: object, mark: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        # A spreadsheet keeps 15 digits; any more are the noise of binary fractions.
        number = Decimal(f"{value:.15g}")
        if mark == "%":
            return Exact(f"{number.scaleb(2):f}%")
        return Exact(f"{number:f}".zfill(len(mark) if mark.startswith("0") else 0))
    if isinstance(value, date | time):
        return value.isoformat()
    return clean(str(value)) or (mark if mark.startswith("#") else "")
