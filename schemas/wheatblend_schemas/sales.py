"""What a plan says to sell to whom, and how that leaves each contract."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from wheatblend_schemas.values import Record, check_places

SaleKind = Literal["contract", "bid", "cash", "unpriced"]


Figure = Annotated[Decimal, Field(ge=-(10**15), le=10**15), AfterValidator(check_places)]


class StatedSale(Record):
    """A sale as a plan's file gives it, perhaps after a person's edits."""

    outlet: str | None = None
    grade: str
    site: str | None = None
    tonnes: Figure
    price: Figure


class Ticket(Record):
    """Tonnes of one load to nominate for a sale."""

    load_id: str
    tonnes: Decimal
    lot: str | None = None
    """The `lot_id` of a proposed lot, or the `lodge_id` of a lodged one. Null for unblended tonnes."""


class Sale(Record):
    """A proposed sale of one grade at one site to one outlet."""

    outlet: str | None
    """A bid's or a contract's id. Null for the cash price."""
    kind: SaleKind
    """`unpriced` is grain that nobody bids for. It counts at the standard's `unpriced_value`, or at 0."""
    buyer: str | None = None
    grade: str
    site: str | None
    """Null for loads that have none."""
    tonnes: Decimal
    price: Decimal
    value: Decimal
    tickets: tuple[Ticket, ...] = ()
    """Given for a bid or a contract. The cash price takes whatever is left."""


class ContractFill(Record):
    """How far a plan fills a contract. `delivered`, `planned` and `short` add up to `tonnes`."""

    contract_id: str
    buyer: str | None = None
    tonnes: Decimal
    delivered: Decimal
    """By sales already made."""
    planned: Decimal
    short: Decimal
    washout: Decimal
    """What the short tonnes cost."""
