"""Reading a price list."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from statistics import median_low

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.standard import grade_speller
from wheatblend_schemas.files.standard.grades import GRADE_HEADINGS
from wheatblend_schemas.files.tables.finding import find_table
from wheatblend_schemas.files.tables.layout import Layout, paired
from wheatblend_schemas.files.tables.table import Table, listed
from wheatblend_schemas.files.tables.times import parse_end
from wheatblend_schemas.files.tables.totals import why_no_grade
from wheatblend_schemas.names import key, words
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Prices, Standard
from wheatblend_schemas.values import MAX_GRADES, MAX_PRICE

_PER_TONNE = ", per tonne, per ton, per t, per mt, aud, usd, eur"
PRICES = Layout(
    "prices",
    {
        "grade": GRADE_HEADINGS,
        "price": (
            paired("price, cash price, bid, bid price", _PER_TONNE),
            paired("price", "port, site, net, current, today, today's, ex GST"),
            "$/t, $/tonne, $/mt, A$/t, AUD/t, AUD/tonne, AUD, per tonne, cash, value, rate",
        ),
        "expires": (
            "expires, expiry, expires at, expiry date, expiry time, valid until, valid to, good until",
        ),
    },
    required=("grade", "price"),
    nameable=("price", "expires"),
)
_NO_BID = ("nobid", "nb", "withdrawn", "closed", "tba", "tbc")
_OTHER_UNITS = {"bu", "bushel", "kg", "cwt", "lb", "c", "cents"}
_UNIT = re.compile(r"(?P<currency>[a-z]{0,3}[$€£]|(?!per)[a-z]{3})?((/|per|p/)(t|mt|tonne|ton))?")
_CURRENCIES = {
    "A$": "AUD",
    "AU$": "AUD",
    "US$": "USD",
    "C$": "CAD",
    "CA$": "CAD",
    "NZ$": "NZD",
    "€": "EUR",
    "£": "GBP",
}
_SLIP_FACTOR = 4


@dataclass(frozen=True)
class PricesFile:
    """What a price list held."""

    prices: Prices
    withdrawn: tuple[str, ...]
    """Grades that are listed with no bid."""
    notices: tuple[str, ...]


def read_prices(
    source: Source, *, standard: Standard | None = None, columns: Mapping[str, str] | None = None
) -> PricesFile:
    """Read a file, or raise an InputError that lists all that is wrong with it."""
    table = find_table(source, PRICES.with_given(columns or {}))
    if not _OTHER_UNITS.isdisjoint(words(table.fields["price"].heading)):
        table.fault(None, "prices must be for a tonne", table.fields["price"])
    rows = _rows_by_grade(table, standard)
    bids, withdrawn, currencies = {}, [], set()
    for grade, row in rows.items():
        text = table.cell(row, "price")
        if is_blank(text) or key(text) in _NO_BID:
            withdrawn.append(grade)
            continue
        try:
            bids[grade], currency = _read_price(table, row)
            currencies.add(currency)
            if standard and (reason := why_out_of_band(standard, grade, bids[grade])):
                raise ValueError(reason)
        except ValueError as error:
            table.fault(row, str(error), table.fields["price"])
    for grade, bid in bids.items():
        if (text := table.cell(rows[grade], "price")).startswith("+") and 2 * bid < max(bids.values()):
            cause = f"{quote(text)} looks like a spread over another grade; give the whole price"
            table.fault(rows[grade], cause, table.fields["price"])
    expires = _read_expiry(table, {grade: rows[grade] for grade in bids})
    _check_currency(table, currencies - {""}, standard)
    table.finish()
    _notice_oddities(table, bids, withdrawn, standard)
    return PricesFile(Prices(bids=bids, expires=expires), tuple(withdrawn), tuple(table.notices))


def why_out_of_band(standard: Standard, grade: str, price: Decimal) -> str | None:
    own = next((each for each in standard.grades if each.name == grade), None)
    if own is None or (crossed := standard.band_edge_crossed(own, price)) is None:
        return None
    where, edge = ("below", "starts") if crossed[0] == "min" else ("above", "ends")
    return f"{price} for {grade} is {where} the standard's price_band, which {edge} at {crossed[1]}"


def _rows_by_grade(table: Table, standard: Standard | None) -> dict[str, Row]:
    spell = grade_speller(standard)
    graded = {grade.name for grade in standard.grades} if standard else set()
    rows: dict[str, Row] = {}
    for row in table.rows:
        grade = spell(table.name_in(row, table.fields["grade"]))
        if grade not in graded and (reason := why_no_grade(row, grade)):
            table.notice(f"row {row.number} left out, {reason}: {quote(grade or max(row.cells))}")
        elif not grade:
            table.fault(row, "the grade is missing", table.fields["grade"])
        elif rows.setdefault(grade, row).cells != row.cells:
            table.fault(
                row, f"grade {quote(grade)} is also in row {rows[grade].number}; keep one price for it"
            )
    if not table.rows:
        table.fault(None, "there is no price under the headings")
    if len(rows) > MAX_GRADES:
        table.fault(None, f"there are {len(rows)} grades; the most is {MAX_GRADES}")
    return rows


def _read_price(table: Table, row: Row) -> tuple[Decimal, str]:
    text = table.cell(row, "price")
    number = table.parse(row, table.fields["price"])
    unit = _UNIT.fullmatch(number.unit)
    if unit is None:
        raise ValueError(f"{quote(text)} is not a price for a tonne")
    if not 0 < number.value <= MAX_PRICE:
        raise ValueError(f"{quote(text)} is not above 0 and at most {MAX_PRICE}; leave it blank for no bid")
    currency = (number.currency or unit["currency"] or "").upper()
    return number.value, _CURRENCIES.get(currency, currency.removesuffix("$"))


def _read_expiry(table: Table, rows: Mapping[str, Row]) -> dict[str, datetime]:
    expires, zone_assumed = {}, False
    for grade, row in rows.items():
        if not is_blank(text := table.cell(row, "expires")):
            try:
                expires[grade], assumed = parse_end(text)
                zone_assumed |= assumed
            except ValueError as error:
                table.fault(row, str(error), table.fields["expires"])
    if zone_assumed:
        table.notice("a time of expiry has no time zone, so this computer's is assumed")
    return expires


def _check_currency(table: Table, currencies: set[str], standard: Standard | None) -> None:
    if len(currencies) > 1:
        table.fault(None, f"the prices are in {' and '.join(sorted(currencies))}; give them in one currency")
    elif standard and currencies - {standard.currency}:
        table.notice(
            f"the prices are in {min(currencies)} and the standard in {standard.currency}; none is converted"
        )


def _notice_oddities(
    table: Table, bids: Mapping[str, Decimal], withdrawn: list[str], standard: Standard | None
) -> None:
    if withdrawn:
        table.notice(f"no bid for {listed(withdrawn)}")
    graded = {grade.name for grade in standard.grades} if standard else bids.keys()
    if unknown := [grade for grade in bids if grade not in graded]:
        table.notice(f"not in the standard, so their prices are not used: {listed(unknown)}")
    middle = median_low(bids.values()) if bids else Decimal(0)
    for grade, price in bids.items():
        if not middle / _SLIP_FACTOR <= price <= middle * _SLIP_FACTOR:
            table.notice(f"{price} for {grade} is far from the other prices; is it a slip?")
