"""The price of each grade on a sheet, however it is laid out: down, across, or as a base with spreads."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.prices.amounts import (
    Amount,
    check_currency,
    check_size,
    check_unit,
    read_amount,
)
from wheatblend_schemas.files.prices.bases import base_in_title, spread_over
from wheatblend_schemas.files.prices.headings import grade_in, known_grades
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.standard import grade_speller
from wheatblend_schemas.files.tables.statuses import any_of, phrase
from wheatblend_schemas.files.tables.table import Column, Table
from wheatblend_schemas.names import code_key
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.values import MAX_PRICE

MAX_QUOTES = 100_000
_SPREAD = r"([^\s,;:=+][^,;:=+]{0,30}?)\s*[:=]?\s*([-+−–]\s*\$?\s*\d+(?:\.\d+)?)"
_SPREADS = re.compile(rf"{_SPREAD}[\s,;/|]*")
_LIKE_PRICES = Decimal("0.2")
_LARGEST_SPREAD = 100
"""Where no price is whole, a larger amount with a plus is taken for one."""
_NO_BUYER = any_of(
    "yesterday|previous|last|prior|week|average|avg|high|low|target|offer|ask|limit|tonnes|max"
)
_MULTIGRADE = re.compile(r"\s+\(?(mg|multi ?-?grade|base)\)?$", re.IGNORECASE)


class Quote(NamedTuple):
    """One grade's whole price on one row. None is no bid."""

    row: Row
    column: Column
    grade: str
    price: Decimal | None


class _Cell(NamedTuple):
    row: Row
    column: Column
    grade: str
    amount: Amount | None
    spread: Amount | None = None
    """From the row's column of spreads."""
    over: str = ""
    """The grade whose price `amount` is added to, in a cell such as `APW1 +21`."""


def grade_columns(table: Table, standard: Standard | None) -> list[Column]:
    """The columns that are each for one grade. Beside a column of grades, only a known grade has one."""
    is_grade, known = table.layout.is_grade or bool, known_grades(standard)
    found = [column for column in table.free_columns() if is_grade(column.heading)]
    if "grade" in table.fields and not table.fields.keys().isdisjoint(("price", "base")):
        found = [column for column in found if code_key(grade_in(column.heading)) in known]
    elif (down := table.fields.pop("grade", None)) and not known.isdisjoint(
        map(code_key, table.values(down))
    ):
        # The grades run down after all, so headings such as `Zone 1` only looked like grades.
        table.lacks("price")
        table.finish()
    table.uses |= dict.fromkeys(found, "price")
    return found


def buyer_columns(table: Table) -> list[Column]:
    """The columns that are each for one buyer, in a list with a row for each grade and no one price."""
    is_buyer = table.layout.is_buyer
    if not is_buyer or "grade" not in table.fields or not table.fields.keys().isdisjoint(("price", "base")):
        return []
    found = [column for column in table.free_columns() if is_buyer(column.heading)]
    # Beside a named firm, any other column of prices is taken for another buyer's.
    found += [
        each
        for each in table.free_columns()
        if found and each not in found and _are_like(table, each, found[0])
    ]
    table.uses |= dict.fromkeys(found, "price")
    return found


def _are_like(table: Table, column: Column, prices: Column) -> bool:
    """Whether a column's numbers are within a fifth of another's, row by row."""
    ratios = []
    for row in table.rows:
        with suppress(ValueError, ArithmeticError):
            ratios.append(table.parse(row, column).value / table.parse(row, prices).value)
    return (
        bool(ratios)
        and all(abs(ratio - 1) < _LIKE_PRICES for ratio in ratios)
        and not _NO_BUYER.search(phrase(column.heading))
    )


def read_quotes(
    table: Table,
    rows: Sequence[Row],
    across: Sequence[Column],
    buyers: Sequence[Column],
    standard: Standard | None,
    group_of: Callable[[Row], Hashable],
) -> list[Quote]:
    """A spread is added to the base price of its group, which is one buyer's list or one contract."""
    if len(rows) * (1 + len(across) + len(buyers)) > MAX_QUOTES:
        table.fault(None, f"there are more than {MAX_QUOTES} prices")
        table.finish()
    columns = [*filter(None, map(table.fields.get, ("price", "base"))), *across, *buyers]
    if not columns:
        table.lacks("price")
        table.finish()
    check_unit(table, rows, columns)
    groups: defaultdict[Hashable, list[_Cell]] = defaultdict(list)
    spell = grade_speller(standard)
    for row in rows:
        groups[group_of(row)] += _cells(table, row, across, spell)
        for each in buyers:
            grade = spell(table.name_in(row, table.fields["grade"]))
            groups[each].append(_Cell(row, each, grade, read_amount(table, row, each)))
    if titled := base_in_title(table, standard):
        base = Amount(titled.price, is_signed=False)
        for cells in groups.values():
            if cells and all(2 * cell.amount.value < base.value for cell in cells if cell.amount):
                cells.append(_Cell(cells[0].row, columns[0], spell(titled.grade), base))
    quotes = [quote for cells in groups.values() for quote in _whole_prices(table, cells)]
    check_size(table, columns[0], [each.price for each in quotes if each.price], standard)
    currencies = {cell.amount.currency for cells in groups.values() for cell in cells if cell.amount}
    check_currency(table, rows, columns, currencies, standard)
    return quotes


