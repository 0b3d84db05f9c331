"""What each ticket weighs, and how much of that is left, checked against every weight that the file gives."""

from collections.abc import Sequence
from decimal import Decimal
from statistics import median_low

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.tables.statuses import any_of, phrase
from wheatblend_schemas.files.tables.table import Column, Table, rows_listed
from wheatblend_schemas.files.tables.weights import Weights, is_unit, stated_unit
from wheatblend_schemas.remedies import Message
from wheatblend_schemas.values import MAX_LOAD_TONNES, STEP

_LIGHTEST_TRUCK, _HEAVIEST_TRUCK = Decimal("0.2"), 200
_ROUNDING = Decimal("0.05")
_LEAST_AFTER_DOCKAGE = Decimal("0.85")
_LEAST_IN_ONE_UNIT = Decimal("0.47")
"""Of gross less tare. Just above a pound's share of a kilogram."""
_NOT_A_WEIGHT = any_of("price|rate|value|yield|test|bu|bushels?|pct|aud|usd")


def find_unit_column(table: Table, tickets: Sequence[Row]) -> None:
    """A column of nothing but units is the weights', whatever its heading. One of bin numbers is not."""

    def holds_units(column: Column) -> bool:
        cells = table.values(column, tickets)
        return any(len(cell) > 1 or cell in "tT" for cell in cells) and all(map(is_unit, cells))

    if (column := table.fields.get("unit")) and "unit" not in table.layout.given:
        is_bare = phrase(column.heading) in ("unit", "units")
        if is_bare and not any(map(is_unit, table.values(column, tickets))):
            del table.fields["unit"]
    table.adopt("unit", lambda each: holds_units(each) and not _NOT_A_WEIGHT.search(phrase(each.heading)))


