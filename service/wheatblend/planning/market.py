"""What is known of a market, and whether its growers can be planned."""

import json
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from wheatblend.planning.bid_book import BidBook
from wheatblend.planning.facts import NOTHING, Entries, digest, joined, named, time_of, value_of
from wheatblend_schemas.errors import quote
from wheatblend_schemas.events.plans import Status
from wheatblend_schemas.spelling import Spelling
from wheatblend_schemas.standard import Prices, Standard


class CashPrice(NamedTuple):
    price: Decimal
    time: datetime
    expires: datetime | None

    def is_live(self, now: datetime) -> bool:
        return self.expires is None or now < self.expires


class Obstacle(NamedTuple):
    """Why no plan can be made."""

    status: Status
    reason: str


class Terms(NamedTuple):
    """What a market offers at one moment. All the plans that are made together share one."""

    bids: dict[str, Decimal]
    prices_time: datetime | None
    rules_digest: str
    obstacle: Obstacle | None
    next_change: datetime | None
    text: str
    """Everything of the market's that a plan depends on."""
    digest: str
    """Of that text."""
    has_bids: bool
    """Whether any buyer's bid is live, beside the cash prices in `bids`."""
    prices: Prices
    """Those of the standard's grades, as a problem takes them."""


@lru_cache(maxsize=64)
def _read_standard(text: str) -> tuple[Standard, Spelling]:
    """Prices change all day under one standard, which is slow to parse."""
    standard = Standard.model_validate_json(text)
    return standard, Spelling(standard)


@dataclass(frozen=True)
class MarketFacts:
    """A view of a market's entries."""

    entries: Entries

    @property
    def standard(self) -> Standard | None:
        """The last usable one."""
        return _read_standard(self._standard_text)[0] if self._standard_text else None

    @property
    def spelling(self) -> Spelling | None:
        return _read_standard(self._standard_text)[1] if self._standard_text else None

    @property
    def retired(self) -> bool:
        return "retired" in self.entries

    @property
    def is_held_by_operator(self) -> bool:
        return value_of(self.entries.get("hold", NOTHING)) != NOTHING

    @property
    def takes_valuations(self) -> bool:
        return value_of(self.entries.get("setting:valuation_events", "")) == "true"

    def terms(self, now: datetime) -> Terms:
        if now not in self._terms:
            bids, time, rules = self.live_bids(now), self.prices_time(now), self.rules_digest(now)
            book = self.book.digest(now)
            text = joined(rules, bids, time) + book
            grades = self.standard.grades if self.standard else ()
            prices = Prices(bids={grade.name: bids[grade.name] for grade in grades if grade.name in bids})
            obstacle, next_change = self.obstacle(now), self.next_change(now)
            self._terms[now] = Terms(
                bids, time, rules, obstacle, next_change, text, digest(text), bool(book), prices
            )
        return self._terms[now]

    def live_bids(self, now: datetime) -> dict[str, Decimal]:
        return {grade: bid.price for grade, bid in self.cash_prices.items() if bid.is_live(now)}

    def prices_time(self, now: datetime) -> datetime | None:
        """The time of the newest live bid or, when none is left, of the last price event."""
        if times := [bid.time for bid in self.cash_prices.values() if bid.is_live(now)]:
            return max(times)
        return max(map(time_of, named(self.entries, "price").values()), default=None)

    def rules_digest(self, now: datetime) -> str:
        """Changes when anything but a price or a bid changes which plans are valid."""
        deadline = self.standard and self.standard.deadline
        return self._standard_digest + ("-closed" if deadline and now >= deadline else "")

    def next_change(self, now: datetime) -> datetime | None:
        """When time alone will next change a plan: a bid's expiry, or the scheme's deadline."""
        times = [bid.expires for bid in self.cash_prices.values()] + [
            self.standard and self.standard.deadline
        ]
        return min((time for time in (*times, *self.book.times) if time and time > now), default=None)

    def obstacle(self, now: datetime) -> Obstacle | None:
        if self.retired:
            return Obstacle("held", "the market is retired")
        if (hold := value_of(self.entries.get("hold", NOTHING))) != NOTHING:
            return Obstacle("held", f"an operator holds the market: {json.loads(hold)}".removesuffix(": "))
        if (refusal := self.entries.get("refused-standard", "")) > self.entries.get("standard", ""):
            return Obstacle("held", f"the newest standard is not usable: {json.loads(value_of(refusal))}")
        if self.standard is None:
            return Obstacle("waiting", "the market has no standard yet")
        if self.prices_time(now) is None:
            return Obstacle("waiting", "the market has no prices yet")
        slip = price_outside_band(self.standard, self.live_bids(now)) or self._bid_outside_band(
            self.standard, now
        )
        return Obstacle("held", slip) if slip else None

    @cached_property
    def book(self) -> BidBook:
        """The buyers' bids, which are made beside the cash prices."""
        return BidBook(self.entries, self.spelling)

    def _bid_outside_band(self, standard: Standard, now: datetime) -> str | None:
        for bid in self.book.live(now):
            for grade, _, price in bid.quotes():
                if slip := price_outside_band(standard, {grade: price}):
                    return f"in bid {quote(bid.bid_id)}, {slip}"
        return None

    @cached_property
    def _terms(self) -> dict[datetime, Terms]:
        return {}

    @cached_property
    def _standard_text(self) -> str:
        return value_of(self.entries.get("standard", ""))

    @cached_property
    def _standard_digest(self) -> str:
        return digest(self._standard_text)

    @cached_property
    def cash_prices(self) -> dict[str, CashPrice]:
        """By the standard's spelling of each grade: of bids for `h2` and `H2`, the later stands."""
        latest: dict[str, str] = {}
        for name, entry in named(self.entries, "price").items():
            grade = self.spelling.grade(name) if self.spelling else name
            latest[grade] = max(entry, latest.get(grade, ""))
        bids = {}
        for grade, entry in sorted(latest.items()):
            if bid := json.loads(value_of(entry)):
                expires = bid["expires"] and datetime.fromisoformat(bid["expires"])
                bids[grade] = CashPrice(Decimal(bid["price"]), time_of(entry), expires)
        return bids


def price_outside_band(standard: Standard, bids: dict[str, Decimal]) -> str | None:
    for grade in standard.grades:
        price = bids.get(grade.name)
        if price is not None and (crossed := standard.band_edge_crossed(grade, price)):
            side, edge = crossed
            where = "below its band, which starts" if side == "min" else "above its band, which ends"
            return f"the price of {grade.name}, {price:f}, is {where} at {edge:f}"
    return None
