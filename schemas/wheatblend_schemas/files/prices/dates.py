"""When the price on a row starts and ends, by every column that says so and by the sheet's title."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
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
        "|last|cut ?off|lapses|(?:date|valid|good|period|delivery|window) to|^to$|deliver(?:y)? by"
        "|(?:bid|offer) close"
    ),
    "period": any_of("period|window|delivery|month|shipment|valid|validity|dates"),
}
_ANOTHER_DATE = any_of(
    "payment|paid|futures|updated?|changed?|price$|bid$|site|point|location|terms|week|^last$"
)
_OF_RECORD = any_of(
    r"^(?:(?:price|bid|offer|quote|contract|trade|deal|sale|report) )?(?:date|time|date ?time|timestamp|day)$"
    r"|pay\w*|paid|futures|updat\w+|chang\w+|modified|created|entered|issued?|posted|published|quoted|signed"
    "|as (?:at|of)|sold|week"
)
"""Dates that say when something was done, and set no term."""
_A_DATE = re.compile(r"\d|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)
_TO = re.compile(r"\s+(?:-|to|until)\s+|\s*[–—]\s*|(?<=\d{4})-(?=\d\d?/|[a-z])", re.IGNORECASE)
_AN_END = re.compile(
    r"\b(?:(?:valid|good|firm) (?:until|till|to)|(?:expires?|(?:bids?|offers?|prices) close|closes)"
    r"(?: on| at)?):? (.*\d.*)",
    re.IGNORECASE,
)
_AN_HOUR = re.compile(r"\d\d?([:.]\d\d)? ?[ap]m|\d\d?:\d\d", re.IGNORECASE)
_A_START = re.compile(r"\b(?:from|effective|starts?|starting):? (\d.*)", re.IGNORECASE)
_OPEN_ENDED = any_of("gtc|open|ongoing|never|no expiry|until filled|immediate|now|prompt")


class Window(NamedTuple):
    starts: datetime | None = None
    ends: datetime | None = None
    zone_assumed: bool = False
    """Of the end."""


class Dates:
    """A date that reads two ways is a fault only where the difference matters."""

    def __init__(
        self, table: Table, rows: Sequence[Row], remarks: Sequence[str], now: datetime, *, keeps_ends: bool
    ) -> None:
        """`remarks` are the lines above and below the table, whose dates hold for every row."""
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
        self._starts_of_all = list(self._starts_in(() if "starts" in table.layout.given else remarks))
        self._ends_of_all = list(self._ends_in(() if "expires" in table.layout.given else remarks))
        self._doubt_other_dates(rows)

    def _starts_in(self, remarks: Sequence[str]) -> Iterator[datetime]:
        for found in filter(None, map(_A_START.search, remarks)):
            with suppress(ValueError):  # `from 3 buyers` is no date.
                start = readings(found[1].strip(" .)"), self._orders)[0].start
                # A list that is effective today may come from a time zone that is a day ahead.
                if start > self._now + timedelta(days=1):
                    yield start

    def _ends_in(self, remarks: Sequence[str]) -> Iterator[tuple[datetime, bool]]:
        table = self._table
        for found in filter(None, map(_AN_END.search, remarks)):
            if not re.search(r"\d", _AN_HOUR.sub("", found[1])):
                table.notice(f"{quote(found[0])} names no day, so no end is taken from it")
                continue
            try:
                period = self._period(found[1].strip(" .)"), "expires")
                yield period.end, period.zone_assumed
            except ValueError as error:
                cause = f"outside the table, {error}, or ignore it with "
                table.fault(None, Message(cause, table.naming("expires", "")))

    def _doubt_other_dates(self, rows: Sequence[Row]) -> None:
        table = self._table
        for column in table.free_columns():
            cells = table.values(column, rows)
            if cells and not _OF_RECORD.search(phrase(column.heading)) and self._is_a_time(cells[0]):
                cause = f"{quote(cells[0])} may be when a price starts or ends"
                starts, ends = (table.naming(side, column.heading) for side in ("starts", "expires"))
                table.doubt(column, cause, "if it is, name it with ", starts, " or ", ends)

    def _is_a_time(self, text: str) -> bool:
        try:
            return bool(readings(text, self._orders))
        except ValueError:
            return False

    def window(self, row: Row) -> Window:
        """The latest of the row's starts, and the earliest of its ends."""
        starts, ends = list(self._starts_of_all), list(self._ends_of_all)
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
