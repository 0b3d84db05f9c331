"""Reading a grower's loads from a ticket export, or from a table typed by hand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from wheatblend_schemas.attributes import AttributeTable, attribute_table
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files.loads.columns import read_details, reserve_columns
from wheatblend_schemas.files.loads.doubts import doubt_columns, is_a_cap
from wheatblend_schemas.files.loads.headings import loads_layout
from wheatblend_schemas.files.loads.ids import check_ids
from wheatblend_schemas.files.loads.tickets import LeftOutRow, Tickets
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.standard import example_standard, grade_speller, name_strange_grades
from wheatblend_schemas.files.tables.finding import find_table
from wheatblend_schemas.files.tables.groups import grouped, telling_columns
from wheatblend_schemas.files.tables.table import ColumnUse, Table, rows_listed
from wheatblend_schemas.files.tables.totals import rows_that_are_no_tickets
from wheatblend_schemas.loads import Load
from wheatblend_schemas.remedies import Message
from wheatblend_schemas.source import Source
from wheatblend_schemas.spelling import Spelling
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.values import MAX_LOADS

MAX_GROWERS = 5000
MAX_ROWS_OF_A_GROWER = 3 * MAX_LOADS


@dataclass(frozen=True)
class LoadsFile:
    """What a loads file held."""

    loads: tuple[Load, ...]
    left_out: tuple[LeftOutRow, ...]
    notices: tuple[str, ...]
    """What a person should know, the rows left out included."""
    grower: str | None
    """Whose loads they are, if the file says."""
    season: str | None = None
    columns: tuple[ColumnUse, ...] = ()
    """Each column's `heading`, what it was `used_as` if anything, and an `example` of its cells."""
    sold_tonnes: Mapping[str, Decimal] = field(default_factory=dict)
    """What the file shows as already sold, by ticket. None of it is in a load's `tonnes`."""


def read_loads(
    source: Source,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    grower: str | None = None,
    season: str | None = None,
    attributes: AttributeTable | None = None,
    all_results: bool = False,
) -> LoadsFile:
    """Read a file, or raise an InputError that lists all that is wrong with it.

    `all_results` keeps the columns of numbers that the standard does not limit, as a later standard may.
    """
    table = find_table(source, loads_layout(standard, columns or {}))
    return _read(table, standard, grower, season, attributes or attribute_table(), all_results)


def read_loads_by_grower(
    source: Source,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    season: str | None = None,
    attributes: AttributeTable | None = None,
    all_results: bool = False,
) -> dict[str, LoadsFile]:
    """Each grower's part of one export, read as if it were a file of its own."""
    table = find_table(source, loads_layout(standard, columns or {}))
    no_tickets = rows_that_are_no_tickets(table)
    tickets = [row for row in table.rows if row.number not in no_tickets]
    if not (telling := telling_columns(table, "grower", tickets)):
        table.lacks("grower")
        table.finish()
    groups = grouped(tickets, telling[0])
    for row in tickets:
        if not table.name_in(row, telling[0]) or is_blank(telling[0].of(row)):
            table.fault(row, "the grower is missing", telling[0])
    if len(groups) > MAX_GROWERS:
        table.fault(None, f"there are {len(groups)} growers; the most is {MAX_GROWERS}")
    table.finish()
    if no_tickets:
        table.notice(f"left out as totals or remarks: {rows_listed([*no_tickets])}")
    known, files = attributes or attribute_table(), {}
    problems: list[str] = []
    for rows in groups.values():
        try:
            files[str(telling[0].of(rows[0]))] = _read(
                table.part(rows), standard, None, season, known, all_results
            )
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return files


def _read(
    table: Table,
    standard: Standard | None,
    grower: str | None,
    season: str | None,
    known: AttributeTable,
    all_results: bool,
) -> LoadsFile:
    if (
        len(table.rows) > MAX_ROWS_OF_A_GROWER
        and not (grower and telling_columns(table, "grower", table.rows))
        and not season
    ):
        # Sorting so many rows would take a minute, only to find too many loads.
        table.fault(
            None, f"there are {len(table.rows)} rows; the most for one grower is {MAX_ROWS_OF_A_GROWER}"
        )
        table.finish()
    reserve_columns(table, standard, known)
    tickets = Tickets(table, standard, grower, season)
    rows = tickets.loads
    if len(rows) > MAX_LOADS:
        table.fault(None, f"there are {len(rows)} loads; the most is {MAX_LOADS}")
        table.finish()
    check_ids(table, rows, tickets.ids)
    tonnes = tickets.tonnes.read(rows)
    table.adopt("highest_grade", lambda column: is_a_cap(table, rows, column, standard or example_standard()))
    names = _read_names(table, rows, standard)
    doubt_columns(table, rows, standard or example_standard())
    details = read_details(table, rows, standard, known, all_results or standard is None)
    table.finish()
    sold = tickets.sold_tonnes()
    loads = [
        Load(
            load_id=tickets.ids[n],
            tonnes=tonnes[n],
            sold_tonnes=sold.get(tickets.ids[n], Decimal(0)),
            quality={name: column[n] for name, column in details.results.items() if n in column},
            tags={name: column[n] for name, column in details.tags.items() if n in column},
            **names[n],
        )
        for n in tonnes
    ]
    if standard:
        loads = list(map(Spelling(standard, known).load, loads))
        grades = (grade for load in loads for grade in (load.grade, load.highest_grade) if grade)
        if strange := name_strange_grades(grades, standard):
            table.notice(f"not in the standard, so their loads cannot take part: {strange}")
    left_out = tickets.list_left_out()
    if not loads:
        hint = Message("; ", table.naming("crop", ""), " ignores the crop") if "crop" in table.fields else ""
        table.notice("there is no load to blend", hint)
    columns = table.account_for_columns()
    return LoadsFile(
        tuple(loads), left_out, tuple(table.notices), tickets.grower, tickets.season, columns, sold
    )


def _read_names(table: Table, rows: Sequence[Row], standard: Standard | None) -> dict[int, dict[str, Any]]:
    """Each row's grade, highest grade and class, where it has them."""
    spell = grade_speller(standard)
    own = {name for grade in standard.grades for name in (grade.name, *grade.classes)} if standard else set()
    names: dict[int, dict[str, Any]] = {row.number: {} for row in rows}
    for name in ("grade", "highest_grade", "variety_class"):
        for row in rows:
            text = table.name_in(row, table.fields.get(name))
            if text in own or not is_blank(text):
                names[row.number][name] = text if name == "variety_class" else spell(text)
    if rows and "grade" not in table.fields:
        table.notice("no column for grade, so each load has the best-priced grade that it meets alone")
    return names
