"""Reading buyers' bids and a grower's forward contracts. Rows with one id are one outlet."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

from pydantic import ValidationError

from wheatblend_schemas.errors import describe, quote
from wheatblend_schemas.files.prices.amounts import read_amount
from wheatblend_schemas.files.prices.headings import BIDS, CONTRACTS
from wheatblend_schemas.files.prices.quotes import Quote
from wheatblend_schemas.files.prices.reading import notice_slips
from wheatblend_schemas.files.prices.sheet import PriceSheet
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.groups import identity
from wheatblend_schemas.files.tables.table import ColumnUse, Table, listed
from wheatblend_schemas.files.tables.weights import Weights
from wheatblend_schemas.loads import Load
from wheatblend_schemas.names import key
from wheatblend_schemas.outlets import MAX_OUTLETS, Bid, Contract
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.values import MAX_NAME_LENGTH

_ANY_SITE = ("any", "all", "anysite", "allsites")
_NO_LIMIT = ("unlimited", "nolimit", "open", "any")

Outlet = TypeVar("Outlet", Bid, Contract)
Value = TypeVar("Value")


@dataclass(frozen=True)
class BidsFile:
    """What a file of bids held."""

    bids: tuple[Bid, ...]
    withdrawn: tuple[str, ...]
    """The ids of those that are listed, but have no price, are closed or have not begun."""
    notices: tuple[str, ...]
    columns: tuple[ColumnUse, ...]


@dataclass(frozen=True)
class ContractsFile:
    """What a file of contracts held."""

    contracts: tuple[Contract, ...]
    """Each with the tonnes that are still to be delivered."""
    cancelled: tuple[str, ...]
    """The ids of those that are listed, but are closed, filled or past their end."""
    notices: tuple[str, ...]
    columns: tuple[ColumnUse, ...]
    delivered: Mapping[str, Decimal]
    """The tonnes that the file shows as delivered already, by contract."""

    def before_sales(self, sold_to: Callable[[str], Decimal]) -> tuple[Contract, ...]:
        """The contracts for a planner that takes recorded sales off them itself.

        Tonnes that are both recorded as sold and shown as delivered are put back, so that they count once.
        """
        contracts = []
        for each in self.contracts:
            twice = min(self.delivered.get(each.contract_id, Decimal(0)), sold_to(each.contract_id))
            contracts.append(each.model_copy(update={"tonnes": each.tonnes + twice}))
        return tuple(contracts)


def read_bids(
    source: Source,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    season: str | None = None,
    site: str | None = None,
) -> BidsFile:
    """Read a file, or raise an InputError that lists all that is wrong with it."""
    sheet = PriceSheet(source, BIDS, standard, columns, season, {"zone": site})
    table, ids = sheet.table, _bid_ids(sheet)
    bids: list[Bid] = []
    for bid_id, quotes in _by_id(sheet, ids).items():
        rows = [each.row for each in quotes]
        terms = {
            "bid_id": bid_id,
            "tonnes": _agreed(table, rows, "tonnes", lambda row: _tonnes(table, row, "tonnes")),
            "expires": _agreed(table, rows, "end", lambda row: sheet.windows[row.number].ends),
        }
        bids += _outlet(Bid, sheet, quotes, terms)
    table.finish()
    _give_notices(sheet, keeps_ends=True)
    if expired := [bid.bid_id for bid in bids if not bid.is_live(sheet.now)]:
        table.notice(f"expired, and not used: {listed(expired)}")
    uses = table.account_for_columns()
    return BidsFile(tuple(bids), _others(ids, bids), tuple(table.notices), uses)


def read_contracts(
    source: Source,
    *,
    standard: Standard | None = None,
    columns: Mapping[str, str] | None = None,
    season: str | None = None,
    site: str | None = None,
    grower: str | None = None,
) -> ContractsFile:
    """Read a file, or raise an InputError that lists all that is wrong with it."""
    sheet = PriceSheet(source, CONTRACTS, standard, columns, season, {"grower": grower, "zone": site})
    table = sheet.table
    ids = {row.number: table.name_in(row, table.fields["contract_id"]) for row in sheet.ours}
    for row in sheet.rows.kept:
        if not ids[row.number]:
            table.fault(row, "the contract's number is missing", table.fields["contract_id"])
        elif sheet.has_ended(row):
            sheet.rows.left_out[row.number] = "its last day has passed"
    for each in sheet.quotes:
        if each.price is None and not sheet.is_sideways:
            table.fault(each.row, "a contract needs a price", each.column)
    graded = {grade.name for grade in standard.grades} if standard else None
    contracts: list[Contract] = []
    delivered = {}
    for contract_id, quotes in _by_id(sheet, ids).items():
        rows = [each.row for each in quotes]
        left, delivered[contract_id] = _still_to_deliver(table, rows)
        if not left or (graded and graded.isdisjoint(each.grade for each in quotes)):
            reason = "none of its grades is in the standard" if left else "it has no tonnes to deliver"
            sheet.rows.left_out |= dict.fromkeys((row.number for row in rows), f"{contract_id}: {reason}")
            continue
        fee = _agreed(table, rows, "washout_fee", lambda row: _washout_fee(table, row))
        terms = {
            "contract_id": contract_id,
            "tonnes": left,
            "washout_fee": fee or 0,
            "base_grade": quotes[0].grade,
        }
        contracts += _outlet(Contract, sheet, quotes, terms)
        # A contract may have been signed when prices stood far from today's band, so it is not refused.
        if slip := next(filter(None, map(sheet.outside_band, quotes)), None):
            table.notice(f"in contract {quote(contract_id)}, {slip}; it is used as given, so check it")
    table.finish()
    _give_notices(sheet, keeps_ends=False)
    delivered = {each.contract_id: tonnes for each in contracts if (tonnes := delivered[each.contract_id])}
    if delivered:
        table.notice(f"part delivered, so only the rest is planned for: {listed(delivered)}")
    starts = {ids[row.number]: sheet.windows[row.number].starts for row in sheet.rows.kept}
    if later := [name for name, start in starts.items() if start and start > sheet.now]:
        table.notice(f"delivery has not begun, but grain is kept for: {listed(later)}")
    uses = table.account_for_columns()
    return ContractsFile(tuple(contracts), _others(ids, contracts), tuple(table.notices), uses, delivered)


def strange_sites(outlets: Sequence[Bid | Contract], loads: Sequence[Load]) -> list[str]:
    """A notice of the outlets that take grain only at sites where no load is, if there are any."""
    sites = {key(load.site) for load in loads if load.site}
    places = {each.outlet_id: [site for _, site, _ in each.quotes()] for each in outlets}
    strange = [
        f"{name} ({at[0]})"
        for name, at in places.items()
        if all(site and key(site) not in sites for site in at)
    ]
    return (
        [f"no load is at the site of {listed(strange)}, so none can be sold there"]
        if strange and loads
        else []
    )


def _bid_ids(sheet: PriceSheet) -> dict[int, str]:
    """By row number. One that is made has no price in it, so that a later file replaces the same bid."""
    table, ids = sheet.table, {}
    seen: Counter[str] = Counter()
    grades = {each.row.number: each.grade for each in (*sheet.quotes, *sheet.left_out_quotes)}
    for row in sorted(sheet.ours, key=lambda row: row.number in sheet.rows.left_out):
        if not (name := table.name_in(row, table.fields.get("bid_id"))):
            grade = "" if sheet.is_sideways else grades.get(row.number, "")
            name = " ".join(filter(None, (table.cell(row, "buyer") or "bid", grade, _site(table, row))))
            seen[name := name[: MAX_NAME_LENGTH - 10]] += 1
            name += f" ({seen[name]})" if seen[name] > 1 else ""
        ids[row.number] = name
    return ids


def _by_id(sheet: PriceSheet, ids: Mapping[int, str]) -> dict[str, list[Quote]]:
    """The quotes that have a price."""
    found = defaultdict(list)
    for each in sheet.quotes:
        if each.price and ids[each.row.number]:
            found[ids[each.row.number]].append(each)
    if (count := len(set(ids.values()))) > MAX_OUTLETS:
        sheet.table.fault(None, f"there are {count} {sheet.table.layout.kind}; the most is {MAX_OUTLETS}")
        sheet.table.finish()
    return found


def _outlet(
    model: type[Outlet], sheet: PriceSheet, quotes: Sequence[Quote], terms: dict[str, Any]
) -> list[Outlet]:
    """The outlet, or none if its rows are at fault."""
    table, rows = sheet.table, [each.row for each in quotes]
    spellings: dict[str, str] = {}
    by_site: defaultdict[str, dict[str, Decimal | None]] = defaultdict(dict)
    for each in quotes:
        site = spellings.setdefault(key(_site(table, each.row)), _site(table, each.row))
        if by_site[site].setdefault(each.grade, each.price) != each.price:
            table.fault(
                each.row, f"grade {quote(each.grade)} already has another price under this id; keep one"
            )
        if model is Bid and not sheet.has_ended(each.row):
            sheet.check_band(each)
    where: dict[str, Any]
    if len(by_site) == 1:
        ((site, prices),) = by_site.items()
        where = {"prices": prices, "site": site or None}
    else:
        where = {"prices": by_site.pop("", {}), "site_prices": by_site}
    _agreed(table, rows, "buyer", lambda row: identity(table.cell(row, "buyer")) or None)
    buyer = next((str(name) for row in rows if not is_blank(name := table.cell(row, "buyer"))), None)
    try:
        return [model.model_validate({**terms, **where, "buyer": buyer})]
    except ValidationError as error:
        for line in describe(error):
            table.fault(rows[0], line)
        return []


def _agreed(
    table: Table, rows: Sequence[Row], term: str, read: Callable[[Row], Value | None]
) -> Value | None:
    """A term that all the rows of an outlet share. One of them is enough to give it."""
    given = [(row, value) for row in rows if (value := read(row)) is not None]
    for row, value in given[1:]:
        if value != given[0][1]:
            cause = f"it differs in its {term} from row {given[0][0].number}, which has the same id"
            table.fault(row, f"{cause}; an id has one {term}, so correct it or give this row its own id")
    return given[0][1] if given else None


def _still_to_deliver(table: Table, rows: Sequence[Row]) -> tuple[Decimal, Decimal]:
    """A contract's open tonnes, and those that the file shows as delivered."""

    def tonnes(field: str) -> Decimal | None:
        return _agreed(table, rows, field, lambda row: _tonnes(table, row, field))

    whole, left, delivered = tonnes("tonnes"), tonnes("remaining"), tonnes("delivered") or Decimal(0)
    if left is not None:
        if whole is not None and left > whole:
            table.fault(rows[0], f"{left} t is more than the contract's {whole} t", table.fields["remaining"])
        return left, delivered if whole is None else whole - left
    if whole is None:
        table.fault(rows[0], "the contract's tonnes are missing", table.fields.get("tonnes"))
    return max((whole or 0) - delivered, Decimal(0)), delivered


