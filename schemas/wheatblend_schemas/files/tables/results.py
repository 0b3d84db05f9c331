"""A column of test results, or of limits on them."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal

from wheatblend_schemas.attributes import Attribute
from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank, why_broken
from wheatblend_schemas.files.tables.table import Column, Table, rows_listed

_LARGEST_FRACTION = Decimal("0.3")
_BOUNDS = {
    "max": re.compile(r"(?:<=?|=<|≤|less than|under|below)\s*(.+)", re.IGNORECASE),
    "min": re.compile(r"(?:>=?|=>|≥|more than|greater than|over|above)\s*(.+)|(.*\d)\s*\+", re.IGNORECASE),
}
"""By the side of a limit that such a result can be held to: `<2.5` meets any maximum that 2.5 does."""
_BY_THE_BUSHEL = re.compile(r"lbs? ?/ ?bu", re.IGNORECASE)


def read_results(
    table: Table,
    column: Column,
    attribute: Attribute,
    rows: Sequence[Row],
    *,
    needed: bool = True,
    sides: Collection[str] | None = None,
) -> dict[int, Decimal]:
    """The results by row number; a blank has none. Words are a fault only in a column that is `needed`.

    `sides` are those on which the attribute is limited. Without them, `<2.5` is no number.
    """
    units = {"", *(unit.lower().replace(" ", "") for unit in attribute.units)}
    units.update(re.findall(r"[(\[]([^)\]]+)", column.heading.lower().replace(" ", "")))
    results: dict[int, Decimal] = {}
    unreadable: list[int] = []
    bounds: dict[bool, list[Row]] = {True: [], False: []}
    # Results repeat a great deal, so each spelling is read once.
    known: dict[tuple[type, str], Decimal] = {}
    for row in rows:
        text = column.of(row)
        if (result := known.get((type(text), text))) is not None:
            results[row.number] = result
            continue
        if is_blank(text):
            continue
        side, figure = _as_bound(text) if sides is not None else ("", text)
        try:
            number = table.parse(row, column, figure)
            if number.currency or number.unit not in units:
                raise ValueError(f"{quote(text)} is not a result for {attribute.name}")
        except ValueError as error:
            if needed:
                cause = f"{error}; give {attribute.name} as a number, or leave it blank"
                table.fault(row, why_broken(text) or cause, column)
            unreadable.append(row.number)
            continue
        if reason := attribute.why_impossible(number.value):
            table.fault(row, reason, column)
        elif side:
            is_safe = set(sides or ()) == {side}
            bounds[is_safe].append(row)
            results.update({row.number: number.value} if is_safe else {})
        else:
            results[row.number] = known[type(text), text] = number.value
    for is_safe, found in bounds.items():
        if found:
            fate = "is taken at that figure, its safe side" if is_safe else "counts as untested"
            where = rows_listed([row.number for row in found])
            table.notice(f"{attribute.name} such as {quote(column.of(found[0]))} {fate}: {where}")
    if results and unreadable:
        table.notice(f"{attribute.name} is not a number, so counts as untested: {rows_listed(unreadable)}")
    if "kg/hl" in attribute.units and _BY_THE_BUSHEL.search(column.heading):
        table.notice(f"{attribute.name} is in lb/bu and is not converted, so loads and limits must both be")
    _check_sizes(table, column, attribute, results)
    return results


def _as_bound(text: str) -> tuple[str, str]:
    """The side and the figure in a result such as `<2.5`. A plain result has no side."""
    for side, form in _BOUNDS.items():
        if match := form.fullmatch(text[:100]):
            return side, next(filter(None, match.groups()))
    return "", text


def _check_sizes(table: Table, column: Column, attribute: Attribute, results: dict[int, Decimal]) -> None:
    unusual = {number: result for number, result in results.items() if attribute.is_unusual(result)}
    if not unusual or attribute.usual is None:
        return
    example = max(unusual.values())
    if "%" in attribute.units and len(unusual) == len(results) and 0 < example <= _LARGEST_FRACTION:
        # Scaling this column alone would leave the likes of screenings a hundred times too small.
        cause = f"{attribute.name} of {example} looks like a fraction; write percentages, as {example:%}"
        table.fault(None, f"{cause}, in this column and any like it", column)
    low, high = attribute.usual
    table.notice(
        f"{attribute.name} is outside the usual {low} to {high}, as {example}: {rows_listed([*unusual])}"
    )
