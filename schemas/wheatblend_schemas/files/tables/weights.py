"""A column of weights, in whatever unit, as tonnes."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.table import Column, Table
from wheatblend_schemas.names import words
from wheatblend_schemas.values import MAX_LOAD_TONNES

_TONNE, _KILOGRAM, _POUND = Decimal(1), Decimal("0.001"), Decimal("0.00045359237")
_UNITS = {
    **dict.fromkeys(("kg", "kgs", "kilos", "kilograms", "netkg", "weightkg", "netweightkg"), _KILOGRAM),
    **dict.fromkeys(("lb", "lbs", "pounds"), _POUND),
    **dict.fromkeys(("t", "mt", "tonne", "tonnes", "ton", "tons", "tonnage", "nettonnes"), _TONNE),
}
_UNCONVERTED = {"bu", "bushel", "bushels", "cwt", "short", "long", "q", "dt", "quintals", "g"}
_LIGHTEST_IN_KILOGRAMS = 500


class Weights:
    """A cell's own unit comes first, then its heading's, and last what the size of the numbers shows."""

    def __init__(self, table: Table, column: Column, rows: Sequence[Row], unit: str = "") -> None:
        self._table, self._column = table, column
        said = [unit] if unit else words(column.heading)
        if not _UNCONVERTED.isdisjoint(said):
            table.fault(None, "weights must be in tonnes, kg or lb", column)
        # In `Tonnes (kg)` it is the last word that gives the unit.
        units = [_UNITS[word] for word in said if word in _UNITS]
        self._unit = units[-1] if units else self._unit_by_size(rows)

    def tonnes(self, row: Row) -> Decimal | None:
        """None if the cell is at fault."""
        try:
            return self.parse(row)
        except ValueError as error:
            self._table.fault(row, str(error), self._column)
            return None

    def parse(self, row: Row) -> Decimal:
        text = self._column.of(row)
        if is_blank(text):
            raise ValueError("the weight is missing")
        number = self._table.parse(row, self._column, whole=self._unit != _TONNE)
        if number.currency or (number.unit and number.unit not in _UNITS):
            raise ValueError(f"{quote(text)} is not a weight in tonnes, kg or lb")
        return number.value * _UNITS.get(number.unit, self._unit)

    def _unit_by_size(self, rows: Sequence[Row]) -> Decimal:
        sizes = []
        for row in rows:
            with suppress(ValueError):
                number = self._table.parse(row, self._column)
                sizes += [number.value] if number.value and not number.unit else []
        if not sizes or sorted(sizes)[len(sizes) // 2] < _LIGHTEST_IN_KILOGRAMS:
            return _TONNE
        heading = quote(self._column.heading)
        if max(sizes) > MAX_LOAD_TONNES:
            self._table.notice(f"column {heading} has no unit; weights such as {max(sizes)} are read as kg")
        else:
            cause = f"weights such as {max(sizes)} could be tonnes or kg; add (t) or (kg) to the heading"
            self._table.fault(None, cause, self._column)
        return _KILOGRAM