def _tonnes(table: Table, row: Row, field: str) -> Decimal | None:
    text = table.cell(row, field)
    if is_blank(text) or key(text) in _NO_LIMIT:
        return None
    tonnes = Weights(table, table.fields[field], rows=()).tonnes(row)
    if tonnes is not None and tonnes < 0:
        table.fault(row, f"{quote(text)} is below 0", table.fields[field])
    return tonnes


def _washout_fee(table: Table, row: Row) -> Decimal | None:
    amount = read_amount(table, row, table.fields["washout_fee"]) if "washout_fee" in table.fields else None
    return amount.value if amount else None


def _site(table: Table, row: Row) -> str:
    site = table.name_in(row, table.fields.get("site"))
    return "" if is_blank(site) or key(site) in _ANY_SITE else site


def _give_notices(sheet: PriceSheet, *, keeps_ends: bool) -> None:
    used = [each for each in sheet.quotes if each.price]
    priced = {each.row.number for each in used}
    sheet.rows.left_out |= {
        row.number: "it has no price" for row in sheet.rows.kept if row.number not in priced
    }
    sheet.give_notices(used, keeps_ends=keeps_ends)
    notice_slips(sheet.table, [(each.grade, each.price) for each in used if each.price])


def _others(ids: Mapping[int, str], outlets: Sequence[Bid | Contract]) -> tuple[str, ...]:
    kept = {outlet.outlet_id for outlet in outlets}
    return tuple(name for name in dict.fromkeys(ids.values()) if name and name not in kept)
