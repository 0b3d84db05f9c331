"""Reading a grower's loads from a ticket export, or from a table typed by hand."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from wheatblend_schemas.attributes import AttributeTable, attribute_table
from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.loads.columns import read_details
from wheatblend_schemas.files.loads.eligibility import (
    LeftOutRow,
    rows_of_others,
    why_unavailable,
)
from wheatblend_schemas.files.loads.headings import loads_layout
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.standard import example_standard, grade_speller
from wheatblend_schemas.files.tables.finding import find_table
from wheatblend_schemas.files.tables.table import Table, listed, rows_listed
from wheatblend_schemas.files.tables.totals import rows_that_are_no_tickets
from wheatblend_schemas.files.tables.weights import Weights
from wheatblend_schemas.loads import Load
from wheatblend_schemas.names import code_key, key, words
from wheatblend_schemas.source import Source
from wheatblend_schemas.spelling import Spelling
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.values import MAX_LOAD_TONNES, MAX_LOADS, STEP

_SHORTENED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_FORMATTED = re.compile(r"('?\d+|[1-9]\d{0,2}([, \xa0\u202f]\d{3})+)(\.0+)?")
_LIGHTEST_TRUCK, _HEAVIEST_TRUCK = Decimal("0.2"), 200


@dataclass(frozen=True)
class LoadsFile:
    """What a loads file held."""

    loads: tuple[Load, ...]
    left_out: tuple[LeftOutRow, ...]
    notices: tuple[str, ...]
    """What a person should know, the rows left out included."""
    grower: str | None
    """Whose loads they are, if the file says."""


def read_loads(
    source: Source,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    grower: str | None = None,
    season: str | None = None,
    attributes: AttributeTable | None = None,
) -> LoadsFile:
    """Read a file, or raise an InputError that lists all that is wrong with it."""
    table = find_table(source, loads_layout(standard, columns or {}))
    left_out = {number: (reason, False) for number, reason in rows_that_are_no_tickets(table).items()}
    tickets = [row for row in table.rows if row.number not in left_out]
    weights = Weights(table, table.fields["tonnes"], tickets)
    for row in tickets:
        reason, sold = why_unavailable(table, row)
        if reason or _weighs_nothing(weights, row):
            left_out[row.number] = (reason, sold) if reason else ("0 t or under 10 kg", True)
    owner = _keep_one(table, tickets, left_out, ("grower", "grower_name"), grower)
    if season or not (standard and "season" in standard.lots_within):
        _keep_one(table, tickets, left_out, ("season",), season)
    rows = [row for row in tickets if row.number not in left_out]
    if len(rows) > MAX_LOADS:
        table.fault(None, f"there are {len(rows)} loads; the most is {MAX_LOADS}")
        table.finish()

    known = attributes or attribute_table()
    ids, tonnes = _read_ids(table, rows), _read_tonnes(table, weights, rows)
    names = _read_names(table, rows, standard)
    details = read_details(table, rows, standard, known)
    table.finish()
    loads = [
        Load(
            load_id=ids[n],
            tonnes=tonnes[n],
            quality={name: column[n] for name, column in details.results.items() if n in column},
            tags={name: column[n] for name, column in details.tags.items() if n in column},
            **names[n],
        )
        for n in ids
    ]
    if standard:
        loads = list(map(Spelling(standard, known).load, loads))
    listing = _list_left_out(table, left_out, set(ids.values()), {row.number for row in tickets})
    if not loads:
        table.notice(
            "there is no load to blend" + "; --column crop= ignores the crop" * ("crop" in table.fields)
        )
    return LoadsFile(tuple(loads), listing, tuple(table.notices), owner)


def _weighs_nothing(weights: Weights, row: Row) -> bool:
    try:
        return 0 <= weights.parse(row) < STEP
    except ValueError:
        return False


def _keep_one(
    table: Table,
    tickets: Sequence[Row],
    left_out: dict[int, tuple[str, bool]],
    fields: Sequence[str],
    wanted: str | None,
) -> str | None:
    live = [row for row in tickets if row.number not in left_out]
    chosen, others = rows_of_others(table, tickets, live, fields, wanted)
    left_out.update({number: (reason, False) for number, reason in others.items()})
    return chosen


def _read_ids(table: Table, rows: Sequence[Row]) -> dict[int, str]:
    column = table.fields["load_id"]
    ids = {row.number: table.name_in(row, column) for row in rows}
    if ids and all(map(_FORMATTED.fullmatch, ids.values())) and not all(map(str.isdigit, ids.values())):
        # Otherwise `send` would take ticket 5,101 for a new load, and count its tonnes twice.
        example = next(each for each in ids.values() if not each.isdigit())
        ids = {number: re.sub(r"\.0+$|\D", "", each) for number, each in ids.items()}
        table.notice(f"ticket numbers such as {quote(example)} are read as their digits alone")
    if key(column.heading) in ("no", "number", "#"):
        table.notice(f"loads are named by {quote(column.heading)}; for another, use --column load_id=HEADING")
    rows_by_id = defaultdict(list)
    for row in rows:
        if ids[row.number]:
            rows_by_id[unicodedata.normalize("NFC", ids[row.number])].append(row)
        else:
            table.fault(row, "the ticket number is missing", column)
    remedy = "a spreadsheet has shortened them, so export the file again and use it without saving it there"
    for load_id, (first, *others) in rows_by_id.items():
        if others:
            way_out = (
                remedy if _SHORTENED.fullmatch(load_id) else "give each load its own, or delete the repeat"
            )
            also = rows_listed([row.number for row in others])
            table.fault(first, f"ticket {quote(load_id)} is also in {also}; {way_out}", column)
    if shortened := [number for number, load_id in ids.items() if _SHORTENED.fullmatch(load_id)]:
        table.notice(f"ticket numbers such as {quote(ids[shortened[0]])} have lost digits: {remedy}")
    return ids


def _read_tonnes(table: Table, weights: Weights, rows: Sequence[Row]) -> dict[int, Decimal]:
    column, found = table.fields["tonnes"], {}
    for row in rows:
        if (tonnes := weights.tonnes(row)) is None:
            continue
        if 0 < tonnes <= MAX_LOAD_TONNES:
            found[row.number] = tonnes
        else:
            hint = "; if the weights are in kg, put (kg) at the end of the heading" if tonnes > 0 else ""
            table.fault(row, f"{quote(column.of(row))} is not from 0 to {MAX_LOAD_TONNES} t{hint}", column)
    if finer := [number for number, tonnes in found.items() if tonnes % STEP]:
        table.notice(f"weights finer than 10 kg are rounded down: {rows_listed(finer)}")
    if heavy := [number for number, tonnes in found.items() if tonnes > _HEAVIEST_TRUCK]:
        table.notice(f"{found[heavy[0]]} t is more than a truck carries: {rows_listed(heavy)}")
    if found and max(found.values()) < _LIGHTEST_TRUCK:
        table.notice(
            f"no load weighs even {_LIGHTEST_TRUCK} t; is the unit in {quote(column.heading)} right?"
        )
    return found


def _read_names(table: Table, rows: Sequence[Row], standard: Standard | None) -> dict[int, dict[str, str]]:
    """Each row's grade, highest grade and class, where it has them."""
    spell = grade_speller(standard)
    own = {name for grade in standard.grades for name in (grade.name, *grade.classes)} if standard else set()
    names: dict[int, dict[str, str]] = {row.number: {} for row in rows}
    for field in ("grade", "highest_grade", "variety_class"):
        for row in rows:
            text = table.name_in(row, table.fields.get(field))
            if text in own or not is_blank(text):
                names[row.number][field] = text if field == "variety_class" else spell(text)
    if rows and "grade" not in table.fields:
        if "grade" not in table.layout.given:
            _refuse_unnamed_grades(table, rows, standard or example_standard())
        table.notice("no column for grade, so each load has the best-priced grade that it meets alone")
    return names


