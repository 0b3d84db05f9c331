"""A sum of money for a tonne: its unit, its currency, and whether its size is believable."""

import re
from collections.abc import Sequence
from decimal import Decimal
from statistics import median_low
from typing import NamedTuple

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank, why_broken
from wheatblend_schemas.files.tables.statuses import any_of, phrase
from wheatblend_schemas.files.tables.table import Column, Table
from wheatblend_schemas.names import key
from wheatblend_schemas.standard import Standard

_NO_BID = frozenset(
    ("nobid", "nb", "withdrawn", "closed", "tba", "tbc", "tbd", "poa", "por", "call", "nq", "notquoted")
) | {"priceonapplication", "onapplication", "onrequest", "priceonrequest", "noprice", "notbidding"}
_NO_SPREAD = ("base", "par", "flat", "nil")
_OTHER_UNIT = any_of("bu|bushels?|kg|cwt|lbs?|c(?! t)|cents|short|bag|quintal")
_BUSHELS = any_of("bu|bushels?|cwt|cents")
_PER_TONNE = any_of("t|mt|tonnes?|ton")
_WITH_TAX = any_of(r"inc(?:l\w*)? (?:of )?(?:gst|vat|tax)|(?:gst|vat|tax) inc(?:l\w*)?")
_UNIT = re.compile(r"(?P<currency>[a-z]{0,3}[$€£]|(?!per)[a-z]{3})?((/|per|p/)(t|mt|tonne|ton))?")
_CURRENCIES = {"A$": "AUD", "AU$": "AUD", "US$": "USD", "C$": "CAD", "CA$": "CAD", "NZ$": "NZD"}
_CURRENCIES |= {"€": "EUR", "£": "GBP"}
_CURRENCY = re.compile(r"\b(?:AUD|USD|CAD|NZD|EUR|GBP)\b|\b(?:AU?|US|CA?|NZ)\$|[€£]")
_LOWEST, _HIGHEST = 25, 10_000
"""Grain has not sold for a tonne outside these in dollars, euros or pounds. A bushel sells below them."""


class Amount(NamedTuple):
    value: Decimal
    is_signed: bool
    """It is written as a spread is, with a plus or a minus."""
    currency: str = ""


def read_amount(table: Table, row: Row, column: Column, text: str | None = None) -> Amount | None:
    """The money in a cell or a piece of it. None if it gives no price, or is at fault."""
    text = column.of(row) if text is None else text
    if is_blank(text) or key(text) in _NO_BID:
        return None
    if key(text) in _NO_SPREAD:
        return Amount(Decimal(0), True)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    text = text.replace("$+", "+$") if "$+" in text else text
    try:
        number = table.parse(row, column, text)
    except ValueError as error:
        table.fault(row, why_broken(text) or str(error), column)
        return None
    if (unit := _UNIT.fullmatch(number.unit)) is None:
        table.fault(row, f"{quote(text)} is not a price for a tonne", column)
        return None
    currency = number.currency or unit["currency"] or ""
    return Amount(number.value, number.value < 0 or text.startswith("+"), _code(currency))


def check_unit(table: Table, rows: Sequence[Row], columns: Sequence[Column]) -> None:
    """By the prices' headings, a column of units and, if those say nothing, the rest of the sheet."""
    table.adopt(
        "unit", lambda each: any("/" in cell and _BUSHELS.search(phrase(cell)) for cell in table.values(each))
    )
    stated = [(column, column.heading.replace("¢", " cents ").replace("C$", "$")) for column in columns]
    if unit := table.fields.get("unit"):
        stated += [(unit, cell.replace("C$", "$")) for cell in table.values(unit, rows)]
    found = [(column, text) for column, text in stated if _OTHER_UNIT.search(phrase(text))]
    if not any(_PER_TONNE.search(phrase(text)) for _, text in stated):
        found += [
            (columns[0], line)
            for line in (*table.title, *(each.heading for each in table.free_columns()))
            if _BUSHELS.search(phrase(line))
        ]
    for column, text in found[:1]:
        table.fault(None, f"prices must be for a tonne, not a bushel or as in {quote(text)}", column)
    if taxed := [
        text for text in (*(text for _, text in stated), *table.title) if _WITH_TAX.search(phrase(text))
    ]:
        table.notice(f"the prices include tax, by {quote(taxed[0])}; so will the uplift")


def check_size(table: Table, column: Column, prices: Sequence[Decimal], standard: Standard | None) -> None:
    """A heading that says `per tonne` is believed, and a standard's price band takes this check's place."""
    if not prices or _PER_TONNE.search(phrase(column.heading)) or (standard and standard.price_band):
        return
    typical, is_usual_money = median_low(prices), not standard or standard.currency in _CURRENCIES.values()
    if max(prices) < _LOWEST or (is_usual_money and typical > _HIGHEST):
        likely = "for a bushel" if max(prices) < _LOWEST else "in cents"
        cause = f"{typical} is far from any price for a tonne, and may be {likely}"
        table.fault(
            None, f"{cause}; convert the prices, or add (per tonne) to the heading if they are right", column
        )


def check_currency(
    table: Table,
    rows: Sequence[Row],
    columns: Sequence[Column],
    in_cells: set[str],
    standard: Standard | None,
) -> None:
    texts = [column.heading for column in columns]
    texts += table.values(table.fields["unit"], rows) if "unit" in table.fields else []
    found = in_cells | {_code(sign) for text in texts for sign in _CURRENCY.findall(text.upper())}
    found |= {_code(table.cell(row, "currency")) for row in rows if not is_blank(table.cell(row, "currency"))}
    found = found - {""} or {_code(sign) for line in table.title for sign in _CURRENCY.findall(line)[:1]}
    if len(found) > 1:
        table.fault(None, f"the prices are in {' and '.join(sorted(found))}; give them in one currency")
    elif standard and found - {standard.currency}:
        table.notice(
            f"the prices are in {min(found)} and the standard in {standard.currency}; none is converted"
        )


def _code(currency: str) -> str:
    return _CURRENCIES.get(currency.upper(), currency.upper().removesuffix("$"))[:10]
