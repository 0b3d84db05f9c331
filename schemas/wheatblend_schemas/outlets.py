"""Outlets: the buyers' bids and the grower's forward contracts that grain can be sold to."""

from collections.abc import Iterator
from datetime import datetime
from decimal import ROUND_DOWN, Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from wheatblend_schemas.values import MAX_GRADES, MAX_PRICE, STEP, Amount, Name, Price, Record, omitted_if

MAX_OUTLETS = 1000
"""The most bids and contracts, together, that one plan chooses among."""
MAX_SITES = 500
MAX_OUTLET_TONNES = 10**8

OutletTonnes = Annotated[
    Decimal, Field(ge=0, le=MAX_OUTLET_TONNES), AfterValidator(lambda t: t.quantize(STEP, ROUND_DOWN))
]
"""Rounded down to the step."""
GradePrices = Annotated[dict[Name, Price], Field(max_length=MAX_GRADES)]


class OutletTerms(Record):
    """What an outlet pays. All of its grades and sites share its tonnes."""

    buyer: Name | None = None
    prices: GradePrices
    """For a tonne, by grade."""
    site: Name | None = None
    """The one site at which `prices` hold. Without it, they hold at any."""
    site_prices: Annotated[dict[Name, GradePrices], Field(max_length=MAX_SITES)] = omitted_if({})
    """Prices by site and then grade, for an outlet whose sites differ. They come before `prices`."""

    def quotes(self) -> Iterator[tuple[str, str | None, Decimal]]:
        """Each grade, site (None for any) and price. Where two name the same, the later holds."""
        for site, prices in ((self.site, self.prices), *self.site_prices.items()):
            for grade, price in prices.items():
                yield grade, site, price

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if next(self.quotes(), None) is None:
            raise ValueError("give a price for at least one grade")
        return self


class Bid(OutletTerms):
    """A buyer's offer, which the grower may take or leave."""

    bid_id: Name
    tonnes: OutletTonnes | None = None
    """The most that it takes, sales already made to it included. Without it, there is no limit."""
    starts: AwareDatetime | None = omitted_if(None)
    expires: AwareDatetime | None = None

    @property
    def outlet_id(self) -> str:
        return self.bid_id

    def is_live(self, now: datetime) -> bool:
        return (self.starts is None or self.starts <= now) and (self.expires is None or now < self.expires)


class Contract(OutletTerms):
    """Tonnes that the grower has sold forward. Each that is not delivered is washed out, at a cost."""

    contract_id: Name
    tonnes: OutletTonnes
    """The whole contract, sales already made to it included."""
    washout_fee: Annotated[Amount, Field(le=MAX_PRICE)] = Decimal(0)
    """For each tonne washed out. Any rise of the base grade's cash price over the contract's is added."""
    base_grade: Name | None = None
    """The grade on which a washout is priced. By default, the first listed."""

    @property
    def outlet_id(self) -> str:
        return self.contract_id

    @model_validator(mode="before")
    @classmethod
    def _note_the_first_grade(cls, given: Any) -> Any:
        """A store may not keep the order of a mapping's keys."""
        if isinstance(given, dict) and not given.get("base_grade") and isinstance(given.get("prices"), dict):
            return {**given, "base_grade": next(iter(given["prices"]), None)}
        return given

    @model_validator(mode="after")
    def _base_grade_has_a_price(self) -> Self:
        if self.base_grade and all(grade != self.base_grade for grade, _, _ in self.quotes()):
            raise ValueError(f"the base grade {self.base_grade!r} has no price in this contract")
        return self
