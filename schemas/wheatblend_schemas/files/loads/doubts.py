"""Columns and rows that nothing was read from, but that may say whose a load is or how high it may go.

Each is an error until the user names it or passes it over: ignoring it could give a plan that cannot be made.
"""

import re
from collections.abc import Sequence

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.loads.headings import LOADS
from wheatblend_schemas.files.sheets.cells import Row
from wheatblend_schemas.files.tables.crops import is_crop_name
from wheatblend_schemas.files.tables.groups import grouped, telling_columns
from wheatblend_schemas.files.tables.statuses import Meaning, any_of, meaning, phrase
from wheatblend_schemas.files.tables.table import NO, Column, Table
from wheatblend_schemas.names import code_key
from wheatblend_schemas.remedies import Message
from wheatblend_schemas.standard import Standard

_OWNER = any_of(
    "owners?|owned|grower|farmer|producer|ngr|payee|entity|account|customer|client|member|business|abn"
    "|partnership|seller|vendor|supplier|title|holder|titleholder|company|enterprise|card|behalf|belongs"
    "|(?:delivered|stored|held) for"
)
_SHARE = any_of(r"share\w*|split|landlord|landowner|tenant|lessee|lessor|ownership|partner|co ?owner")
_NO_SHARE = (*NO, "100", "100%", "100.0", "100.00", "100.0%", "100.00%", "1.0", "1.00", "1")
_SEASON = any_of("season|year|vintage|^harvest$")
_INCIDENTAL = any_of(
    "ref|reference|comments?|notes?|phone|email|address|ticket|docket|load|paddock|field|declared|variety"
    "|signature|truck|carrier|transport|freight|cartage|driver|site|storage|grains?|kernels?"
)
_QUALIFIER = re.compile(r"^(?:ticket|docket|load|grain|storage) (?!company)")
"""The last word is a heading's subject: `Ticket holder` is an owner, and `Grower ticket` is not."""
_CAP = any_of("cap|capped|max|maximum|highest|top|best|ceiling|limit|(?:up|upgrade|optimi[sz]e) to")
_ANOTHER_GRADE = any_of("class|bin|stack|stored|storage|segregation|declared|original|previous|from")
_GRADE = any_of("grade|class|service|segregation|upgrade|optimisation|optimization")


def doubt_columns(table: Table, rows: Sequence[Row], standard: Standard) -> None:
    grades = {code_key(grade.name) for grade in standard.grades if not grade.name.isdigit()}
    if "grade" not in table.fields and "grade" not in table.layout.given:
        _doubt_unnamed_grades(table, rows, grades - {code_key(n) for g in standard.grades for n in g.classes})
    # The grower's number tells growers apart, so a second column would go unread, unless it is just the name.
    second = [
        each
        for each in telling_columns(table, "grower", rows)[1:]
        if "name" not in phrase(each.heading) or "owner" in phrase(each.heading)
    ]
    for column in (*table.free_columns(), *second):
        heading, cells = _QUALIFIER.sub("", phrase(column.heading)), table.values(column, rows)
        if not cells:
            continue
        if _may_be_a_cap(table, rows, column, grades):
            cause = f"{quote(cells[0])} may be the highest grade that a load can join"
            table.doubt(
                column, cause, "if it is, name it with ", table.naming("highest_grade", column.heading)
            )
        elif (
            _SHARE.search(heading) or ("pct" in heading and _OWNER.search(heading))
        ) and not _INCIDENTAL.search(heading.replace("load", "")):
            if shares := [cell for cell in cells if cell.lower() not in _NO_SHARE]:
                cause = f"{quote(shares[0])} may mean that another owns part of a load"
                table.doubt(column, cause, "keep only the grower's own tonnes in the file")
        elif not _INCIDENTAL.search(heading) and len(groups := list(grouped(rows, column).values())) > 1:
            both = " and ".join(quote(column.of(first)) for first, *_ in groups[:2])
            for noun, pattern in (("grower", _OWNER), ("season", _SEASON)):
                if pattern.search(heading):
                    cause = f"{both} may be different {noun}s, whose loads may not be blended together"
                    table.doubt(
                        column, cause, "if they are, name it with ", table.naming(noun, column.heading)
                    )


def holds_grades(table: Table, rows: Sequence[Row], column: Column, grades: set[str]) -> bool:
    cells = set(map(code_key, table.values(column, rows)))
    return 2 * len(cells & grades) > len(cells)


def is_a_cap(table: Table, rows: Sequence[Row], column: Column, standard: Standard) -> bool:
    """Whether a column has grades under a heading such as `Site ceiling`."""
    grades = {code_key(grade.name) for grade in standard.grades if not grade.name.isdigit()}
    return bool(_CAP.search(phrase(column.heading))) and holds_grades(table, rows, column, grades)


def _may_be_a_cap(table: Table, rows: Sequence[Row], column: Column, grades: set[str]) -> bool:
    heading = phrase(column.heading)
    if _CAP.search(heading) and (_GRADE.search(heading) or holds_grades(table, rows, column, grades)):
        return True
    if "grade" not in table.fields or _ANOTHER_GRADE.search(heading) or "grade" in LOADS.claims([heading]):
        return False
    differs = any(code_key(column.of(row)) not in ("", code_key(table.cell(row, "grade"))) for row in rows)
    return differs and holds_grades(table, rows, column, grades)


def _doubt_unnamed_grades(table: Table, rows: Sequence[Row], grades: set[str]) -> None:
    """Uplift is counted from the received grades, so they must not be passed over under a strange heading."""
    columns = table.free_columns()
    if (classes := table.fields.get("variety_class")) and "variety" not in phrase(classes.heading):
        columns += [] if "variety_class" in table.layout.given else [classes]
    for column in columns:
        if holds_grades(table, rows, column, grades):
            cause = Message(
                f"it holds grades, such as {quote(table.values(column, rows)[0])}; give ",
                table.naming("grade", column.heading),
                " if they are as received, or else ",
                table.naming("grade", ""),
            )
            table.fault(None, cause, column)


def doubt_sections(table: Table, remarks: Sequence[Row], tickets: Sequence[Row]) -> None:
    """A report may group its tickets under lines such as `Grower: Ash` or `Sold`, in place of a column."""
    for row in remarks:
        if not tickets or row.number > tickets[-1].number:
            continue
        text = " ".join(filter(None, row.cells))
        label = " ".join(phrase(text).split()[:2])
        is_later = row.number > tickets[0].number
        names_another = bool(_OWNER.match(label) or _SEASON.match(label)) or is_crop_name(label)
        if meaning(label) in (Meaning.SOLD, Meaning.CANCELLED) or (is_later and names_another):
            table.fault(
                row, f"{quote(text)} seems to head the rows under it; put that in a column, or delete it"
            )
