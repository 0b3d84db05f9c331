"""What the columns of a loads file hold: its fields, its test results and its tags."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from unicodedata import normalize

from wheatblend_schemas.attributes import Attribute, AttributeTable
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.results import read_results
from wheatblend_schemas.files.tables.table import Column, Table, rows_listed
from wheatblend_schemas.names import heading_keys, key, snake_case, words
from wheatblend_schemas.remedies import Message
from wheatblend_schemas.spelling import attributes_of
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.values import MAX_ATTRIBUTES, MAX_NAME_LENGTH

# Not results, and no business of a server's unless a standard asks for them.
_PRIVATE_WORDS = frozenset(
    words("rego truck driver transaction gross tare breach comment comments note notes")
)


@dataclass
class Details:
    """Results and tags, by name and then by row number."""

    results: dict[str, dict[int, Decimal]] = field(default_factory=dict)
    tags: dict[str, dict[int, str]] = field(default_factory=dict)


def reserve_columns(table: Table, standard: Standard | None, known: AttributeTable) -> None:
    """Note the columns of results and of the standard's tags, so that no other meaning is sought in them."""
    wanted = [*attributes_of(standard), *standard.lots_within] if standard else []
    for name, column in _named_columns(table.part(table.rows), wanted, known).items():
        if name in wanted or known.find(name):
            table.uses[column] = name


def read_details(
    table: Table, rows: Sequence[Row], standard: Standard | None, known: AttributeTable, all_results: bool
) -> Details:
    limited = attributes_of(standard) if standard else []
    within = standard.lots_within if standard else ()
    details = Details()
    columns = _named_columns(table, [*limited, *within], known)
    for name, column in columns.items():
        is_known = known.find(name) is not None
        if table.uses.get(column, name) != name and name not in (*limited, *within):
            continue
        is_named = name in limited or (is_known and name not in within)
        if is_named or (
            all_results and name not in table.layout.fields and _are_results(table, column, rows)
        ):
            needed = name in limited or (is_named and standard is None)
            details.results[name] = read_results(
                table, column, known.describe(name), rows, needed=needed, sides=_sides(standard, name)
            )
            table.uses |= {column: name} if is_named or standard is None else {}
        # Whole numbers may be results, or the names of bins that lots are kept within.
        fractions = any(result % 1 for result in details.results.get(name, {}).values())
        if name in within or not (name in limited or is_known or fractions):
            details.tags[name] = _read_tags(table, column, rows, needed=name in within)
    for kind, found in (("attributes", details.results), ("other columns", details.tags)):
        if (count := sum(map(bool, found.values()))) > MAX_ATTRIBUTES:
            table.fault(None, f"there are {count} {kind}; the most is {MAX_ATTRIBUTES}")
    if standard and rows:
        _check_needs(table, rows, standard, details)
    return details


def _sides(standard: Standard | None, name: str) -> set[str]:
    """Whether the standard has a `min` for an attribute, a `max`, or both."""
    limits = (
        [standard.entry.get(name), *(grade.limits.get(name) for grade in standard.grades)] if standard else []
    )
    return {side[-3:] for limit in filter(None, limits) for side, value in limit if value is not None}


def _named_columns(table: Table, wanted: Sequence[str], known: AttributeTable) -> dict[str, Column]:
    """Each column that is no field, under the standard's name for it, the shipped table's, or its own."""
    by_key = {key(known.describe(name).name): name for name in wanted} | {key(name): name for name in wanted}

    def name_of(heading: str) -> str:
        entry = known.find(heading)
        keys = [*heading_keys(heading), *([key(entry.name)] if entry else [])]
        own = entry.name if entry else snake_case(heading)[:MAX_NAME_LENGTH]
        return heading if heading in wanted else next((by_key[each] for each in keys if each in by_key), own)

    given = {name_of(name) for name in table.layout.given}
    found: defaultdict[str, list[Column]] = defaultdict(list)
    for column in table.other_columns():
        name = name_of(column.heading)
        if (
            name not in given
            and not table.layout.is_waived(column.heading)
            and (name in wanted or _PRIVATE_WORDS.isdisjoint(words(column.heading)))
        ):
            found[name].append(column)
    columns = {
        name: table.choose(name, alike) if name in wanted or known.find(name) else alike[0]
        for name, alike in found.items()
    }
    for name, column in table.fields.items():
        if name not in table.layout.fields or name in ("site", "season"):
            columns[name_of(name)] = column
        for alias in (name_of(name), name_of(column.heading)):
            if alias in wanted:
                columns.setdefault(alias, column)
    return columns


def _are_results(table: Table, column: Column, rows: Sequence[Row]) -> bool:
    """With no standard to say, a column holds results if most of it is numbers that could be."""
    any_result = Attribute(column.heading)
    filled = [row for row in rows if not is_blank(column.of(row))]
    count = 0
    for row in filled:
        try:
            number = table.parse(row, column)
        except ValueError:
            continue
        if any_result.why_impossible(number.value):
            return False
        count += number.unit in ("", "%") and not number.currency
    return 2 * count > len(filled)


def _read_tags(table: Table, column: Column, rows: Sequence[Row], *, needed: bool) -> dict[int, str]:
    """`North Siding` and `NORTH  SIDING` are one site, spelt as it first appears."""
    spellings: dict[str, str] = {}
    tags = {}
    for row in rows:
        text = table.name_in(row, column) if needed else str(column.of(row))
        if not is_blank(text) and len(text) <= MAX_NAME_LENGTH:
            tags[row.number] = spellings.setdefault(
                " ".join(normalize("NFKC", text).casefold().split()), text
            )
    return tags


def _check_needs(table: Table, rows: Sequence[Row], standard: Standard, found: Details) -> None:
    absent = {key(name) for name, heading in table.layout.given.items() if not heading}
    for name in attributes_of(standard):
        stays_out = standard.rule_for(name).untested == "stays_out"
        untested = [row.number for row in rows if row.number not in found.results.get(name, {})]
        if name not in found.results and stays_out and key(name) not in absent:
            table.lacks(name, ", or say with ", table.naming(name, ""), " that no load was tested")
        elif untested:
            which = "any load" if len(untested) == len(rows) else rows_listed(untested)
            fate = "stays out of lots that limit it" if stays_out else "just meets its received grade's limit"
            unseen = name not in found.results and key(name) not in absent
            way_out = (
                Message(" (if a column has it, name it with ", table.naming(name), ")") if unseen else ""
            )
            table.notice(f"no {name} for {which}; by the standard, such a load {fate}", way_out)
    for name in standard.lots_within:
        if name not in found.tags:
            table.lacks(name, "; the standard keeps lots within one")
    has_classes = any(table.cell(row, "variety_class") for row in rows)
    if choosy := [grade.name for grade in standard.grades if grade.classes]:
        if not has_classes:
            table.notice(
                f"no load has a variety_class, so none can join a grade that asks for one, as {choosy[0]}"
            )
    elif has_classes:
        table.notice("the loads have variety classes, but no grade of the standard asks for one")