def _cells(table: Table, row: Row, across: Sequence[Column], spell: Callable[[str], str]) -> Iterator[_Cell]:
    """A row's amounts, its own grade's first. A base price that is for no one grade has an empty grade."""
    price, base, spread = map(table.fields.get, ("price", "base", "spread"))
    listed = _listed_spreads(spread.of(row)) if spread else []
    column = price if price and not (base and is_blank(price.of(row))) else base
    if column:
        grade = spell(_MULTIGRADE.sub("", table.name_in(row, table.fields.get("grade"))))
        if not grade and "grade" in table.fields:
            table.fault(row, "the grade is missing", table.fields["grade"])
        own_spread = read_amount(table, row, spread) if spread and not listed else None
        yield _cell(table, row, column, grade, spell)._replace(spread=own_spread)
    for name, text in listed:
        assert spread
        yield _Cell(row, spread, spell(name), read_amount(table, row, spread, text))
    for each in across:
        if not (column and is_blank(each.of(row))):
            yield _cell(table, row, each, spell(grade_in(each.heading)), spell)


def _cell(table: Table, row: Row, column: Column, grade: str, spell: Callable[[str], str]) -> _Cell:
    name, text = spread_over(column.of(row)) or ("", column.of(row))
    over = "" if name.lower() == "base" else spell(name)
    return _Cell(row, column, grade, read_amount(table, row, column, text), over=over)


def _listed_spreads(text: str) -> list[tuple[str, str]]:
    """The grades and spreads in a cell such as `H2 +20, ASW1 -15`."""
    if len(text) > 2000 or not re.match(r"[^\W\d]", text) or _SPREADS.sub("", text):
        return []
    return [(name.strip(), spread) for name, spread in _SPREADS.findall(text)]


def _whole_prices(table: Table, cells: Sequence[_Cell]) -> Iterator[Quote]:
    amounts = [cell.amount for cell in cells if cell.amount]
    highest = max((amount.value for amount in amounts), default=Decimal(0))
    # A spreadsheet drops a plus sign, so beside a signed amount or a base, any small amount is a spread.
    has_spreads = "base" in table.fields or any(
        each.is_signed and 2 * each.value < highest for each in amounts
    )

    has_no_base = 0 < highest < _LARGEST_SPREAD and all(each.is_signed or not each.value for each in amounts)

    def is_spread(amount: Amount) -> bool:
        return amount.is_signed if has_no_base else has_spreads and highest > 0 and 2 * amount.value < highest

    bases = {amount.value for amount in amounts if amount.value and not is_spread(amount)}
    for cell in cells:
        price = cell.amount and cell.amount.value
        if cell.amount and cell.over:
            named = {each.amount.value for each in cells if each.grade == cell.over and each.amount}
            price = _over_base(table, cell, cell.amount, named & bases)
        elif cell.amount and is_spread(cell.amount):
            price = _over_base(table, cell, cell.amount, bases)
        elif cell.spread and price is None:
            price = (
                _over_base(table, cell, cell.spread, bases) if is_blank(cell.column.of(cell.row)) else None
            )
        elif cell.spread and price is not None and _is_base(table, cell, cells, bases):
            price += cell.spread.value
        if price is not None and not 0 < price <= MAX_PRICE:
            cause = f"{quote(price)} is not above 0 and at most {MAX_PRICE}; leave it blank for no bid"
            table.fault(cell.row, cause, cell.column)
        elif cell.grade:
            yield Quote(cell.row, cell.column, cell.grade, price)


def _over_base(table: Table, cell: _Cell, spread: Amount, bases: set[Decimal]) -> Decimal | None:
    if len(bases) == 1:
        return min(bases) + spread.value
    cause = f"{spread.value:+} is a spread, but there are {len(bases)} whole prices that could be its base"
    table.fault(cell.row, f"{cause}; give the whole price", cell.column)
    return None


def _is_base(table: Table, cell: _Cell, cells: Sequence[_Cell], bases: set[Decimal]) -> bool:
    """Whether a price with a spread beside it is the base, which is the same on each row, or the sum."""
    if cell.column == table.fields.get("base") or not (cell.spread and cell.spread.value):
        return True
    if "base" in table.fields or len(bases) > 1:
        return False
    if len({each.spread.value if each.spread else 0 for each in cells if each.amount}) == 1:
        cause = "the price may or may not include this spread"
        table.doubt(
            table.fields["spread"], cause, "if it does not, give ", table.naming("base", cell.column.heading)
        )
    return True