def _refuse_unnamed_grades(table: Table, rows: Sequence[Row], standard: Standard) -> None:
    """Received grades under a strange heading must not be passed over, since uplift is counted from them."""
    grades = {code_key(grade.name) for grade in standard.grades if not grade.name.isdigit()}
    grades -= {code_key(name) for grade in standard.grades for name in grade.classes}
    columns = table.other_columns()
    if (classes := table.fields.get("variety_class")) and "variety" not in words(classes.heading):
        columns += [] if "variety_class" in table.layout.given else [classes]
    for column in columns:
        cells = {code_key(cell) for cell in set(map(column.of, rows)) if not is_blank(cell)}
        if 2 * len(cells & grades) > len(cells):
            way_out = (
                f"--column grade={quote(column.heading)} if they are as received, or else --column grade="
            )
            table.fault(
                None, f"it holds grades, such as {quote(max(map(column.of, rows)))}; give {way_out}", column
            )


def _list_left_out(
    table: Table, left_out: Mapping[int, tuple[str, bool]], kept: set[str], tickets: set[int]
) -> tuple[LeftOutRow, ...]:
    listing = []
    by_reason = defaultdict(list)
    for row in table.rows:
        if row.number in left_out:
            reason, sold = left_out[row.number]
            load_id = str(table.cell(row, "load_id")) if row.number in tickets else ""
            # A ticket sold in part has two rows, and what is left of it must not be removed.
            listing.append(
                LeftOutRow(row.number, load_id, reason, sold and bool(load_id) and load_id not in kept)
            )
            by_reason[reason].append(f"row {row.number} ({load_id or quote(next(filter(None, row.cells)))})")
    for reason, rows in by_reason.items():
        count = "1 row" if len(rows) == 1 else f"{len(rows)} rows"
        table.notice(f"{count} left out, {reason}: {listed(rows, MAX_LOADS)}")
    return tuple(listing)