class Tonnes:
    """A ticket's tonnes are its net weight, or else gross less tare, less what is shown as sold."""

    def __init__(self, table: Table, tickets: Sequence[Row], sold: Sequence[Column]) -> None:
        self._table, fields = table, table.fields
        self._delivered: dict[int, Decimal | None] = {}
        net, gross, tare, remaining = map(fields.get, ("tonnes", "gross", "tare", "remaining"))
        if net and tare and not gross:
            _doubt_lone_tare(table, tickets, net, tare)
        if not (gross and tare) or (net and any(map(_is_no_weight, (gross, tare)))):
            table.fields = {name: each for name, each in fields.items() if name not in ("gross", "tare")}
            gross = tare = None
        # A weight with no unit of its own takes that of the others.
        stated = (stated_unit(each.heading) for each in (net, gross, tare, remaining) if each)
        like = next(filter(None, stated), None)

        def weights(column: Column) -> Weights:
            return Weights(table, column, tickets, like if self._is_as_large(column, tickets) else None)

        first = next(filter(None, (net, gross, remaining)))
        self._known = next(
            (each for each in (net, gross, tare, remaining) if each and stated_unit(each.heading)), first
        )
        self._first = weights(first)
        self._net = self._first if net else None
        self._scales = None
        if gross and tare:
            full = weights(gross) if net else self._first
            self._scales = full, Weights(table, tare, (), full.unit)
        self._remaining = remaining and Weights(table, remaining, (), self._first.unit)
        self._sold = [Weights(table, column, (), self._first.unit) for column in sold]

    def delivered(self, row: Row) -> Decimal | None:
        """None if it cannot be read."""
        if row.number not in self._delivered:
            by_scales = self._scales and (not self._net or is_blank(self._net.column.of(row)))
            self._delivered[row.number] = (
                self._on_the_scales(row) if by_scales else _quietly(self._first, row)
            )
        return self._delivered[row.number]

    def left(self, row: Row) -> Decimal | None:
        """None if it cannot be read."""
        if self._remaining:
            return _quietly(self._remaining, row)
        delivered = self.delivered(row)
        return delivered and delivered - self._shown_sold(row)

    def rest_is_known(self, row: Row) -> bool:
        return bool(self._remaining or self._shown_sold(row))

    def read(self, rows: Sequence[Row]) -> dict[int, Decimal]:
        """The tonnes left on each row, with every fault and notice."""
        table, column = self._table, self._first.column
        found = {row.number: tonnes for row in rows if (tonnes := self._checked(row)) is not None}
        if self._net and self._scales:
            self._compare_with_scales(rows)
        elif self._scales:
            table.notice("there is no column for net weight, so it is gross less tare")
        if less := [row.number for row in rows if found.get(row.number, 0) < (self.delivered(row) or 0)]:
            table.notice(f"part of the load is gone, so only the rest is blended: {rows_listed(less)}")
        if finer := [number for number, tonnes in found.items() if tonnes % STEP]:
            table.notice(f"weights finer than 10 kg are rounded down: {rows_listed(finer)}")
        if heavy := [number for number, tonnes in found.items() if tonnes > _HEAVIEST_TRUCK]:
            table.notice(f"{found[heavy[0]]} t is more than a truck carries: {rows_listed(heavy)}")
        if found and max(found.values()) < _LIGHTEST_TRUCK:
            table.notice(
                f"no load weighs even {_LIGHTEST_TRUCK} t; is the unit in {quote(column.heading)} right?"
            )
        return found

    def _checked(self, row: Row) -> Decimal | None:
        table, column = self._table, self._first.column
        delivered, left = self.delivered(row), self.left(row)
        for each in self._sold:
            if not is_blank(each.column.of(row)):
                each.tonnes(row)
        if delivered is None:
            for each in [self._net] if self._net else self._scales or [self._first]:
                each.tonnes(row)
        elif not self._net and self._scales and delivered <= 0:
            table.fault(row, f"{quote(column.of(row))} is not above the tare", column)
        elif not 0 < delivered <= MAX_LOAD_TONNES:
            hint = "; if the weights are in kg, put (kg) at the end of the heading" if delivered > 0 else ""
            table.fault(row, f"{quote(column.of(row))} is not from 0 to {MAX_LOAD_TONNES} t{hint}", column)
        elif left is None and self._remaining:
            self._remaining.tonnes(row)
        elif left is not None and not 0 < left <= delivered + _ROUNDING:
            odd = (self._remaining or self._sold[0]).column
            cause = f"that leaves {left} t of a load of {delivered} t; correct it, or ignore the column with "
            table.fault(row, Message(cause, table.waiving(odd)), odd)
        else:
            return left
        return None

    def _compare_with_scales(self, rows: Sequence[Row]) -> None:
        """Net may be less than gross less tare, after dockage or as a share, but is never more."""
        table, column = self._table, self._first.column
        pairs = [(row, self.delivered(row), self._on_the_scales(row)) for row in rows]
        shares = {
            row.number: (row, net / weighed, net, weighed)
            for row, net, weighed in pairs
            if net and weighed and weighed > 0
        }
        in_another_unit = shares and median_low(each[1] for each in shares.values()) < _LEAST_IN_ONE_UNIT
        for row, _, net, weighed in shares.values():
            if in_another_unit or net > weighed + _ROUNDING:
                cause = f"net is {net:.2f} t, but gross less tare is {weighed:.2f} t; correct it or its unit"
                table.fault(
                    row, Message(cause, ", or ignore the tare with ", table.naming("tare", "")), column
                )
        if light := [number for number, each in shares.items() if each[1] < _LEAST_AFTER_DOCKAGE]:
            table.notice(
                f"net is well under gross less tare, and is taken as it stands: {rows_listed(light)}"
            )

    def _on_the_scales(self, row: Row) -> Decimal | None:
        gross, tare = (_quietly(each, row) for each in self._scales) if self._scales else (None, None)
        return None if gross is None or tare is None else gross - tare

    def _shown_sold(self, row: Row) -> Decimal:
        return sum((abs(_quietly(each, row) or Decimal(0)) for each in self._sold), Decimal(0))

    def _is_as_large(self, column: Column, tickets: Sequence[Row]) -> bool:
        """Whether a column's numbers are of the size of those whose unit is known: not t beside kg."""
        sizes = [_typical(self._table, each, tickets) for each in (column, self._known)]
        return max(sizes) <= 20 * min(sizes)


def _doubt_lone_tare(table: Table, tickets: Sequence[Row], weight: Column, tare: Column) -> None:
    """Beside a tare, a plain `Weight` may include the truck."""
    if (
        "net" not in weight.heading.lower()
        and "tonnes" not in table.layout.given
        and table.values(tare, tickets)
    ):
        cause = f"{quote(weight.heading)} may be gross or net"
        table.doubt(tare, cause, "if it is gross, say so with ", table.naming("gross", weight.heading))


def _is_no_weight(column: Column) -> bool:
    return "$" in column.heading or bool(_NOT_A_WEIGHT.search(phrase(column.heading)))


def _typical(table: Table, column: Column, tickets: Sequence[Row]) -> Decimal:
    for row in tickets:
        try:
            if size := table.parse(row, column, whole=True).value:
                return size
        except ValueError:
            continue
    return Decimal(0)


def _quietly(weights: Weights, row: Row) -> Decimal | None:
    try:
        return weights.parse(row)
    except ValueError:
        return None
