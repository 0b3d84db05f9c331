"""When the price on a row starts and ends, by every column that says so and by the sheet's title."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.statuses import any_of, phrase
from wheatblend_schemas.files.tables.table import Column, Table
from wheatblend_schemas.files.tables.times import Period, day_orders, readings
from wheatblend_schemas.remedies import Message

Side = Literal["starts", "expires", "period"]

_HEADINGS: dict[Side, re.Pattern[str]] = {
    "starts": any_of(r"starts?|starting|from|begins?|commenc\w+|opens|opening|open date|effective|first"),
    "expires": any_of(
        r"ends?|ending|until|till?|exp|expir\w+|closes|closing|close date|deadline|due|through|thru|finish"
        "|last|cut ?off|lapses|(?:date|valid|period|delivery|window) to|^to$|deliver(?:y)? by"
    ),
    "period": any_of("period|window|delivery|month|shipment|valid|validity|dates"),
}
_ANOTHER_DATE = any_of(
    "payment|paid|futures|updated?|changed?|price$|bid$|site|point|location|terms|week|^last$"
)
_A_DATE = re.compile(r"\d|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)
_TO = re.compile(r"\s+(?:-|to|until)\s+|\s*[–—]\s*|(?<=\d{4})-(?=\d\d?/|[a-z])", re.IGNORECASE)
_AN_END = re.compile(
    r"\b(?:(?:valid|good|firm) (?:until|till|to)|expires?(?: on| at)?):? (.*\d.*)", re.IGNORECASE
)
_OPEN_ENDED = any_of("gtc|open|ongoing|never|no expiry|until filled|immediate|now|prompt")


class Window(NamedTuple):
    starts: datetime | None = None
    ends: datetime | None = None
    zone_assumed: bool = False
    """Of the end."""


class Dates:
    """A date that reads two ways is a fault only where the difference matters."""

    def __init__(self, table: Table, rows: Sequence[Row], now: datetime, *, keeps_ends: bool) -> None:
        self._table, self._now, self._keeps_ends = table, now, keeps_ends
        self._columns: dict[Column, Side] = {
            table.fields[side]: side for side in _HEADINGS if side in table.fields
        }
        for column in table.free_columns():
            heading = phrase(column.heading)
            side = next((side for side, pattern in _HEADINGS.items() if pattern.search(heading)), None)
            is_ours = side and not _ANOTHER_DATE.search(heading) and table.layout.given.get(side) != ""
            if side and is_ours and any(map(_A_DATE.search, table.values(column, rows))):
                self._columns[column] = table.uses[column] = side
        self._orders = day_orders(cell for column in table.columns for cell in table.values(column))
        self._read: dict[str, list[Period]] = {}
        self._ends_of_all = []
        for found in filter(
            None, map(_AN_END.search, table.title if "expires" not in table.layout.given else ())
        ):
            try:
                period = self._period(found[1].strip(" .)"), "expires")
                self._ends_of_all.append((period.end, period.zone_assumed))
            except ValueError as error:
                table.fault(
                    None,
                    Message(f"above the headings, {error}, or ignore it with ", table.naming("expires", "")),
                )

    def window(self, row: Row) -> Window:
        """The latest of the row's starts, and the earliest of its ends."""
        starts, ends = [], list(self._ends_of_all)
        for column, side, text in self._cells(row):
            try:
                period = self._period(text, side)
            except ValueError as error:
                cause = Message(f"{error}, or ignore the column with ", self._table.waiving(column))
                self._table.fault(row, cause, column)
                continue
            starts += [period.start] if side == "starts" else []
            ends += [(period.end, period.zone_assumed)] if side == "expires" else []
        return Window(max(starts, default=None), *min(ends, default=(None, False)))

    def _cells(self, row: Row) -> Iterator[tuple[Column, Side, str]]:
        for column, side in self._columns.items():
            text = column.of(row)[:100]
            if is_blank(text) or (
                not _A_DATE.search(text) and (side == "period" or _OPEN_ENDED.search(phrase(text)))
            ):
                continue
            if side != "period":
                yield column, side, text
                continue
            first, *later = _TO.split(text, maxsplit=1)
            # One day under `Valid` or `Delivery` is a last day. A month is a start too.
            if later or not re.search(r"\b\d\d?(st|nd|rd|th)?\b.*\d", first):
                yield column, "starts", first
            yield column, "expires", later[0] if later else first

    def _period(self, text: str, side: Side) -> Period:
        if text not in self._read:
            self._read[text] = readings(text, self._orders)
        first, *others = self._read[text]
        if others and ((side == "expires" and self._keeps_ends) or first.start <= self._now < others[-1].end):
            both = f"{first.start.date()} or {others[-1].start.date()}"
            raise ValueError(f"{quote(text)} could be {both}; write it as one of those")
        return first
