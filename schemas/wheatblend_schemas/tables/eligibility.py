"""Which rows of a ticket export are loads that one grower may blend, and why the others are not."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from wheatblend_schemas.errors import quote
from wheatblend_schemas.names import key, words
from wheatblend_schemas.tables.cells import Row, is_blank
from wheatblend_schemas.tables.table import Column, Table, listed

_WHEAT = frozenset(("wheat", "wht", "wh", "w", "whe", "durum", "blé", "ble", "weizen", "trigo"))
_AVAILABLE = re.compile(
    r"avail(able)?(forsale)?|un(sold|allocated|committed|contracted|priced)|not(yet)?sold|warehous(e|ed|ing)"
    r"|(in)?(stored?|storage|stock|warehouse)|onhand|open|ok|active|delivered|received|accepted|free"
    r"|complete(d)?|confirmed|final"
)
_GONE = re.compile(
    r"sold.*|.*sold|transferred|traded|(cr)?optimi[sz]ed|contracted|allocated|committed|nominated|outturned"
    r"|blocked|cancell?ed|void(ed)?|reversed|rejected|deleted|unavailable|notavailable"
)


class RowLeftOut(NamedTuple):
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
    for field in ("sold", "optimised"):
        if table.yes(row, field):
            return f"already {field}", True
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
            groups[key(column.of(row))].append(row)
    if len(groups) > 1:
        found = listed(
            f"{quote(column.of(first))} (from row {first.number})" for first, *_ in groups.values()
        )
        unmatched = f", and {quote(wanted)} is not just one of them" if wanted else ""
        cause = (
            f"there are {len(groups)} {noun}s, whose loads may not be blended together: {found}{unmatched}"
        )
        table.fault(None, f"{cause}; choose one with --{noun}", column)
    if len(groups) != 1:
        return None, {}
    ((chosen, (first, *_)),) = groups.items()
    if wanted and not _is_named(first, columns, wanted):
        table.notice(f"the only {noun} in it is {quote(column.of(first))}, taken to be {quote(wanted)}")
    several = len({key(column.of(row)) for row in live if not is_blank(column.of(row))} - {chosen}) > 0
    return str(column.of(first)), {
        row.number: f"no {noun} is given"
        if is_blank(column.of(row))
        else f"the {noun} is {quote(column.of(row))}"
        for row in rows
        if key(column.of(row)) != chosen and (several or not is_blank(column.of(row)))
    }


def _is_named(row: Row, columns: Sequence[Column], wanted: str | None) -> bool:
    return bool(wanted) and any(key(column.of(row)) == key(wanted or "") for column in columns)
