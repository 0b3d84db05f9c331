"""The program that turns a workbook into rows of text. `workbook.py` runs it in a process of its own."""

import io
import pickle
import sys
import zipfile
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from importlib.util import find_spec

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.sheets.cells import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Exact, Row, Sheet, clean
from wheatblend_schemas.files.sheets.ods import survey_ods
from wheatblend_schemas.files.sheets.shown import PERCENT, TIME, Shown
from wheatblend_schemas.files.sheets.workbook import MAX_MEMORY_BYTES, MAX_SECONDS, damaged, too_large
from wheatblend_schemas.files.sheets.xlsx import survey_xlsx
from wheatblend_schemas.source import MAX_FILE_BYTES, Source

MAX_SHEETS = 100


def main() -> None:
    """From a pickled Source on standard input, to its pickled sheets or an InputError on standard output."""
    if find_spec("resource"):  # Windows has no such limits.
        _limit_memory_and_time()
    source: Source = pickle.load(sys.stdin.buffer)
    answer: list[Sheet] | InputError
    try:
        answer = _read_sheets(source)
    except InputError as error:
        answer = error
    except MemoryError:
        raise
    # A damaged file can fail anywhere in zipfile, the XML parser or calamine, whose panics are no Exception.
    except BaseException as error:
        # calamine has a limit on cells of its own, but no class for the error.
        answer = too_large(source) if "limit exceeded" in str(error) else damaged(source, error)
    pickle.dump(answer, sys.stdout.buffer)


def _limit_memory_and_time() -> None:
    import resource

    limits = {
        resource.RLIMIT_AS: MAX_MEMORY_BYTES,
        resource.RLIMIT_CPU: MAX_SECONDS,
        resource.RLIMIT_CORE: 0,
    }
    for kind, most in limits.items():
        with suppress(ValueError):  # A lower limit is in force already.
            resource.setrlimit(kind, (most, most))


def _read_sheets(source: Source) -> list[Sheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    grids, cells = {}, 0
    for name in _sheet_names(source, book):
        grids[name] = book.get_sheet_by_name(name)
        height, width = (last + 1 for last in grids[name].end or (0, 0))
        cells += height * width
        if height > MAX_ROWS or width > MAX_COLUMNS or cells > MAX_CELLS:
            raise InputError(
                f"{source.name}, sheet {quote(name)}: {height} rows by {width} columns is too large; "
                f"the most is {MAX_ROWS} rows, {MAX_COLUMNS} columns, and {MAX_CELLS} cells in all sheets"
            )
    shown = _survey(source, list(grids))
    sheets = [_read_sheet(name, grid, shown.get(name, Shown())) for name, grid in grids.items()]
    if sum(sum(map(len, row.cells)) for sheet in sheets for row in sheet.rows) > MAX_FILE_BYTES:
        raise InputError(f"{source.name}: the workbook holds more than {MAX_FILE_BYTES // 2**20} MB of text")
    return sheets


def _sheet_names(source: Source, book: CalamineWorkbook) -> list[str]:
    """The sheet that was asked for, or else each visible one."""
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if len(sheets) > MAX_SHEETS:
        raise InputError(f"{source.name}: there are {len(sheets)} sheets; the most is {MAX_SHEETS}")
    if source.sheet is None:
        return [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if names := [each.name for each in sheets if each.name.casefold() == source.sheet.casefold()]:
        return names
    there = ", ".join(quote(each.name) for each in sheets)
    raise InputError(f"{source.name}: there is no sheet {quote(source.sheet)}, only {there}")


def _survey(source: Source, names: list[str]) -> dict[str, Shown]:
    """Empty for the binary kinds, .xls and .xlsb."""
    if not source.data.startswith(b"PK"):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if "xl/workbook.xml" in archive.namelist():
        return survey_xlsx(archive, names)
    return survey_ods(archive) if "content.xml" in archive.namelist() else {}


def _read_sheet(name: str, grid: CalamineSheet, shown: Shown) -> Sheet:
    broken = {place: mark for place, mark in shown.marks.items() if mark.startswith("#")}
    rows = {
        y: [_text(value, shown.marks.get((y, x), "")) for x, value in enumerate(values)]
        for y, values in enumerate(grid.to_python(skip_empty_area=False))
        if values.count("") < len(values)
    }
    for (y, x), mark in broken.items():
        if y in rows and x < MAX_COLUMNS:
            rows[y] += [""] * (x + 1 - len(rows[y]))
            rows[y][x] = mark
    # A cell merged down a column, such as one site over its tickets, holds for each of its rows.
    last_row = max(rows, default=0)
    for (top, x), (bottom, _) in grid.merged_cell_ranges or ():
        for y in range(top + 1, min(bottom, last_row) + 1):
            if top in rows and y in rows and x < min(len(rows[top]), len(rows[y])):
                rows[y][x] = rows[top][x]
    return Sheet([Row(y + 1, cells) for y, cells in rows.items()], name, hidden=frozenset(shown.hidden))


@lru_cache(maxsize=2**16, typed=True)
def _text(value: object, mark: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        # A spreadsheet keeps 15 digits; any more are the noise of binary fractions.
        number = Decimal(f"{value:.15g}")
        if mark == PERCENT:
            return Exact(f"{number.scaleb(2):f}%")
        return Exact(f"{number:f}".zfill(len(mark) if mark.startswith("0") else 0))
    if type(value) is date and mark == TIME:
        # calamine gives midnight as a bare date, and a bid that ends on a date lasts through that day.
        return datetime.combine(value, time()).isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    return clean(str(value))


if __name__ == "__main__":
    main()
