"""A table found in a file, and the problems and notices gathered while it is read."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.sheets.cells import Row, Sheet, is_blank
from wheatblend_schemas.files.tables.layout import Layout
from wheatblend_schemas.files.tables.numbers import Number, decimal_marks, parse_number
from wheatblend_schemas.names import key, words
from wheatblend_schemas.values import MAX_NAME_LENGTH

_UNIT = re.compile(
    r"[(\[]?(%|t|mt|tonnes|kg|lb|kg/hl|s|sec|min|max|[a-z]{0,3}\$?/(t|mt|tonne)|\$|aud|-)[)\]]?",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_:+* ]*|```\w*")
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


class Column(NamedTuple):
    position: int
    heading: str

    def of(self, row: Row) -> str:
        return row.cells[self.position]


class Table:
    """The rows under a row of headings. Reading goes on past a fault, and `finish` reports them all."""

    def __init__(self, name: str, sheet: Sheet, heading_index: int, layout: Layout) -> None:
        self.name, self.layout = name, layout
        self.notices: list[str] = []
        self._problems: list[tuple[int, str]] = []
        self._marks: dict[Column, set[str]] = {}
        head, *below = sheet.rows[heading_index:]
        self.heading_row = head.number
        below = [row for row in below if not _RULE.fullmatch("".join(row.cells)) and not _repeats(row, head)]
        headings = head.cells
        if below and all(_UNIT.fullmatch(cell) for cell in below[0].cells if cell):
            units = {x: unit.strip("()[]-") for x, unit in enumerate(below.pop(0).cells)}
            headings = [_with_unit(text, units.get(x, "")) for x, text in enumerate(headings)]
        self.columns = [Column(x, " ".join(text.split())) for x, text in enumerate(headings)]
        self.rows = self._squared(below, sheet.separator)
        self.fields = self._fields(layout)

    def fault(self, row: Row | None, cause: str, column: Column | None = None) -> None:
        place = self.name + (f", row {row.number}" if row else "")
        place += f", column {quote(column.heading)}" if column else ""
        self._problems.append((row.number if row else 0, f"{place}: {cause}"))

    def notice(self, text: str) -> None:
        self.notices.append(f"{self.name}: {text}")

    def finish(self) -> None:
        if self._problems:
            raise InputError(*(text for _, text in sorted(self._problems, key=lambda problem: problem[0])))

    def cell(self, row: Row, field: str) -> str:
        """A field's text; empty if the table has no such column."""
        return self.fields[field].of(row) if field in self.fields else ""

    def name_in(self, row: Row, column: Column | None) -> str:
        """A cell that names something."""
        text = column.of(row) if column else ""
        if len(text) > MAX_NAME_LENGTH:
            self.fault(row, f"{quote(text)} is longer than {MAX_NAME_LENGTH} characters", column)
        return str(text[:MAX_NAME_LENGTH])

    def yes(self, row: Row, field: str) -> bool:
        text = self.cell(row, field).lower()
        if not is_blank(text) and text not in _YES + _NO:
            self.fault(row, f"{quote(text)} must be yes or no", self.fields[field])
        return text in _YES

    def parse(self, row: Row, column: Column, *, whole: bool = False) -> Number:
        """A cell's number, or ValueError. Its column settles what `1,234` means, or else the table."""
        return parse_number(column.of(row), lambda: self._marks_for(column, whole), whole=whole)

    def other_columns(self) -> list[Column]:
        return [column for column in self.columns if column.heading and column not in self.fields.values()]

    def choose(self, name: str, columns: Sequence[Column]) -> Column:
        """The column for a name. Two that differ are a fault, unless just one has the very name."""
        alike = [column for column in columns if key(column.heading) == key(name)]
        if len(alike) == 1 and alike[0].heading == name and len(columns) > 1:
            self.notice(f"{name} is read from the column of that name, not from the others like it")
            return alike[0]
        filled = [column for column in columns if any(map(column.of, self.rows))] or columns
        if any(column.of(row) != filled[0].of(row) for column in filled[1:] for row in self.rows):
            both = " and ".join(quote(column.heading) for column in filled)
            choice = f", or choose with --column {name}=HEADING" if self._can_name(name) else ""
            self.fault(Row(self.heading_row, []), f"columns {both} could each be {name}; delete one{choice}")
        return filled[0]

    def lacks(self, name: str, why: str = "") -> None:
        """Report a column that is needed and missing."""
        others = {key(column.heading): column.heading for column in self.other_columns()}
        guess = [quote(others[near]) for near in get_close_matches(key(name), others, n=1)] or ["HEADING"]
        way_out = f"name it with --column {name}={guess[0]}" if self._can_name(name) else f"head it {name}"
        there = listed((quote(each.heading) for each in self.columns), 30)
        self.fault(Row(self.heading_row, []), f"no column for {name} among {there}; {way_out}{why}")

    def _can_name(self, name: str) -> bool:
        return self.layout.nameable is None or name in self.layout.nameable

    def _marks_for(self, column: Column, whole: bool) -> set[str]:
        if column not in self._marks:
            self._marks[column] = decimal_marks(map(column.of, self.rows))
        return self._marks[column] or (set() if whole else self._all_marks)

    @cached_property
    def _all_marks(self) -> set[str]:
        names = [self.fields.get(field) for field in ("load_id", "grade", "grower", "lot")]
        return decimal_marks(each.of(row) for each in self.columns if each not in names for row in self.rows)

    def _fields(self, layout: Layout) -> dict[str, Column]:
        claims = layout.claims([column.heading for column in self.columns])
        self.fields = {
            name: self.choose(name, [self.columns[x] for x in found]) for name, found in claims.items()
        }
        for name, heading in layout.given.items():
            if heading and name not in claims:
                there = listed((quote(column.heading) for column in self.columns), 30)
                cause = f"there is no column {quote(heading)}, only {there}"
                self.fault(None, f"--column {name}={heading}: {cause}; the heading goes after the =")
        for name in layout.required:
            if name not in claims and not layout.given.get(name):
                self.lacks(name)
        if not claims.keys() >= set(layout.required):
            self.finish()
        return self.fields

    def _squared(self, rows: list[Row], separator: str) -> list[Row]:
        """The rows at the headings' width. A stray separator or quotation mark would shift cells."""
        width = len(self.columns)
        named = max(column.position for column in self.columns if column.heading) + 1
        usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else width
        squared, short = [], []
        for row in rows:
            filled = sum(map(bool, row.cells))
            if separator and any("\n" in cell and cell.count(separator) >= named - 1 for cell in row.cells):
                self.fault(row, "a quotation mark is left open, and swallows the rows after it")
            elif separator and len(row.cells) > width and (any(row.cells[width:]) or usual == width):
                self.fault(
                    row,
                    f"{len(row.cells)} cells under {width} headings; "
                    f"put quotation marks around any cell that holds {separator!r}",
                )
            else:
                squared.append(Row(row.number, row.cells + [""] * (width - len(row.cells))))
                if len(row.cells) < named and filled > 2:
                    short.append(row.number)
        if short:
            self.notice(f"fewer cells than headings, so the last are taken as blank: {rows_listed(short)}")
        return squared


def listed(things: Iterable[object], most: int = 8) -> str:
    """The first few of some things, and how many more there are."""
    texts = [str(thing) for thing in things]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def rows_listed(numbers: Sequence[int]) -> str:
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"


def _with_unit(heading: str, unit: str) -> str:
    return f"{heading} ({unit})" if unit and unit.casefold() not in words(heading) else heading


def _repeats(row: Row, head: Row) -> bool:
    """Whether a row is the headings again, as at the top of each page or of a second export pasted below."""
    return list(filter(None, row.cells)) == list(filter(None, head.cells))
