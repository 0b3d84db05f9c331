"""Which rows of a ticket export are loads that one grower may blend, and why the others are not."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.table import Column, Table, listed
from wheatblend_schemas.names import key, words

_WHEAT = frozenset(
    words("wheat wht wh w whe durum blé ble weizen trigo aph ah auh h apw asw agp hrw hrs srw")
)
_AVAILABLE = re.compile(
    r"(avail(able)?(forsale)?|un(sold|allocated|committed|contracted|priced)|not(yet)?sold|warehous(e|ed|ing)"
    r"|(in)?(stored?|storage|stock|warehouse)|onhand|open|ok|active|delivered|received|accepted|free"
    r"|complete(d)?|confirmed|final|approved|posted){1,2}"
)
_GONE = re.compile(
    r"sold.*|.*sold|transferred(out|to.*)?|traded|(cr)?optimi[sz]ed|contracted|allocated|committed|nominated"
    r"|outturned|blocked|cancell?ed|void(ed)?|reversed|rejected|deleted|unavailable|notavailable"
)
_SEASON = re.compile(r"(?:20)?(\d\d) ?[-/–] ?(?:20)?(\d\d)")
_SALE_MARKS = ("sold", "transferred", "optimised")


class LeftOutRow(NamedTuple):
    """A row of a loads file that is not among its loads."""

    row: int
    load_id: str
    """Empty for a row that is no ticket."""
    reason: str
    sold: bool = False
    """The ticket is sold, or otherwise gone, so a load known by this id can no longer be blended."""


def why_unavailable(table: Table, row: Row) -> tuple[str, bool]:
    """Why a ticket cannot be blended, if it cannot, and whether it is gone for certain."""
    crop, status = table.cell(row, "crop"), table.cell(row, "status")
    if not is_blank(crop) and _WHEAT.isdisjoint(words(re.sub(r"\d", " ", crop))):
        return f"the crop is {quote(crop)}", False
    if not is_blank(status) and not _AVAILABLE.fullmatch(key(status[:100])):
        if _GONE.fullmatch(key(status[:100])):
            return f"marked {quote(status)}", True
        return (
            f"the status {quote(status)} is not known to mean available (--column status= ignores it)",
            False,
        )
    for field in _SALE_MARKS:
        if table.yes(row, field):
            return f"already {field}", True
    return _sign_of_a_sale(table, row) if is_blank(status) else ("", False)


def _sign_of_a_sale(table: Table, row: Row) -> tuple[str, bool]:
    """With no status to go by, a sale may still show in a column of notes, or by its date or buyer."""
    if "status" not in table.layout.given:
        for column in table.columns:
            if column.of(row).lower() in _SALE_MARKS and column in table.other_columns():
                return f"marked {quote(column.of(row))} under {quote(column.heading)}", True
    if not is_blank(table.cell(row, "sale")):
        return f"{quote(table.fields['sale'].heading)} is filled in (--column sale= ignores it)", False
    return "", False


def rows_of_others(
    table: Table, rows: Sequence[Row], live: Sequence[Row], fields: Sequence[str], wanted: str | None
) -> tuple[str | None, dict[int, str]]:
    """The one grower or season of the `live` rows, and why each row of another is left out.

    The first of `fields` that is filled in tells them apart, and `wanted` may match any of the fields.
    """
    noun = fields[0]
    columns = [table.fields[field] for field in fields if field in table.fields]
    columns = [column for column in columns if not all(is_blank(column.of(row)) for row in rows)]
    if not columns:
        return None, {}
    column = columns[0]
    groups: defaultdict[str, list[Row]] = defaultdict(list)
    for row in [row for row in rows if _is_named(row, columns, wanted)] or live or rows:
        if not is_blank(column.of(row)):
            groups[_identity(column.of(row))].append(row)
    if len(groups) > 1:
        found = listed(
            f"{quote(column.of(first))} (from row {first.number})" for first, *_ in groups.values()
        )
        unmatched = f", and {quote(wanted)} is not just one of them" if wanted else ""
        cause = (
            f"there are {len(groups)} {noun}s, whose loads may not be blended together: {found}{unmatched}"
        )
        field = next(field for field in fields if table.fields.get(field) == column)
        table.fault(None, f"{cause}; choose one with --{noun}, or ignore it with --column {field}=", column)
    if len(groups) != 1:
        return None, {}
    ((chosen, (first, *_)),) = groups.items()
    if wanted and not _is_named(first, columns, wanted):
        table.notice(f"the only {noun} in it is {quote(column.of(first))}, taken to be {quote(wanted)}")
    several = len({_identity(column.of(row)) for row in live if not is_blank(column.of(row))} - {chosen}) > 0
    return str(column.of(first)), {
        row.number: f"no {noun} is given"
        if is_blank(column.of(row))
        else f"the {noun} is {quote(column.of(row))}"
        for row in rows
        if _identity(column.of(row)) != chosen and (several or not is_blank(column.of(row)))
    }


def _is_named(row: Row, columns: Sequence[Column], wanted: str | None) -> bool:
    return bool(wanted) and any(_identity(column.of(row)) == _identity(wanted or "") for column in columns)


def _identity(name: str) -> str:
    """`2025/26`, `25-26` and `2025/2026` are one season."""
    years = _SEASON.fullmatch(name)
    return f"{years[1]}/{years[2]}" if years else key(name)
