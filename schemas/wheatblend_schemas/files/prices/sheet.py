"""What price lists, bids and contracts have in common: rows of prices, each with its terms."""

from collections.abc import Hashable, Mapping
from datetime import UTC, datetime

from wheatblend_schemas.files.prices.bases import take_spreads_as_prices
from wheatblend_schemas.files.prices.dates import Dates
from wheatblend_schemas.files.prices.headings import layout_for
from wheatblend_schemas.files.prices.quotes import Quote, buyer_columns, grade_columns, read_quotes
from wheatblend_schemas.files.prices.rows import PriceRows, doubt_columns, refuse_limits_in_words
from wheatblend_schemas.files.sheets.cells import Row
from wheatblend_schemas.files.standard import name_strange_grades
from wheatblend_schemas.files.tables.finding import find_table
from wheatblend_schemas.files.tables.groups import Noun, identity
from wheatblend_schemas.files.tables.layout import TableLayout
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Standard


class PriceSheet:
    """The quotes of a file, for one crop and season. The faults are in `table`, until it is finished."""

    def __init__(
        self,
        source: Source,
        layout: TableLayout,
        standard: Standard | None,
        columns: Mapping[str, str] | None,
        season: str | None,
        chosen: Mapping[Noun, str | None],
    ) -> None:
        """`chosen` has the other things of which the file may have only one, and which is wanted."""
        self.table = table = find_table(source, layout_for(layout, standard, columns or {}))
        self.now, self._standard = datetime.now(UTC), standard
        self._id = table.fields.get("bid_id") or table.fields.get("contract_id")
        self._buyers = buyer_columns(table)
        take_spreads_as_prices(table)
        across = [] if self._buyers else grade_columns(table, standard)
        self.is_sideways = bool(across)
        self.rows = rows = PriceRows(table, standard, is_sideways="grade" not in table.fields)
        if not table.rows and layout.kind == "prices":
            table.fault(None, "there is no price under the headings")
        self._repeat_terms()
        table.refuse_broken_cells(rows.all, table.fields.values())
        rows.keep_crop()
        self.of_our_crop = rows.kept
        rows.keep_season(season)
        for noun, wanted in chosen.items():
            rows.keep_one(noun, wanted)
        self.ours = rows.kept
        """The rows for the grain in hand, whether or not they hold now."""
        self._quotes = read_quotes(table, self.ours, across, self._buyers, standard, self._group_of)
        rows.keep_standing()
        rows.keep_flagged()
        is_contracts = layout.kind == "contracts"
        dates = Dates(table, rows.kept, rows.remarks, self.now, keeps_ends=not is_contracts)
        self.windows = {row.number: dates.window(row) for row in rows.kept}
        if not is_contracts:
            rows.keep_begun(self.windows, self.now)
        doubt_columns(table, rows.kept)
        if "tonnes" not in table.fields and not is_contracts:
            refuse_limits_in_words(table, rows.remarks)

    @property
    def quotes(self) -> list[Quote]:
        """Those of the rows that are kept."""
        return [each for each in self._quotes if each.row.number not in self.rows.left_out]

    @property
    def left_out_quotes(self) -> list[Quote]:
        """Those for the grain in hand that do not hold now."""
        return [each for each in self._quotes if each.row.number in self.rows.left_out]

    def buyer(self, quote: Quote) -> str:
        return quote.column.heading if self._buyers else self.table.cell(quote.row, "buyer")

    def has_ended(self, row: Row) -> bool:
        ends = self.windows[row.number].ends
        return ends is not None and ends <= self.now

    def check_band(self, quote: Quote) -> None:
        if slip := self.outside_band(quote):
            self.table.fault(quote.row, slip, quote.column)

    def outside_band(self, quote: Quote) -> str | None:
        grades = self._standard.grades if self._standard else ()
        own = next((each for each in grades if each.name == quote.grade), None)
        if (
            self._standard
            and own
            and quote.price
            and (crossed := self._standard.band_edge_crossed(own, quote.price))
        ):
            where, edge = ("below", "starts") if crossed[0] == "min" else ("above", "ends")
            cause = f"is {where} the standard's price_band, which {edge} at {crossed[1]}"
            return f"{quote.price} for {quote.grade} {cause}"
        return None

    def give_notices(self, used: list[Quote], *, keeps_ends: bool = True) -> None:
        self.rows.give_notice()
        if keeps_ends and any(self.windows[each.row.number].zone_assumed for each in used):
            self.table.notice("a time of expiry has no time zone, so this computer's is assumed")
        if self._standard and (strange := name_strange_grades((each.grade for each in used), self._standard)):
            self.table.notice(f"not in the standard, so their prices are not used: {strange}")

    def _group_of(self, row: Row) -> Hashable:
        site = identity(self.table.cell(row, "site"))
        if self._id and self._id.of(row):
            return self._id.of(row), site
        return row.number if self.is_sideways else (identity(self.table.cell(row, "buyer")), site)

    def _repeat_terms(self) -> None:
        """A multigrade outlet's terms are often written once, on its first row, and so may its id be."""
        if not (id_column := self._id):
            return
        table = self.table
        own = {*map(table.fields.get, ("grade", "price", "spread")), *table.uses}
        firsts: dict[str, Row] = {}
        above = None
        for row in self.rows.all:
            name = id_column.of(row)
            continues = not (name or table.cell(row, "tonnes") or table.cell(row, "buyer"))
            first = firsts.setdefault(name, row) if name else above if continues else None
            for column in table.columns if first and first is not row else ():
                # On a row with the id, a blank site is any.
                if first and column not in own and (continues or column != table.fields.get("site")):
                    row.cells[column.position] = column.of(row) or column.of(first)
            above = row if id_column.of(row) else None
