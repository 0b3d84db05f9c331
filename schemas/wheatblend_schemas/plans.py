"""A blending plan, and the lots in it."""

from collections.abc import Iterable
from decimal import Decimal
from hashlib import blake2b
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from wheatblend_schemas.sales import ContractFill, Sale, StatedSale
from wheatblend_schemas.standard import Side
from wheatblend_schemas.values import (
    MAX_LOAD_TONNES,
    MAX_LOADS,
    Amount,
    Name,
    Price,
    Record,
    check_places,
    omitted_if,
)


class Part(Record):
    """Tonnes taken from one load. Whether they are a valid amount is for the verifier to say."""

    load_id: Name
    tonnes: Annotated[Decimal, Field(ge=-MAX_LOAD_TONNES, le=MAX_LOAD_TONNES), AfterValidator(check_places)]
    from_grade: Name | None = None
    """The grade that these tonnes have outside the lot. Plans give it; readers of a plan ignore it."""


class Blend(Record):
    """A lot at its barest: a grade, and the parts that make it."""

    grade: Name
    parts: tuple[Part, ...] = Field(max_length=MAX_LOADS)


def lot_id(grade: str, parts: Iterable[Part]) -> str:
    """A name that stays the same for as long as the lot's grade and parts do."""
    content = repr((grade, sorted((part.load_id, f"{part.tonnes:.2f}") for part in parts)))
    return blake2b(content.encode(), digest_size=6).hexdigest()


class BindingLimit(Record):
    """A limit that keeps a lot from earning more."""

    attribute: Name
    side: Side
    limit: Decimal
    worth: Decimal
    """About what the plan would gain if the limit were eased by 0.1, by the LP's shadow price."""


class Lot(Blend):
    """A proposed lot, valued."""

    lot_id: str
    tonnes: Decimal
    price: Price
    value: Decimal
    uplift: Decimal
    """At cash prices, and before fees."""
    quality: dict[str, Decimal]
    """The average of each attribute that the grade limits."""
    within: dict[str, str] = Field(default={})
    """The tags that the standard keeps lots within."""
    binding: tuple[BindingLimit, ...] = ()


class Balance(Record):
    """How a load stood in the handler's export."""

    tonnes: Amount
    sold_tonnes: Amount = omitted_if(Decimal(0))


class Sold(Blend):
    """Tonnes that have been sold, and how far the handler's export has caught up with that."""

    balances: dict[Name, Balance] = omitted_if({})
    """Of its loads at the time of the sale, by load id."""
    settled: dict[Name, Amount] = omitted_if({})
    """By load id: the tonnes that the export has since shown as sold, and that are not taken off again."""

    @property
    def is_settled(self) -> bool:
        return all(self.settled.get(part.load_id) == part.tonnes for part in self.parts)


class CommittedLot(Sold):
    """A lot that has been sold, and is frozen at the price of its commit."""

    commit_id: Name
    price: Price
    flags: tuple[str, ...] = ()
    """What has changed in its loads since the commit."""
    outlet: Name | None = omitted_if(None)
    """The bid or contract that it was sold to, whose tonnes it uses up. Without one, the cash price."""


class LodgedLot(Blend):
    """A lot that has been made with the handler, but not sold. It is never reblended."""

    lodge_id: Name
    unsold: Decimal | None = None
    """The tonnes that no parcel has taken. Plans give it; readers of a plan ignore it."""
    flags: tuple[str, ...] = ()
    """What has changed in its loads since it was lodged."""


class Parcel(Sold):
    """Tonnes that have been sold from a lodged lot, or from unblended loads. Its parts are the tickets."""

    commit_id: Name
    price: Price
    outlet: Name | None = None
    lodge_id: Name | None = None
    """The lot that it came from. Without one, the loads were sold at their own grade."""
    flags: tuple[str, ...] = ()


_INFERRED_BEFORE_CODES = "it has no received grade, so it counts as the best-priced one that it meets alone, "


