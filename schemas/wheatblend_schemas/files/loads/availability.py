"""Which tickets are still there to blend, by every column that says so."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.statuses import Meaning, any_of, meaning, phrase
from wheatblend_schemas.files.tables.table import NO, YES, Column, Table
from wheatblend_schemas.remedies import Message

# In a heading:
_ANOTHER_SUBJECT = any_of(
    "paddock|field|farm|variety|seed|truck|vehicle|carrier|cartage|freight|haulage|driver|harvest|harvester"
    "|site|bin|stack|name|price|value|rate|fee|fees|time|weight (?:in|out)|sample|grade"
)
_A_STATUS = any_of("status|state|stage|type|action|option|method|direction|movement|disposition|application")
_NOTES = any_of("notes?|comments?|remarks?|description|details")
_A_PARTY = any_of("buyer|purchaser|acquirer|transferee|(?:sold|transferred|nominated) to")
_A_SALE = any_of("transfer|trade|nomination|allocation|settlement|sales|purchase")
_A_SALES_DETAIL = any_of("(?:sale|sold|contract|transfer) (?:price|value|name|time)|price sold|pool name")
_PERHAPS_A_SALE = any_of(
    "invoiced?|rcti|against|payment (?:date|no|ref)|d[ei]spatch(?:ed)?|shipped|shipment|withdrawn|withdrawal"
    "|optimi[sz]ation|lot|parcel"
)
_WHAT_IS_LEFT = any_of(
    "avail|available|un(?:sold|allocated|committed|priced|contracted)|not sold|remaining|balance|on hand"
    "|(?:tonnes|t) left|warehoused|in (?:storage|store|stock)|eligible|optimi[sz]able|active"
    "|current (?:tonnes|tonnage|weight|qty|quantity)"
)
_A_WEIGHT = any_of(r"t|mt|tonnes?|tons|tonnage|kgs?|lbs?|weight|wt|qty|quantity|amount|^(?:\w+ed|sold)$")
# In a cell of any column, such as one of notes:
_GONE_WORDS = "sold|transferred|optimi[sz]ed|outturned|void|voided|cancell?ed|rejected|on hold|encumbered"
_ALARMING = any_of(f"{_GONE_WORDS}|duplicate")
# In a title:
_TICKETS = "tickets?|dockets?|loads?|deliveries|receivals|grain|wheat|tonnes"
_ALL_GONE = any_of(f"(?:{_GONE_WORDS}) (?:{_TICKETS})|(?:{_TICKETS}) (?:{_GONE_WORDS})$|^(?:{_GONE_WORDS})$")
_NOT_THESE = any_of(r"(?:ex|in)cl\w*|except|without|less|omit\w*|hid\w+|removed|not|no|non|un\w+ed|unsold|be")
_NOT_YET = (*NO, "tba", "tbc", "0.0", "0.00")
_GONE = (Meaning.SOLD, Meaning.CANCELLED, Meaning.HELD)
_SALE_FIELDS = ("sold", "transferred", "optimised", "sale")


class Absence(NamedTuple):
    """Why a row is no load."""

    reason: str
    meaning: Meaning = Meaning.UNKNOWN


@dataclass
class Signs:
    """The columns, besides the status, that tell whether a ticket is still there."""

    statuses: list[Column] = field(default_factory=list)
    marks: dict[Column, Meaning] = field(default_factory=dict)
    """Yes or no, or a date, number or buyer that is filled in once the ticket is gone."""
    sold_tonnes: list[Column] = field(default_factory=list)
    others: list[Column] = field(default_factory=list)


def find_signs(table: Table, tickets: Sequence[Row]) -> Signs:
    """Sort the columns by the words in their headings and by their cells, and note their use."""
    signs, given = Signs(), table.layout.given
    for name in _SALE_FIELDS:
        if column := table.fields.get(name):
            _add_mark(table, tickets, signs, column, Meaning.SOLD)
    for column in table.free_columns():
        heading, cells = phrase(column.heading), table.values(column, tickets)
        if not cells:
            continue
        if _ANOTHER_SUBJECT.search(heading) and not (
            _A_PARTY.search(heading) or _A_SALES_DETAIL.search(heading)
        ):
            # `Bin status` is about the bin, unless it says that the grain is sold.
            if "status" not in given and _A_STATUS.search(heading) and "sold" in map(phrase, cells):
                signs.others.append(column)
            continue
        if _is_a_status(heading, cells):
            if given.get("status") != "":
                signs.statuses.append(column)
                table.uses[column] = "status"
        elif _WHAT_IS_LEFT.search(heading):
            _add_what_is_left(table, tickets, signs, column)
        elif (says := _says_of_a_filled_cell(heading)) in _GONE:
            if says is not Meaning.SOLD or given.get("sale") != "":
                _add_mark(table, tickets, signs, column, says)
        elif _PERHAPS_A_SALE.search(heading) and len({_is_unset(column.of(row)) for row in tickets}) > 1:
            cause = "it is filled in for only some loads, which may be sold"
            table.doubt(column, cause, "if they are, say so with ", table.naming("sale", column.heading))
        elif "status" not in given:
            signs.others.append(column)
    _doubt_marks_on_all(table, tickets, signs)
    if "status" not in table.fields:
        _doubt_odd_ones_out(table, tickets, [*signs.statuses, *signs.others])
    _refuse_unheaded_marks(table, tickets)
    _refuse_a_title_of_gone_tickets(table, tickets, signs)
    return signs


def _doubt_odd_ones_out(table: Table, tickets: Sequence[Row], columns: Sequence[Column]) -> None:
    """Where some cells say `Unsold` or `Stored`, any word that is not known may say the opposite."""
    for column in columns:
        heading, cells = phrase(column.heading), table.values(column, tickets)[:50]
        if _NOTES.search(heading) or _says_of_a_filled_cell(heading) in _GONE:
            continue
        there = [cell for cell in cells if meaning(cell) is Meaning.AVAILABLE and _is_one_word(cell)]
        if there and (odd := [cell for cell in cells if meaning(cell) is Meaning.UNKNOWN]):
            cause = f"beside {quote(there[0])}, {quote(odd[0])} may mean that a load is gone"
            table.doubt(column, cause, "if it does, name it with ", table.naming("status", column.heading))


def _is_one_word(cell: str) -> bool:
    """`In store` counts as one. `Myall Storage` is a name."""
    return len(set(phrase(cell).split()) - {"in", "on", "not"}) == 1


def _refuse_unheaded_marks(table: Table, tickets: Sequence[Row]) -> None:
    """People write `sold` in the margin."""
    for column in table.columns:
        for row in () if column.heading else tickets:
            if _ALARMING.search((cell := column.of(row)).lower()) and meaning(cell) is not Meaning.AVAILABLE:
                table.fault(row, f"{quote(cell)} is under no heading; head its column Status, or delete it")


def refuse_marked_ids(table: Table, loads: Sequence[Row]) -> None:
    """People write `sold` after a ticket's number. Read as part of it, it would make a new load."""
    for row in loads:
        cell = table.cell(row, "load_id")
        if _ALARMING.search(phrase(cell)) and meaning(cell) is not Meaning.AVAILABLE:
            cause = f"{quote(cell)} may mean that it is gone; move that word to a column headed Status"
            table.fault(row, cause, table.fields["load_id"])


