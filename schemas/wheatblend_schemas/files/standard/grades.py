"""Reading the plain table of grades: a row for each, and a column for each limit."""

import re
from collections import defaultdict
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from wheatblend_schemas.attributes import Attribute, AttributeTable
from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.finding import find_table
from wheatblend_schemas.files.tables.layout import TableLayout
from wheatblend_schemas.files.tables.results import read_results
from wheatblend_schemas.files.tables.table import Column, Table, rows_listed
from wheatblend_schemas.files.tables.totals import REMARK, why_no_grade
from wheatblend_schemas.files.tables.weights import Weights
from wheatblend_schemas.names import UNIT_WORDS, key, words
from wheatblend_schemas.source import Source

GRADE_HEADINGS = ("grade, grade code", "grade name, pay grade, bin grade, wheat grade", "name, code")

GRADES = TableLayout(
    "grades",
    {
        "grade": GRADE_HEADINGS,
        "classes": ("classes, variety classes, class, variety class",),
        "closed": ("closed",),
        "cap_tonnes": ("cap tonnes, cap",),
        "price": ("price",),
    },
    required=("grade",),
)
_SIDES = {"min": "min", "minimum": "min", "max": "max", "maximum": "max"}
_SIGNS = {"≥": " min ", ">=": " min ", "≤": " max ", "<=": " max "}
_UNIT_IN_BRACKETS = re.compile(r"[(\[](?![^)\]]*\b(min|max))[^)\]]*[)\]]", re.IGNORECASE)


def read_grades(source: Source, known: AttributeTable) -> tuple[list[dict[str, Any]], list[str]]:
    """The grades as a standard's file would give them, and the notices."""
    table = find_table(source, GRADES)
    rows = _grade_rows(table)
    grades = {row.number: _grade(table, row) for row in rows}
    table.refuse_broken_cells(rows, table.fields.values())
    limits = _limit_columns(table, known)
    if not limits:
        table.fault(None, "no column is a limit; their headings are like protein_min and moisture_max")
    for (name, side), column in limits.items():
        found = read_results(table, column, _for_limits(known, name, side), rows)
        for number, limit in found.items():
            grades[number]["limits"].setdefault(name, {})[side] = limit
        if worded := [row.number for row in rows if column.of(row).strip("-–—") and is_blank(column.of(row))]:
            table.notice(f"{name}_{side} is no number, so there is no limit: {rows_listed(worded)}")
    for row in rows:
        for name, limit in grades[row.number]["limits"].items():
            for low, high in (("min", "max"), ("load_min", "load_max")):
                if limit.get(low, 0) > limit.get(high, Decimal("inf")):
                    table.fault(row, f"{name}_{low} {limit[low]} is above {name}_{high} {limit[high]}")
    table.finish()
    return list(grades.values()), table.notices


def _for_limits(known: AttributeTable, name: str, side: str) -> Attribute:
    """A limit may lie beyond any result, as a maximum of 100 does that stands for none."""
    entry = known.describe(name)
    word = side.removeprefix("load_")
    units = (*entry.units, word, *(unit + word for unit in entry.units))
    high = max(entry.possible[1], 100)
    return Attribute(name, units=units, possible=(0, high), usual=entry.usual)


def _grade_rows(table: Table) -> list[Row]:
    rows: dict[str, Row] = {}
    for row in table.rows:
        name = table.name_in(row, table.fields["grade"])
        reason = why_no_grade(row, name)
        if reason == REMARK or (reason and row is table.rows[-1]):
            table.notice(f"row {row.number} left out, {reason}: {quote(name or max(row.cells))}")
        elif not name:
            table.fault(row, "the grade's name is missing")
        elif rows.setdefault(name, row) is not row:
            table.fault(row, f"grade {quote(name)} is also in row {rows[name].number}; delete one")
    if not table.rows:
        table.fault(None, "there is no grade under the headings")
    return list(rows.values())


def _grade(table: Table, row: Row) -> dict[str, Any]:
    classes = table.cell(row, "classes")
    grade = {
        "name": str(table.cell(row, "grade")),
        "classes": [] if is_blank(classes) else re.findall(r"[^\s,;]+", classes),
        "closed": table.yes(row, "closed"),
        "limits": {},
    }
    if not is_blank(table.cell(row, "cap_tonnes")):
        grade["cap_tonnes"] = Weights(table, table.fields["cap_tonnes"], rows=()).tonnes(row)
    return grade


def _limit_columns(table: Table, known: AttributeTable) -> dict[tuple[str, str], Column]:
    found = defaultdict(list)
    for column in table.other_columns():
        if limit := limit_named(column.heading):
            entry = known.find(limit[0])
            found[entry.name if entry else limit[0], limit[1]].append(column)
        elif any(map(column.of, table.rows)):
            if _looks_like_a_rule(column.heading, known):
                table.fault(None, "not a known rule; a limit's heading ends in _min or _max", column)
            else:
                table.notice(f"column {quote(column.heading)} is no limit, and is ignored")
    return {limit: table.choose("_".join(limit), columns) for limit, columns in found.items()}


def limit_named(heading: str) -> tuple[str, str] | None:
    """The attribute and the side in `protein_load_min`, `Min. protein (%)` or `Protein ≥`."""
    for sign, word in _SIGNS.items():
        heading = heading.replace(sign, word)
    said = words(re.sub(r"(?<=[a-z])(?=(Load)?M(in|ax)(imum)?\b)", " ", _UNIT_IN_BRACKETS.sub(" ", heading)))
    bare = list(said)
    while bare and bare[-1] in UNIT_WORDS:
        bare.pop()
    if len(bare) > 1 and bare[-1] in _SIDES:
        *name, side = bare
    elif len(said) > 1 and said[0] in _SIDES:
        side, *name = said
    else:
        return None
    each_load = len(name) > 1 and name[-1] == "load"
    if each_load:
        name = name[: -2 if len(name) > 2 and name[-2] in ("per", "each") else -1]
    return "_".join(name), ("load_" if each_load else "") + _SIDES[side]


def _looks_like_a_rule(heading: str, known: AttributeTable) -> bool:
    """A misspelt limit must not be ignored, since plans would then break it."""
    said = words(heading)
    if any(known.find(" ".join(said[:count])) for count in range(1, len(said) + 1)):
        return True
    ends_like_a_side = len(said) > 1 and get_close_matches(said[-1], _SIDES, cutoff=0.65)
    holds_a_side = key(heading).endswith(tuple(_SIDES)) or not _SIDES.keys().isdisjoint(said)
    return bool(
        ends_like_a_side or holds_a_side or get_close_matches(key(heading), GRADES.fields, cutoff=0.85)
    )
