"""A column of weights, in whatever unit, as tonnes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.table import Column, Table
from wheatblend_schemas.names import words
from wheatblend_schemas.values import MAX_LOAD_TONNES

TONNE, _KILOGRAM, _POUND = Decimal(1), Decimal("0.001"), Decimal("0.00045359237")
_UNITS = {
    **dict.fromkeys(words("kg kgs kilo kilos kilogram kilograms netkg weightkg netweightkg"), _KILOGRAM),
    **dict.fromkeys(words("lb lbs pound pounds netlb netlbs"), _POUND),
    **dict.fromkeys(words("t mt tne tonne tonnes ton tons tonnage nettonnes"), TONNE),
}
_UNCONVERTED = frozenset(words("bu bus bushel bushels cwt short long q dt quintals g"))
_IMPERIAL = frozenset(words("lb lbs pounds bu bushel bushels"))
_OTHER_TONS = re.compile(r"\b(?:short|long|us|imperial) tons?\b", re.IGNORECASE)
_LIGHTEST_IN_KILOGRAMS = 500
_ONLY_THESE = "weights must be in tonnes, kg or lb"


def stated_unit(text: str) -> Decimal | None:
    """The tonnes in the unit that some words give. In `Tonnes (kg)` it is the last that counts."""
    return next((_UNITS[word] for word in reversed(words(text)) if word in _UNITS), None)


def is_unit(text: str) -> bool:
    """Whether a cell is the name of a unit of weight, even one that is not converted."""
    said = set(words(text)) - {"metric", "us"}
    return bool(said) and all(word in _UNITS or word in _UNCONVERTED for word in said)


class Weights:
    """A column's weights.

    The unit is the cell's own, or else its row's in the table's `unit` column, its heading's, or `like`.
    Failing all those, the size of the numbers in `rows` tells tonnes from kg.
    """

    def __init__(
        self, table: Table, column: Column, rows: Sequence[Row], like: Decimal | None = None
    ) -> None:
        self._table, self.column = table, column
        if not _UNCONVERTED.isdisjoint(words(column.heading)) or _OTHER_TONS.search(column.heading):
            table.fault(None, _ONLY_THESE, column)
        elif stated_unit(column.heading) is None or "tons" in words(column.heading):
            for line in filter(_OTHER_TONS.search, table.title):
                table.fault(None, f"the title says {quote(line)}, and {_ONLY_THESE}", column)
        self._stated = stated_unit(column.heading)
        unstated = [row for row in rows if is_blank(table.cell(row, "unit"))]
        self.unit = self._stated or like or self._unit_by_size(unstated)

    def tonnes(self, row: Row) -> Decimal | None:
        """None if the cell is at fault."""
        try:
            return self.parse(row)
        except ValueError as error:
            self._table.fault(row, str(error), self.column)
            return None

    def parse(self, row: Row) -> Decimal:
        text = self.column.of(row)
        if is_blank(text):
            raise ValueError("the weight is missing")
        unit = self._unit_of(row)
        number = self._table.parse(row, self.column, whole=unit != TONNE)
        if number.currency or (number.unit and number.unit not in _UNITS):
            raise ValueError(f"{quote(text)} is not a weight in tonnes, kg or lb")
        return number.value * _UNITS.get(number.unit, unit)

    def _unit_of(self, row: Row) -> Decimal:
        if is_blank(text := self._table.cell(row, "unit")):
            return self.unit
        source = f"{quote(self._table.fields['unit'].heading)} says {quote(text)}"
        unit = stated_unit(text)
        if unit is None or not _UNCONVERTED.isdisjoint(words(text)) or "us" in words(text):
            raise ValueError(f"{source}, and {_ONLY_THESE}")
        if self._stated not in (None, unit):
            raise ValueError(f"{source}, which is not the heading's unit; correct one of them")
        return unit

    def _unit_by_size(self, rows: Sequence[Row]) -> Decimal:
        table, sizes = self._table, []
        for row in rows:
            with suppress(ValueError):
                number = table.parse(row, self.column)
                sizes += [number.value] if number.value and not number.unit else []
        if not sizes or sorted(sizes)[len(sizes) // 2] < _LIGHTEST_IN_KILOGRAMS:
            return TONNE
        elsewhere = [*table.title, *(column.heading for column in table.columns)]
        elsewhere += table.values(table.fields["unit"]) if "unit" in table.fields else []
        if sign := next((text for text in elsewhere if not _IMPERIAL.isdisjoint(words(text))), None):
            cause = f"weights such as {max(sizes)} have no unit, and {quote(sign)} suggests lb or bushels"
            table.fault(None, f"{cause}; add (kg) or (lb) to the heading", self.column)
        elif max(sizes) > MAX_LOAD_TONNES:
            heading = quote(self.column.heading)
            table.notice(f"column {heading} has no unit; weights such as {max(sizes)} are read as kg")
        else:
            cause = f"weights such as {max(sizes)} could be tonnes or kg; add (t) or (kg) to the heading"
            table.fault(None, cause, self.column)
        return _KILOGRAM
