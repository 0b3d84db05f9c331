"""Finding the table in a file: its sheet or its separator, and the row of headings under any title."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.sheets.cells import Sheet
from wheatblend_schemas.files.sheets.delimited import SEPARATORS, cut
from wheatblend_schemas.files.tables.headings import joined
from wheatblend_schemas.files.tables.layout import TableLayout
from wheatblend_schemas.files.tables.table import Headings, Table
from wheatblend_schemas.names import UNIT_WORDS, key, words
from wheatblend_schemas.remedies import Message, Remedy
from wheatblend_schemas.source import Source

TITLE_ROWS = 50
"""The headings are looked for this far down."""
_NUMBER = re.compile(r"[-+$\s]*[\d.,\s]*\d[\s%]*")
_LONGEST_HEADING = 200


class _Start(NamedTuple):
    fit: tuple[bool, int, int]
    headings: Headings
    sheet: Sheet


def find_table(source: Source, layout: TableLayout) -> Table:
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
    table = Table(source.name, cut(source.name, text, best.sheet.separator), best.headings, layout)
    if not source.is_unicode:
        cells = (cell for row in table.rows for cell in row.cells)
        if example := next((cell for cell in cells if not cell.isascii()), None):
            table.notice(f"read as Windows-1252; if {quote(example)} looks wrong, save the file as UTF-8")
    return table


def _in_workbook(source: Source, layout: TableLayout) -> Table:
    from wheatblend_schemas.files.sheets.workbook import read_sheets

    starts = [_start(sheet, layout) for sheet in read_sheets(source)]
    fitting = [start for start in starts if start.fit[0]]
    fitting = [start for start in fitting if key(start.sheet.name) == layout.kind] or fitting
    if len(fitting) > 1:
        names = [start.sheet.name for start in fitting]
        raise InputError(
            Message(
                f"{source.name}: sheets {' and '.join(map(quote, names))} each hold {layout.kind}; ",
                "put them on one sheet, or choose one, as with ",
                Remedy("sheet", names[0], choices=tuple(names)),
            )
        )
    best = max(fitting or starts, key=lambda start: start.fit, default=None)
    if best is None or not best.fit[2]:
        raise _no_table(source, layout)
    name = f"{source.name}, sheet {quote(best.sheet.name)}" if len(starts) > 1 else source.name
    return Table(name, best.sheet, best.headings, layout)


def _start(sheet: Sheet, layout: TableLayout) -> _Start:
    """The row or pair of rows that is most like the headings, and the first of those that are equally so."""
    starts = [_Start(_fit(each.texts, layout), each, sheet) for each in _possible_headings(sheet)]
    complete = [start for start in starts if start.fit[0] and start.fit[2] > 1]
    if complete:
        return max(complete, key=lambda start: start.fit)
    return max(
        starts, key=lambda start: start.fit[1:], default=_Start((False, 0, 0), Headings([], 0, 0), sheet)
    )


def _possible_headings(sheet: Sheet) -> list[Headings]:
    """One row comes before two, unless the upper of the two gives a unit that would be lost."""
    rows = [
        row.cells if all(len(cell) <= _LONGEST_HEADING for cell in row.cells) else []
        for row in sheet.rows[:TITLE_ROWS]
    ]
    found = []
    for y, cells in enumerate(rows):
        found.append(Headings(cells, y, y))
        if y and any(rows[y - 1][1:]) and any(cells) and not any(_NUMBER.fullmatch(cell) for cell in cells):
            has_unit = not UNIT_WORDS.isdisjoint(words(" ".join(rows[y - 1])))
            found.insert(len(found) - has_unit, Headings(joined(rows[y - 1], cells), y - 1, y))
    return found


def _fit(headings: list[str], layout: TableLayout) -> tuple[bool, int, int]:
    # Most of these rows are data, and skipping their numbers makes the search several times quicker.
    texts = [cell for cell in headings if not cell.replace(".", "").isdigit()]
    if layout.is_grade and any(map(_NUMBER.fullmatch, headings)):
        layout = replace(layout, is_grade=None)  # A row of data may have two grades in it too.
    return *layout.fit(texts), len(set(headings) - {""})


def _no_table(source: Source, layout: TableLayout) -> InputError:
    return InputError(
        f"{source.name}: found no table of {layout.kind}; it needs a row of headings with "
        f"{' and '.join(layout.required)}, in columns or between commas, semicolons or tabs"
    )
