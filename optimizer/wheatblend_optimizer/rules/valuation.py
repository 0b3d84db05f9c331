"""What tonnes are worth. Whatever needs a price asks a Valuation: nothing else reads prices or outlets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from wheatblend_optimizer.rules.transport import Arc, best_shipments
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
        self.grades, self.sites = map(dict.fromkeys, zip(*self._prices, strict=True))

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


Premiums = tuple[tuple[int, Decimal], ...]


class Offers(NamedTuple):
    """All that a stack can be sold for."""

    bid: Outlet | None
    price: Decimal
    """The most that any number of tonnes can get: from that bid, or with None the grade's own price."""
    premiums: Premiums
    """Each limited outlet worth selling to, by its place in `limited`, and what a tonne gains by it."""


@dataclass(frozen=True)
class Valuation:
    cash: Mapping[str, Decimal]
    """The live cash price of each grade that has one, best grade first."""
    grades: Sequence[str] = ()
    """The standard's, best first."""
    outlets: Sequence[Outlet] = ()
    unpriced_value: Decimal | None = None
    _offers: dict[Stack, Offers] = field(default_factory=dict, init=False)
    _allocations: dict[object, list[Allocation]] = field(default_factory=dict, init=False)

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

    def offers(self, stack: Stack) -> Offers:
        if (offers := self._offers.get(stack)) is None:
            grade, site = stack
            # All the sites that no outlet names are alike.
            is_named = site is None or key(site) in self._named_sites
            offers = self._offers[stack] = (
                self._find_offers(stack) if is_named else self.offers((grade, None))
            )
        return offers

    def _find_offers(self, stack: Stack) -> Offers:
        bid, price = None, self.own_prices.get(stack[0], ZERO)
        if stack[0] not in self._takers:
            return Offers(bid, price, ())
        quotes = [(each, quote) for each in self._takers[stack[0]] if (quote := each.price(*stack))]
        for outlet, quote in quotes:
            if outlet.room is None and quote > price:
                bid, price = outlet, quote
        premiums = tuple(
            (self._places[outlet], premium)
            for outlet, quote in quotes
            if outlet.room
            and ((premium := quote + outlet.washout - price) > 0 or (premium == 0 and outlet.is_contract))
        )
        return Offers(bid, price, premiums)

    @cached_property
    def _takers(self) -> dict[str, list[Outlet]]:
        takers: dict[str, list[Outlet]] = {}
        for outlet in self.outlets:
            for grade in outlet.grades:
                takers.setdefault(grade, []).append(outlet)
        return takers

    @cached_property
    def _named_sites(self) -> set[str | None]:
        return {site for outlet in self.outlets for site in outlet.sites}

    @cached_property
    def _places(self) -> dict[Outlet, int]:
        return {outlet: place for place, outlet in enumerate(self.limited)}

    def allocate(self, stock: Mapping[Stack, Decimal]) -> Sequence[Allocation]:
        """The sales that bring in most for these tonnes; of equal ones, those that fill contracts most."""
        held = frozenset(each for each in stock.items() if each[1] > 0)
        if held not in self._allocations:
            self._allocations[held] = self._allocate(
                sorted(held, key=lambda each: (each[0][0], each[0][1] or ""))
            )
        return self._allocations[held]

    def _allocate(self, held: Sequence[tuple[Stack, Decimal]]) -> list[Allocation]:
        offers, left = [self.offers(stack) for stack, _ in held], [tonnes for _, tonnes in held]
        arcs = [
            Arc(source, place, premium, preferred=self.limited[place].is_contract)
            for source, each in enumerate(offers)
            for place, premium in each.premiums
        ]
        rooms = [outlet.room or ZERO for outlet in self.limited]
        sales = []
        for arc, tonnes in zip(arcs, best_shipments(left, rooms, arcs), strict=True):
            if tonnes:
                taker, stack = self.limited[arc.target], held[arc.source][0]
                sales.append(Allocation(taker, stack, tonnes, taker.price(*stack) or ZERO))
                left[arc.source] -= tonnes
        rests = zip(held, offers, left, strict=True)
        return sales + [
            Allocation(each.bid, stack, rest, each.price) for (stack, _), each, rest in rests if rest
        ]

    def premium_of(self, sales: Sequence[Allocation]) -> Decimal:
        """What these sales gain from limited outlets, in price and in washouts saved."""
        return sum(
            (
                tonnes * (price + outlet.washout - self.offers(stack).price)
                for outlet, stack, tonnes, price in sales
                if outlet
            ),
            ZERO,
        )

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
