"""A table found in a file, and the problems and notices gathered while it is read."""

import copy
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.sheets.cells import MAX_CELLS, Row, Sheet, is_blank, why_broken
from wheatblend_schemas.files.tables.headings import are_units, with_units
from wheatblend_schemas.files.tables.layout import TableLayout
from wheatblend_schemas.files.tables.numbers import Number, decimal_marks, parse_number
from wheatblend_schemas.names import key, words
from wheatblend_schemas.remedies import Message, Remedy
from wheatblend_schemas.values import MAX_NAME_LENGTH

MAX_PROBLEMS = 1000
_RULE = re.compile(r"[-=_:+* ]*|```\w*")
YES, NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


class Column(NamedTuple):
    position: int
    heading: str

    def of(self, row: Row) -> str:
        return row.cells[self.position]


class Headings(NamedTuple):
    texts: list[str]
    first: int
    last: int
    """With `first`, their place among a sheet's rows."""


class ColumnUse(NamedTuple):
    """How a column was read."""

    heading: str
    used_as: str | None
    example: str


class Table:
    """The rows under a row of headings. Reading goes on past a fault, and `finish` reports them all."""

    def __init__(self, name: str, sheet: Sheet, headings: Headings, layout: TableLayout) -> None:
        self.name, self.layout = name, layout
        self.notices: list[str] = []
        self.uses: dict[Column, str] = {}
        """What the columns that are no field have been read as."""
        self._problems: dict[object, tuple[int, str]] = {}
        self._marks: dict[Column, set[str]] = {}
        self.title = [" ".join(filter(None, row.cells)) for row in sheet.rows[: headings.first]]
        heads = sheet.rows[headings.first : headings.last + 1]
        self.heading_row = heads[0].number
        repeats = [list(filter(None, head.cells)) for head in heads]
        below = [
            row
            for row in sheet.rows[headings.last + 1 :]
            if not _RULE.fullmatch("".join(row.cells)) and list(filter(None, row.cells)) not in repeats
        ]
        texts = headings.texts
        if len(below) * len(texts) > MAX_CELLS:
            raise InputError(f"{name}: there are more than {MAX_CELLS} cells")
        if below and are_units(below[0].cells):
            texts = with_units(texts, below.pop(0).cells)
        self.columns = [Column(x, " ".join(text.split())) for x, text in enumerate(texts)]
        self.rows = self._squared(below, sheet.separator)
        self.fields = self._fields(layout)
        if hidden := [row.number for row in self.rows if row.number in sheet.hidden]:
            self.notice(f"hidden in the workbook, but read like the others: {rows_listed(hidden)}")

    def part(self, rows: list[Row]) -> "Table":
        """A table of some of the rows, whose notices and faults from here on are its own."""
        part = copy.copy(self)
        part.rows, part.notices, part.uses = rows, list(self.notices), dict(self.uses)
        part.fields, part._problems = dict(self.fields), dict(self._problems)
        return part

    def fault(self, row: Row | None, cause: str, column: Column | None = None) -> None:
        """Only the first fault of a cell is kept, since the others follow from it."""
        place = self.name + (f", row {row.number}" if row else "")
        place += f", column {quote(column.heading)}" if column else ""
        problem = Message(f"{place}: ", cause)
        cell = (row.number, column) if row and column else problem
        self._problems.setdefault(cell, (row.number if row else 0, problem))
        if len(self._problems) >= MAX_PROBLEMS:
            self.finish()

    def notice(self, *pieces: str | Remedy) -> None:
        self.notices.append(Message(f"{self.name}: ", *pieces))

    def finish(self) -> None:
        if self._problems:
            raise InputError(*(text for _, text in sorted(self._problems.values(), key=lambda each: each[0])))

    def naming(self, name: str, heading: str | None = None) -> Remedy:
        """The remedy of naming a column. An empty heading says that there is none."""
        choices = tuple(each.heading for each in self.columns if each.heading) if heading != "" else ()
        return Remedy("column", heading, self.layout.option_name(name), choices)

    def waiving(self, column: Column) -> Remedy:
        """The remedy of passing over a column."""
        return self.naming("_".join(words(column.heading)) or column.heading, "")

    def doubt(self, column: Column, cause: str, *way_out: str | Remedy) -> None:
        """Refuse to pass over a column that may matter, until the user says what it is."""
        waiver = (", or" if way_out else "if it does not matter,") + " ignore the column with "
        self.fault(None, Message(f"{cause}; ", *way_out, waiver, self.waiving(column)), column)

    def refuse_broken_cells(self, rows: Iterable[Row], columns: Iterable[Column]) -> None:
        wanted = list(columns)
        for row in rows:
            for column in wanted:
                if (text := column.of(row)).startswith("#") and (cause := why_broken(text)):
                    self.fault(row, cause, column)

    def adopt(self, field: str, fits: Callable[[Column], bool]) -> None:
        """Take a column for a field that no heading names, if its cells show that it is the one."""
        if field in self.fields or field in self.layout.given:
            return
        if found := [column for column in self.free_columns() if fits(column)]:
            self.fields[field] = self.choose(field, found)

    def values(self, column: Column, rows: Iterable[Row] | None = None) -> list[str]:
        """The different cells of a column, in order and without blanks."""
        cells = dict.fromkeys(map(column.of, self.rows if rows is None else rows))
        return [cell for cell in cells if not is_blank(cell)]

    def free_columns(self) -> list[Column]:
        """Those that nothing has been read from, and that the user has not said to pass over."""
        return [each for each in self.other_columns() if each not in self.uses and each not in self._waived]

    def account_for_columns(self) -> tuple[ColumnUse, ...]:
        """How each column was read. One notice names those that hold something and were not used."""
        names = self.uses | {column: name for name, column in self.fields.items()}
        uses = [
            ColumnUse(each.heading, names.get(each), str(next(filter(None, map(each.of, self.rows)), "")))
            for each in self.columns
        ]
        if unused := [
            quote(use.heading) if use.heading else f"column {x} (no heading)"
            for x, use in enumerate(uses, start=1)
            if use.example and not use.used_as
        ]:
            self.notice(f"columns not used: {listed(unused, 40)}")
        return tuple(use._replace(example=use.example[:MAX_NAME_LENGTH]) for use in uses if use.heading)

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
        if not is_blank(text) and text not in YES + NO:
            self.fault(row, f"{quote(text)} must be yes or no", self.fields[field])
        return text in YES

    def parse(self, row: Row, column: Column, piece: str = "", *, whole: bool = False) -> Number:
        """The number in a cell or a piece of it, or ValueError. Other cells settle what `1,234` means."""
        return parse_number(piece or column.of(row), lambda: self._marks_for(column, whole), whole=whole)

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
            pick = self.naming(name)._replace(choices=tuple(column.heading for column in filled))
            choice = Message(", or choose with ", pick) if self.layout.takes_names else ""
            cause = Message(f"columns {both} could each be {name}; delete one", choice)
            self.fault(Row(self.heading_row, []), cause)
        return filled[0]

    def lacks(self, name: str, *why: str | Remedy) -> None:
        """Report a column that is needed and missing."""
        others = {key(column.heading): column.heading for column in self.other_columns()}
        guess = next((others[near] for near in get_close_matches(key(name), others, n=1)), None)
        way_out = Message("name it with ", self.naming(name, guess)) if self.layout.takes_names else ""
        there = listed((quote(each.heading) for each in self.columns), 30)
        cause = Message(f"no column for {name} among {there}; ", way_out or f"head it {name}", *why)
        self.fault(Row(self.heading_row, []), cause)

    @cached_property
    def _waived(self) -> set[Column]:
        """Those passed over by their heading, and those of a field that the user has placed elsewhere."""
        usual = replace(self.layout, given={}).claims([column.heading for column in self.columns])
        displaced = {self.columns[x] for name in self.layout.given for x in usual.get(name, ())}
        return displaced | {column for column in self.columns if self.layout.is_waived(column.heading)}

    def _marks_for(self, column: Column, whole: bool) -> set[str]:
        if column not in self._marks:
            self._marks[column] = decimal_marks(map(column.of, self.rows))
        return self._marks[column] or (set() if whole else self._all_marks)

    @cached_property
    def _all_marks(self) -> set[str]:
        names = [self.fields.get(field) for field in ("load_id", "grade", "grower", "lot")]
        return decimal_marks(each.of(row) for each in self.columns if each not in names for row in self.rows)

    def _fields(self, layout: TableLayout) -> dict[str, Column]:
        headings = [column.heading for column in self.columns]
        claims = layout.claims(headings)
        if "tonnes" in claims:
            # Beside a net weight these are only a check, which any one of them will serve.
            claims |= {name: claims[name][:1] for name in ("gross", "tare") if name in claims}
        self.fields = {
            name: self.choose(name, [self.columns[x] for x in found]) for name, found in claims.items()
        }
        for name, heading in layout.given.items():
            if heading and name not in claims:
                there = listed(map(quote, headings), 30)
                cause = (
                    f": there is no column {quote(heading)}, only {there}; the heading comes after the name"
                )
                self.fault(None, Message(self.naming(name, heading), cause))
        for name in (missing := layout.missing(headings, claims)):
            if not layout.given.get(name):
                self.lacks(name)
        if missing:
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
