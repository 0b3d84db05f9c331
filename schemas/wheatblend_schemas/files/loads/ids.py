"""Ticket numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row
from wheatblend_schemas.files.tables.table import Table, rows_listed
from wheatblend_schemas.names import key

_SHORTENED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_FORMATTED = re.compile(r"('?\d+|[1-9]\d{0,2}([, \xa0\u202f]\d{3})+)(\.0+)?")


def read_ids(table: Table, tickets: Sequence[Row]) -> dict[int, str]:
    """By row number. Tickets that are left out are read alike, so that the service finds their loads."""
    column = table.fields["load_id"]
    ids = {row.number: table.name_in(row, column) for row in tickets}
    given = list(filter(None, ids.values()))
    if all(map(_FORMATTED.fullmatch, given)) and not all(map(str.isdigit, given)):
        # Otherwise the service would take ticket 5,101 for a new load, and count its tonnes twice.
        example = next(each for each in given if not each.isdigit())
        ids = {number: re.sub(r"\.0+$|\D", "", each) for number, each in ids.items()}
        table.notice(f"ticket numbers such as {quote(example)} are read as their digits alone")
    if key(column.heading) in ("no", "number", "#"):
        table.notice(
            f"loads are named by {quote(column.heading)}; for another, use ", table.naming("load_id")
        )
    return ids


def check_ids(table: Table, rows: Sequence[Row], ids: dict[int, str]) -> None:
    """Each load must have one of its own."""
    column, rows_by_id = table.fields["load_id"], defaultdict(list)
    for row in rows:
        if ids[row.number]:
            rows_by_id[unicodedata.normalize("NFC", ids[row.number])].append(row)
        else:
            table.fault(row, "the ticket number is missing", column)
    remedy = "a spreadsheet has shortened them, so export the file again and use it without saving it there"
    for load_id, (first, *others) in rows_by_id.items():
        if others:
            way_out = (
                remedy if _SHORTENED.fullmatch(load_id) else "give each load its own, or delete the repeat"
            )
            also = rows_listed([row.number for row in others])
            table.fault(first, f"ticket {quote(load_id)} is also in {also}; {way_out}", column)
    if shortened := next(filter(_SHORTENED.fullmatch, rows_by_id), None):
        table.notice(f"ticket numbers such as {quote(shortened)} have lost digits: {remedy}")
