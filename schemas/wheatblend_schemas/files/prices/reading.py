"""Reading a price list: one price for each grade, the best of any buyer's."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from statistics import median_low

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.prices.headings import PRICES
from wheatblend_schemas.files.prices.quotes import Quote
from wheatblend_schemas.files.prices.sheet import PriceSheet
from wheatblend_schemas.files.tables.groups import identity
from wheatblend_schemas.files.tables.table import ColumnUse, Table, listed
from wheatblend_schemas.remedies import Message
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Prices, Standard
from wheatblend_schemas.values import MAX_GRADES

_SLIP_FACTOR = 4
_NEVER = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class PricesFile:
    """What a price list held."""

    prices: Prices
    withdrawn: tuple[str, ...]
    """Grades that are listed with no bid."""
    notices: tuple[str, ...]
    columns: tuple[ColumnUse, ...] = ()


def read_prices(
    source: Source,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    season: str | None = None,
    site: str | None = None,
) -> PricesFile:
    """Read a file, or raise an InputError that lists all that is wrong with it."""
    sheet = PriceSheet(source, PRICES, standard, columns, season, {"site": site})
    table = sheet.table
    by_grade: defaultdict[str, list[Quote]] = defaultdict(list)
    for each in sheet.quotes:
        by_grade[each.grade].append(each)
    closed = [each.grade for each in sheet.left_out_quotes if each.row.number in sheet.rows.closed]
    grades = dict.fromkeys([*by_grade, *closed])
    if len(grades) > MAX_GRADES:
        table.fault(None, f"there are {len(grades)} grades; the most is {MAX_GRADES}")
        table.finish()
    if sheet.rows.all and not sheet.ours:
        _refuse_as_another_grains(sheet)
    best = [_best(sheet, quotes) for quotes in by_grade.values()]
    for each in best:
        sheet.check_band(each)
    table.finish()

    bids = {each.grade: each.price for each in best if each.price}
    used = [each for each in best if each.price]
    expires = {each.grade: end for each in used if (end := sheet.windows[each.row.number].ends)}
    withdrawn = tuple(grade for grade in grades if grade not in bids)
    sheet.give_notices(used)
    if len({identity(sheet.buyer(each)) for each in sheet.quotes}) > 1:
        buyers = listed(f"{each.grade} from {quote(sheet.buyer(each))}" for each in used)
        table.notice(f"each grade has the best of several buyers' prices: {buyers}")
    for grade, end in expires.items():
        if end <= sheet.now:
            table.notice(f"the bid for {grade} expired at {end.isoformat(' ', 'minutes')}, and is not used")
    if withdrawn:
        table.notice(f"no bid for {listed(withdrawn)}")
    notice_slips(table, [*bids.items()])
    uses = table.account_for_columns()
    return PricesFile(Prices(bids=bids, expires=expires), withdrawn, tuple(table.notices), uses)


def notice_slips(table: Table, prices: Sequence[tuple[str, Decimal]]) -> None:
    middle = median_low(price for _, price in prices) if prices else Decimal(0)
    for grade, price in dict.fromkeys(prices):
        if not middle / _SLIP_FACTOR <= price <= middle * _SLIP_FACTOR:
            table.notice(f"{price} for {grade} is far from the other prices; is it a slip?")


def _best(sheet: PriceSheet, quotes: Sequence[Quote]) -> Quote:
    """Of one grade's quotes, the highest that has not expired. One buyer may have only one."""
    live = [each for each in quotes if not sheet.has_ended(each.row)]
    firsts: dict[str, Quote] = {}
    for each in live:
        first = firsts.setdefault(identity(sheet.buyer(each)), each)
        if first.price != each.price:
            cause = f"grade {quote(each.grade)} is also in row {first.row.number}; keep one price for it"
            way_out = Message(", or name the buyers' column with ", sheet.table.naming("buyer"))
            sheet.table.fault(each.row, Message(cause, "" if "buyer" in sheet.table.fields else way_out))
    return max(
        live or quotes, key=lambda each: (each.price or 0, sheet.windows[each.row.number].ends or _NEVER)
    )


def _refuse_as_another_grains(sheet: PriceSheet) -> None:
    """The crop is looked at first, so if any row is of the right crop, it is its season that is wrong."""
    table, rows = sheet.table, sheet.of_our_crop or sheet.rows.all
    field, reason = "season" if sheet.of_our_crop else "crop", sheet.rows.left_out[rows[0].number]
    cause = f"no price is for this grain, as {reason}; if they hold for it, ignore that with "
    table.fault(None, Message(cause, table.naming(field, "")))