class LoadNote(Record):
    """Something that holds for several loads."""

    reason: str
    load_ids: tuple[str, ...]
    code: str = ""
    """A stable name for the kind of reason. Empty in a plan that was stored before there were codes."""
    grade: str | None = omitted_if(None)
    """The grade that the reason names."""
    advice: str | None = omitted_if(None)
    """What could be done about it."""

    @property
    def advised(self) -> str:
        """The reason, with its advice."""
        return f"{self.reason} ({self.advice})" if self.advice else self.reason

    @model_validator(mode="before")
    @classmethod
    def _upgrade(cls, given: Any) -> Any:
        """Plans stored before there were codes gave an inferred grade only in words."""
        if isinstance(given, dict) and "code" not in given:
            _, found, grade = str(given.get("reason")).partition(_INFERRED_BEFORE_CODES)
            return {**given, "code": "grade_inferred", "grade": grade} if found else given
        return given


class Plan(Record):
    """Lots that have passed the verifier, with what they earn and the most that any plan could."""

    format: Literal[1] = 1
    uplift: Decimal
    """Net of fees."""
    upper_bound: Decimal
    splits: int
    solve_seconds: float
    fees: Decimal = Decimal("0.00")
    lots: tuple[Lot, ...]
    committed: tuple[CommittedLot, ...] = ()
    left_out: tuple[LoadNote, ...] = ()
    """Loads that cannot take part."""
    left_alone: tuple[LoadNote, ...] = ()
    """Loads that could take part, but that no lot takes."""
    assumed: tuple[LoadNote, ...] = ()
    """What was taken for granted where a result or a grade was missing."""
    warm_state: str | None = None
    """An opaque hint for the next solve. Any release may ignore it."""
    lodged: tuple[LodgedLot, ...] = omitted_if(())
    parcels: tuple[Parcel, ...] = omitted_if(())
    value: Decimal | None = omitted_if(None)
    """What all of `sales` bring in, less washouts. It and the next three are given if there is an outlet."""
    value_unblended: Decimal | None = omitted_if(None)
    """The most that could be had with no more lots. `uplift` is the difference, less fees."""
    sales: tuple[Sale, ...] | None = omitted_if(None)
    """Where every unsold tonne should go."""
    contracts: tuple[ContractFill, ...] | None = omitted_if(None)

    @property
    def made_ids(self) -> list[str]:
        """The ids of the committed and lodged lots that this plan allows for."""
        return [*(lot.commit_id for lot in self.committed), *(lot.lodge_id for lot in self.lodged)]

    @property
    def uplift_from_outlets(self) -> Decimal:
        """What bids and contracts add to the uplift that the lots have at cash prices. It may be negative."""
        if self.sales is None:
            return Decimal("0.00")
        return self.uplift + self.fees - sum(lot.uplift for lot in self.lots)


class Proposal(Record):
    """A plan as it is read back, perhaps after a person's edits: only its lots are needed."""

    format: Literal[1] = 1
    lots: tuple[Blend, ...] = Field(max_length=MAX_LOADS)
    committed: tuple[CommittedLot, ...] = ()
    uplift: Decimal | None = None
    splits: int | None = None
    warm_state: str | None = None
    lodged: tuple[LodgedLot, ...] = omitted_if(())
    parcels: tuple[Parcel, ...] = omitted_if(())
    sales: tuple[StatedSale, ...] | None = omitted_if(None)
    """Those that a JSON file proposes, unless its lots have been edited since."""
    labels: dict[str, str] = omitted_if({})
    """The numbers of a table's lots where they are not 1, 2, 3..., as in a download. Its keys are opaque."""


def are_edited(lots: Iterable[Blend]) -> bool:
    """Whether a lot has changed since it was given its id, and so since its plan's figures were found."""
    return any(getattr(lot, "lot_id", None) not in (None, lot_id(lot.grade, lot.parts)) for lot in lots)