def _refuse_a_title_of_gone_tickets(table: Table, tickets: Sequence[Row], signs: Signs) -> None:
    if _tells_what_is_left(table, tickets, signs):
        return
    for line in table.title:
        if _ALL_GONE.search(phrase(line)) and not _NOT_THESE.search(phrase(line)):
            cause = f"the title {quote(line)} may mean that every load is gone"
            table.fault(None, f"{cause}; say which are in a column headed Status, or delete the title")


def _tells_what_is_left(table: Table, tickets: Sequence[Row], signs: Signs) -> bool:
    statuses = {meaning(table.cell(row, "status")) for row in tickets}
    return bool(
        signs.sold_tonnes or "remaining" in table.fields or statuses & {Meaning.AVAILABLE, Meaning.SOLD}
    )


def _doubt_marks_on_all(table: Table, tickets: Sequence[Row], signs: Signs) -> None:
    """A contract's number on every row may be that of the storage, unless something else tells of sales."""
    if _tells_what_is_left(table, tickets, signs):
        return
    for column in signs.marks:
        is_guess = column not in table.fields.values() and not _are_yes_or_no(table, tickets, column)
        if is_guess and not any(_is_unset(column.of(row)) for row in tickets):
            cause = "it is filled in for every load, so all may be gone"
            table.doubt(column, cause, "if they are sold, say so with ", table.naming("sale", column.heading))


def _is_a_status(heading: str, cells: Sequence[str]) -> bool:
    found = set(map(meaning, cells[:50]))
    bears = not found.isdisjoint((*_GONE, Meaning.PART_SOLD))
    if _A_STATUS.search(heading):
        return bears or _says_of_a_filled_cell(heading) is Meaning.SOLD
    says_no_more = not any(pattern.search(heading) for pattern in (_WHAT_IS_LEFT, _NOTES))
    return bears and says_no_more and Meaning.UNKNOWN not in found and len(found) > 1


def _says_of_a_filled_cell(heading: str) -> Meaning:
    if _A_PARTY.search(heading) or _A_SALE.search(heading):
        return Meaning.SOLD
    says = meaning(" ".join(word for word in heading.split() if word not in ("no", "out", "in", "pct")))
    return Meaning.SOLD if says is Meaning.PART_SOLD else says


