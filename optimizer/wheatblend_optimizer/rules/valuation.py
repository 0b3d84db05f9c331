"""What tonnes are worth. Whatever needs a price asks a Valuation: nothing else reads prices or outlets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from wheatblend_optimizer.rules.transport import Route, best_shipments
from wheatblend_schemas.names import key
from wheatblend_schemas.outlets import Bid, Contract

ZERO = Decimal(0)

Stack = tuple[str, str | None]
"""A grade and a site. All the unsold tonnes of one stack are alike to a buyer."""


class Outlet:
    """A live bid or a contract, with what is left of it."""

    def __init__(self, terms: Bid | Contract, delivered: Decimal, cash: Mapping[str, Decimal]) -> None:
        self.terms, self.delivered = terms, delivered
        self.name = terms.outlet_id
        self.is_contract = isinstance(terms, Contract)
        self.room = None if terms.tonnes is None else max(ZERO, terms.tonnes - delivered)
        """The tonnes that it still takes; None for no limit."""
        self.washout = _washout(terms, cash) if isinstance(terms, Contract) else ZERO
        """The cost of each tonne of room that is left unfilled."""
        self._prices = {(grade, site and key(site)): price for grade, site, price in terms.quotes()}

    def price(self, grade: str, site: str | None) -> Decimal | None:
        return self._prices.get((grade, site and key(site))) or self._prices.get((grade, None))


def _washout(contract: Contract, cash: Mapping[str, Decimal]) -> Decimal:
    grade, _, price = next(each for each in contract.quotes() if contract.base_grade in (None, each[0]))
    return contract.washout_fee + max(ZERO, cash.get(grade, ZERO) - price)


class Allocation(NamedTuple):
    """Tonnes of one stack that go to one outlet, or with None to no outlet."""

    outlet: Outlet | None
    stack: Stack
    tonnes: Decimal
    price: Decimal


@dataclass(frozen=True)
class Valuation:
    cash: Mapping[str, Decimal]
    """The live cash price of each grade that has one, best grade first."""
    grades: Sequence[str] = ()
    """The standard's, best first."""
    outlets: Sequence[Outlet] = ()
    unpriced_value: Decimal | None = None

    @cached_property
    def lot_prices(self) -> Mapping[str, Decimal]:
        """The grades that a lot may have, best first. One with no cash price shows its best outlet's."""
        if not self.outlets:
            return self.cash
        best: dict[str, Decimal] = {}
        for outlet in self.outlets:
            for grade, _, price in outlet.terms.quotes() if outlet.room != 0 else ():
                best[grade] = max(price, best.get(grade, price))
        best |= self.cash
        return {grade: best[grade] for grade in self.grades if grade in best}

    @cached_property
    def own_prices(self) -> Mapping[str, Decimal]:
        """What a tonne is worth with no lot and no outlet, for each grade whose loads may take part."""
        if self.unpriced_value is None:
            return self.cash
        return {grade: self.cash.get(grade, self.unpriced_value) for grade in self.grades}

    @cached_property
    def limited(self) -> list[Outlet]:
        """The outlets that take only so many more tonnes, contracts first."""
        with_room = [outlet for outlet in self.outlets if outlet.room]
        return sorted(with_room, key=lambda outlet: not outlet.is_contract)

    def outlet(self, name: str) -> Outlet | None:
        return next((outlet for outlet in self.outlets if outlet.name == name), None)

    def open_price(self, stack: Stack) -> tuple[Outlet | None, Decimal]:
        """The most that any number of a stack's tonnes can get, and the bid that pays it, if one does."""
        best: tuple[Outlet | None, Decimal] = None, self.own_prices.get(stack[0], ZERO)
        for outlet in self.outlets:
            if outlet.room is None and (price := outlet.price(*stack)) and price > best[1]:
                best = outlet, price
        return best

    def premiums(self, stack: Stack) -> Iterator[tuple[int, Decimal]]:
        """Each limited outlet worth selling to, by its place, and what a tonne gains over the open price."""
        floor = self.open_price(stack)[1]
        for place, outlet in enumerate(self.limited):
            if price := outlet.price(*stack):
                premium = price + outlet.washout - floor
                if premium > 0 or (premium == 0 and outlet.is_contract):
                    yield place, premium

    def allocate(self, stock: Mapping[Stack, Decimal]) -> list[Allocation]:
        """The sales that bring in most for these tonnes; of equal ones, those that fill contracts most."""
        stacks = [stack for stack, tonnes in stock.items() if tonnes > 0]
        routes = [
            Route(source, place, premium, preferred=self.limited[place].is_contract)
            for source, stack in enumerate(stacks)
            for place, premium in self.premiums(stack)
        ]
        left = [stock[stack] for stack in stacks]
        rooms = [outlet.room or ZERO for outlet in self.limited]
        sales = []
        for route, tonnes in zip(routes, best_shipments(left, rooms, routes), strict=True):
            if tonnes:
                taker, stack = self.limited[route.target], stacks[route.source]
                sales.append(Allocation(taker, stack, tonnes, taker.price(*stack) or ZERO))
                left[route.source] -= tonnes
        for stack, tonnes in zip(stacks, left, strict=True):
            if tonnes:
                outlet, price = self.open_price(stack)
                sales.append(Allocation(outlet, stack, tonnes, price))
        return sales

    def value(self, sales: Sequence[Allocation]) -> Decimal:
        """What these sales bring in, less the washouts of the contract tonnes that they leave unfilled."""
        takings = sum(
            (sale.tonnes * (sale.price + (sale.outlet.washout if sale.outlet else 0)) for sale in sales), ZERO
        )
        return takings - sum(outlet.washout * (outlet.room or 0) for outlet in self.limited)

    @property
    def dearest(self) -> Decimal:
        """The most that one more tonne could add."""
        quoted = (price + each.washout for each in self.outlets for _, _, price in each.terms.quotes())
        return max((*self.own_prices.values(), *quoted), default=ZERO)
