"""Choosing one grower, season or site from a table that has several."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.table import Column, Table, listed
from wheatblend_schemas.names import key
from wheatblend_schemas.remedies import Message, Remedy

Noun = Literal["grower", "season", "site", "zone"]

_SEASON = re.compile(r"(?:[a-z]+ ?)?(?:20)?(\d\d) ?[-/–] ?(?:20)?(\d\d)(?: [a-z]+)?", re.IGNORECASE)
_FIELDS = {"grower": ("grower", "grower_name")}


def identity(name: str) -> str:
    """What two spellings of one name share. `2025/26`, `25-26` and `2025/2026` are one season."""
    years = _SEASON.fullmatch(name[:50])
    return f"{years[1]}/{years[2]}" if years and is_season(name) else key(re.sub(r"(?<=\d)\.0$", "", name))


def is_season(text: str) -> bool:
    years = _SEASON.fullmatch(text[:50])
    return years is not None and int(years[2]) == int(years[1]) + 1


def same_season(one: str, other: str) -> bool:
    """A bare year is taken for the season that starts in it."""
    first, second = sorted((identity(one), identity(other)), key=len)
    return first == second or (len(first) == 4 and second.startswith(f"{first.removeprefix('20')}/"))


def telling_columns(table: Table, noun: Noun, rows: Sequence[Row]) -> list[Column]:
    """The filled columns that name a row's grower, season or site. The first tells the rows apart."""
    columns = [table.fields[field] for field in _FIELDS.get(noun, (noun,)) if field in table.fields]
    return [column for column in columns if table.values(column, rows)]


def grouped(rows: Sequence[Row], column: Column) -> dict[str, list[Row]]:
    """The rows by the identity of their cell, without those where it is blank."""
    identities = {cell: identity(cell) for cell in set(map(column.of, rows)) if not is_blank(cell)}
    groups: defaultdict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if column.of(row) in identities:
            groups[identities[column.of(row)]].append(row)
    return groups


def rows_of_others(
    table: Table, noun: Noun, rows: Sequence[Row], live: Sequence[Row], wanted: str | None
) -> tuple[str | None, dict[int, str]]:
    """The one grower, season or site of the `live` rows, and why each row of another is left out."""
    if not (columns := telling_columns(table, noun, rows)):
        return None, {}
    column = columns[0]
    named = [row for row in rows if wanted and _is_named(row, columns, wanted)]
    groups = grouped(named or live or rows, column)
    if len(groups) > 1:
        _refuse_several(table, noun, column, [first for first, *_ in groups.values()], wanted)
    if len(groups) != 1:
        return None, {}
    ((chosen, (first, *_)),) = groups.items()
    if wanted and not named:
        table.notice(f"the only {noun} in it is {quote(column.of(first))}, taken to be {quote(wanted)}")
    kept = {row.number for row in grouped(rows, column)[chosen]}
    several = bool(grouped(live, column).keys() - {chosen})
    return str(column.of(first)), {
        row.number: f"no {noun} is given"
        if is_blank(column.of(row))
        else f"the {noun} is {quote(column.of(row))}"
        for row in rows
        if row.number not in kept and (several or not is_blank(column.of(row)))
    }


def _refuse_several(table: Table, noun: Noun, column: Column, firsts: list[Row], wanted: str | None) -> None:
    found = listed(f"{quote(column.of(first))} (from row {first.number})" for first in firsts)
    why = ", whose loads may not be blended together" if table.layout.kind == "loads" else ""
    unmatched = f", and {quote(wanted)} is not just one of them" if wanted else ""
    field = next(field for field in _FIELDS.get(noun, (noun,)) if table.fields.get(field) == column)
    cause = Message(
        f"there are {len(firsts)} {noun}s{why}: {found}{unmatched}; choose one with ",
        Remedy("site" if noun == "zone" else noun, choices=tuple(str(column.of(first)) for first in firsts)),
        ", or ignore the column with ",
        table.naming(field, ""),
    )
    table.fault(None, cause, column)


def _is_named(row: Row, columns: Sequence[Column], wanted: str) -> bool:
    return any(identity(column.of(row)) == identity(wanted) for column in columns)