def _add_what_is_left(table: Table, tickets: Sequence[Row], signs: Signs, column: Column) -> None:
    if _are_yes_or_no(table, tickets, column):
        signs.marks[column], table.uses[column] = Meaning.AVAILABLE, "status"
    elif "remaining" not in table.fields and _are_weights(table, tickets, column):
        table.fields["remaining"] = column
    else:
        table.doubt(
            column,
            "it may say what is left of a load",
            "name it with ",
            table.naming("status", column.heading),
        )


def _add_mark(table: Table, tickets: Sequence[Row], signs: Signs, column: Column, says: Meaning) -> None:
    heading = phrase(column.heading)
    table.uses[column] = "sale" if says is Meaning.SOLD else "status"
    if _are_yes_or_no(table, tickets, column):
        signs.marks[column] = says
    elif says is Meaning.SOLD and _A_WEIGHT.search(heading) and _are_weights(table, tickets, column):
        signs.sold_tonnes.append(column)
    elif "pct" in heading.split() or any("%" in cell for cell in table.values(column, tickets)):
        table.doubt(
            column, "a share of a load may be gone", "give what is left in a column headed Available (t)"
        )
    else:
        signs.marks[column] = says


def _are_yes_or_no(table: Table, tickets: Sequence[Row], column: Column) -> bool:
    return all(cell.lower() in YES + NO for cell in table.values(column, tickets))


def _are_weights(table: Table, tickets: Sequence[Row], column: Column) -> bool:
    try:
        numbers = [table.parse(row, column, whole=True) for row in tickets if not is_blank(column.of(row))]
    except ValueError:
        return False
    return "%" not in column.heading and not any(number.currency or number.unit == "%" for number in numbers)


def _is_unset(cell: str) -> bool:
    return is_blank(cell) or cell.lower() in _NOT_YET or meaning(cell) is Meaning.AVAILABLE


def why_absent(table: Table, signs: Signs, row: Row, *, rest_is_known: bool) -> Absence | None:
    """Why a ticket cannot be blended, if it cannot. `rest_is_known` says that its unsold tonnes are given."""
    statuses = [*filter(None, [table.fields.get("status")]), *signs.statuses]
    said = [(each, meaning(each.of(row))) for each in statuses if not is_blank(each.of(row))]
    for column, says in said:
        cell, is_field = quote(column.of(row)), column == table.fields.get("status")
        if says in _GONE:
            return Absence(f"marked {cell}" + ("" if is_field else f" under {quote(column.heading)}"), says)
        if says is Meaning.PART_SOLD and not rest_is_known:
            way_out = "give the unsold tonnes in a column headed Available (t), or on a row of their own"
            table.fault(row, f"{cell} does not say how much is left; {way_out}", column)
        if says is Meaning.UNKNOWN and (is_field or _says_of_a_filled_cell(phrase(column.heading)) in _GONE):
            waiver = table.naming("status", "") if is_field else table.waiving(column)
            return Absence(
                Message(f"the status {cell} is not known to mean available (", waiver, " ignores it)")
            )
    # A status or a weight that says the grain is there outranks a trade's date, number or buyer.
    is_there = rest_is_known or any(says is Meaning.AVAILABLE for _, says in said[:1])
    return next(_marked(table, signs, row, is_there=is_there, rest_is_known=rest_is_known), None)


def _marked(
    table: Table, signs: Signs, row: Row, *, is_there: bool, rest_is_known: bool
) -> Iterator[Absence]:
    for column, says in signs.marks.items():
        cell, heading = column.of(row), quote(column.heading)
        if says is Meaning.AVAILABLE:
            if cell.lower() in NO:
                yield Absence(f"{quote(cell)} under {heading}", Meaning.HELD)
        elif cell.lower() in YES or meaning(cell) is says:
            if not (rest_is_known and says is Meaning.SOLD):
                yield Absence(f"{quote(cell)} under {heading}", says)
        elif _is_unset(cell) or (is_there and says is Meaning.SOLD):
            continue
        elif says is not Meaning.SOLD or _names_a_sale(column, cell):
            yield Absence(Message(f"{heading} is filled in (", table.waiving(column), " ignores it)"), says)
        else:
            table.fault(
                row,
                Message(f"{quote(cell)} must be yes or no, or be ignored with ", table.waiving(column)),
                column,
            )
    for column in signs.others if not is_there else ():
        cell = column.of(row)
        if (alarm := _ALARMING.search(cell.lower())) and meaning(cell) is not Meaning.AVAILABLE:
            table.uses[column] = "status"
            if alarm[0] == cell.lower():
                yield Absence(f"marked {quote(cell)} under {quote(column.heading)}", meaning(cell))
            else:
                cause = f"{quote(cell)} may mean that it is gone; give it a status, or ignore this with "
                table.fault(row, Message(cause, table.waiving(column)), column)


def _names_a_sale(column: Column, cell: str) -> bool:
    """A date, a number or a buyer does. A word under `Sold` that is neither yes nor no does not."""
    is_definite = any(map(str.isdigit, cell)) or not phrase(column.heading).endswith(("sold", "ed"))
    return is_definite and meaning(cell) is not Meaning.PART_SOLD
