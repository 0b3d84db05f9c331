"""Finding the table in a file: its sheet or its separator, and the row of headings under any title."""

import re
from contextlib import suppress
from typing import NamedTuple

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.sheets.cells import Row, Sheet
from wheatblend_schemas.files.sheets.delimited import SEPARATORS, cut
from wheatblend_schemas.files.tables.layout import Layout
from wheatblend_schemas.files.tables.table import Table
from wheatblend_schemas.names import key
from wheatblend_schemas.source import Source

TITLE_ROWS = 50
"""The headings are looked for this far down."""
_LONGEST_HEADING = 200


class _Start(NamedTuple):
    fit: tuple[bool, int, int]
    row: int
    sheet: Sheet


def find_table(source: Source, layout: Layout) -> Table:
    if source.is_workbook:
        return _in_workbook(source, layout)
    text = source.text()
    if re.match(r"\s*(<[!?a-zA-Z]|\{\s*\"|\[\s*\{)", text):
        raise InputError(f"{source.name}: the file is a web page, XML or JSON; save it as CSV or Excel")
    starts = []
    for separator in filter(text.__contains__, SEPARATORS):
        # What is wrong under one separator may be right under another.
        with suppress(InputError):
            starts.append(_start(cut(source.name, text, separator, TITLE_ROWS), layout))
    best = max(starts, key=lambda start: start.fit, default=None)
    if best is None or best.fit[2] < 2:
        cut(source.name, text, SEPARATORS[0], TITLE_ROWS)
        raise _no_table(source, layout)
    table = Table(source.name, cut(source.name, text, best.sheet.separator), best.row, layout)
    if not source.is_unicode:
        cells = (cell for row in table.rows for cell in row.cells)
        if example := next((cell for cell in cells if not cell.isascii()), None):
            table.notice(f"read as Windows-1252; if {quote(example)} looks wrong, save the file as UTF-8")
    return table


def _in_workbook(source: Source, layout: Layout) -> Table:
    from wheatblend_schemas.files.sheets.workbook import read_sheets

    starts = [_start(sheet, layout) for sheet in read_sheets(source)]
    fitting = [start for start in starts if start.fit[0]]
    fitting = [start for start in fitting if key(start.sheet.name) == layout.kind] or fitting
    if len(fitting) > 1:
        names = [start.sheet.name for start in fitting]
        raise InputError(
            f"{source.name}: sheets {' and '.join(map(quote, names))} each hold {layout.kind}; "
            f"put them on one sheet, or choose one as in '{source.name}#{names[0]}'"
        )
    best = max(fitting or starts, key=lambda start: start.fit, default=None)
    if best is None or not best.fit[2]:
        raise _no_table(source, layout)
    name = f"{source.name}, sheet {quote(best.sheet.name)}" if len(starts) > 1 else source.name
    return Table(name, best.sheet, best.row, layout)


def _start(sheet: Sheet, layout: Layout) -> _Start:
    """The row that is most like the headings, and the first of those that are equally so."""
    starts = [_Start(_fit(row, layout), y, sheet) for y, row in enumerate(sheet.rows[:TITLE_ROWS])]
    complete = [start for start in starts if start.fit[0] and start.fit[2] > 1]
    if complete:
        return max(complete, key=lambda start: start.fit)
    return max(starts, key=lambda start: start.fit[1:], default=_Start((False, 0, 0), 0, sheet))


def _fit(row: Row, layout: Layout) -> tuple[bool, int, int]:
    if any(len(cell) > _LONGEST_HEADING for cell in row.cells):
        return False, 0, 0
    # Most of these rows are data, and skipping their numbers makes the search several times quicker.
    texts = [cell for cell in row.cells if not cell.replace(".", "").isdigit()]
    return *layout.fit(texts), sum(map(bool, row.cells))


def _no_table(source: Source, layout: Layout) -> InputError:
    return InputError(
        f"{source.name}: found no table of {layout.kind}; it needs a row of headings with "
        f"{' and '.join(layout.required)}, in columns or between commas, semicolons or tabs"
    )
