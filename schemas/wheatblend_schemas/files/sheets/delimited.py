"""Cutting a text file into cells."""

import csv
import io
import re
from itertools import islice

from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files.sheets.cells import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, Sheet, clean

SEPARATORS = ",;\t|"
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


def cut(name: str, text: str, separator: str, most_rows: int | None = None) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    number, count = 1, 0
    try:
        for cells in islice(reader, most_rows):
            if any(cells[MAX_COLUMNS:]):
                raise InputError(f"{name}, row {number}: there are more than {MAX_COLUMNS} columns")
            if number > MAX_ROWS:
                raise InputError(f"{name}: there are more than {MAX_ROWS} rows")
            if (count := count + len(cells)) > MAX_CELLS:
                raise InputError(f"{name}: there are more than {MAX_CELLS} cells")
            rows.append(Row(number, [_unwrapped(clean(cell)) for cell in cells[:MAX_COLUMNS]]))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {number}: a cell is too long; is a quotation mark left open?"
        ) from None
    return Sheet(rows, separator=separator)


def _unwrapped(cell: str) -> str:
    """Portals write `="007"` so that a spreadsheet keeps the zeros."""
    kept = _KEPT_AS_TEXT.fullmatch(cell) if cell.startswith("=") else None
    return kept[1].strip() if kept else cell
