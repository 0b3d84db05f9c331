"""Telling totals and remarks from the rows that hold data."""

import re
from collections import defaultdict
from decimal import Decimal

from wheatblend_schemas.files.sheets.cells import Row
from wheatblend_schemas.files.tables.table import Column, Table
from wheatblend_schemas.names import code_key

TOTAL, REMARK = "a total", "a remark"

_LABEL = re.compile(
    r"\W*((grand|sub)\W?)?(totals?|sum|averages?|avg|mean|weighted|count)\b.*|.*\b(sub)?total\W*",
    re.IGNORECASE,
)
_STATISTIC = re.compile(
    r"(min(imum)?|max(imum)?|lowest|highest|median|std?\W*dev|all( \w+s)?|overall|wtd\W*av\w*)\W*",
    re.IGNORECASE,
)
_FOOTER = re.compile(r"(report )?(printed|generated|exported|created|downloaded)\b", re.IGNORECASE)
_ROUNDING = Decimal("0.05")


def is_total_label(text: str) -> bool:
    return bool(_LABEL.fullmatch(text[:100]))


def why_no_grade(row: Row, name: str) -> str:
    """Why a row of grades or prices is neither, if so. A name alone may be a grade or a footnote."""
    first, *others = filter(None, row.cells)
    if not others and (not name or len(name.split()) > 2 or name.startswith(("#", "*"))):
        return "" if first[0].isdigit() and len(first.split()) == 1 else REMARK
    if first.endswith(":") and len(others) == 1 and not others[0].replace(".", "").isdigit():
        return REMARK
    return TOTAL if is_total_label(name or first) else ""


def rows_that_are_no_tickets(table: Table) -> dict[int, str]:
    """By row number. A ticket may be called anything, so a doubtful row is a total only if it adds up."""
    found = {}
    whole = section = Decimal(0)
    by_grade: defaultdict[str, Decimal] = defaultdict(Decimal)
    for row in table.rows:
        first, *others = filter(None, row.cells)
        name, grade, weight = table.cell(row, "load_id"), table.cell(row, "grade"), _weight(table, row)
        sums = (whole, section, by_grade[code_key(grade)])
        adds_up = weight is not None and any(each > 0 and abs(weight - each) <= _ROUNDING for each in sums)
        is_graded = bool(grade) and not _is_summary(grade)
        is_labelled = (
            first.startswith("# ") or _FOOTER.match(first) or (first.endswith(":") and len(others) == 1)
        )
        if weight is None and (is_labelled or not (others or _weight_column(table).of(row))):
            found[row.number] = REMARK
        elif (
            (not name and (_is_summary(first) or any(map(is_total_label, row.cells))))
            or (_is_summary(name) and (adds_up or not (is_graded or _has_digit(name))))
            or (adds_up and not grade and (not name or _is_last_and_unlike_the_rest(table, row)))
            or (not is_graded and first.strip(": ").lower() in ("total", "totals"))
        ):
            found[row.number], section = TOTAL, Decimal(0)
        elif weight:
            whole, section = whole + weight, section + weight
            by_grade[code_key(grade)] += weight
    return found


def _is_summary(text: str) -> bool:
    return is_total_label(text) or bool(_STATISTIC.fullmatch(text))


def _is_last_and_unlike_the_rest(table: Table, row: Row) -> bool:
    """Whether a row ends the table with a name of its own pattern, as a total does in any language."""
    if row is not table.rows[-1] or len(table.rows) < 3:
        return False
    *patterns, last = (_pattern(table.cell(each, "load_id")) for each in table.rows)
    return last not in patterns


def _pattern(name: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name))


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _weight_column(table: Table) -> Column:
    return next(table.fields[name] for name in ("tonnes", "gross", "remaining") if name in table.fields)


def _weight(table: Table, row: Row) -> Decimal | None:
    try:
        return table.parse(row, _weight_column(table)).value
    except ValueError:
        return None
