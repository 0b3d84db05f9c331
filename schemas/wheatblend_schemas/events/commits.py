"""Requests to sell, lodge and release, and their answers."""

from decimal import Decimal
from enum import StrEnum
from typing import Annotated, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from wheatblend_schemas.events.envelope import AccountData, Topic
from wheatblend_schemas.events.leniency import Id, as_whole_number, with_text_ids
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import Blend, Lot, Part
from wheatblend_schemas.values import MAX_LOADS, Amount, Name, Price, Record, omitted_if


class Request(AccountData):
    """Something to be decided once. A repeat gets the first answer; other content under its id, none."""

    topic: ClassVar[Topic] = Topic.COMMIT_REQUESTS

    request_id: Id


class SaleTerms(Record):
    """What a request to sell may say of its buyer and its price."""

    outlet: Id | None = None
    """A `bid_id` or `contract_id`, whose tonnes the sale uses up. Without one, it is at the cash price."""
    min_price: Price | None = None
    """Refuse the sale if the live price is lower."""
    max_price: Price | None = None
    """Refuse the sale if the live price is higher, as a buyer may wish."""
    buyer: Name | None = None
    """For the list of trades. By default, the outlet's."""

    @model_validator(mode="after")
    def _some_price_will_do(self) -> Self:
        if self.min_price and self.max_price and self.min_price > self.max_price:
            raise ValueError(f"min_price, {self.min_price:f}, is above max_price, {self.max_price:f}")
        return self


class LotRequest(Request):
    """Names a lot: a planned one by `version` and `lot_id`, or any by `grade` and `parts`."""

    version: Annotated[int, Field(ge=1, le=2**53, strict=True), BeforeValidator(as_whole_number)] | None = (
        None
    )
    lot_id: Name | None = None
    grade: Name | None = None
    parts: (
        Annotated[tuple[Part, ...], Field(min_length=1, max_length=MAX_LOADS), BeforeValidator(with_text_ids)]
        | None
    ) = None

    @model_validator(mode="after")
    def _names_one_lot(self) -> Self:
        given = [name for name in ("version", "lot_id", "grade", "parts") if getattr(self, name) is not None]
        if given not in (["version", "lot_id"], ["grade", "parts"]):
            found = ", ".join(given) or "none of them"
            raise ValueError(f"give either version and lot_id, or grade and parts (got {found})")
        return self


class CommitRequested(SaleTerms, LotRequest):
    """Asks to make a lot and sell it whole: one by `version` and `lot_id`, or by `grade` and `parts`."""

    event_type: ClassVar[str] = "wheatblend.commit.requested.v1"


class LodgeRequested(LotRequest):
    """Asks to freeze a lot as made but unsold, so that it can be sold in parcels."""

    event_type: ClassVar[str] = "wheatblend.lodge.requested.v1"


class ParcelRequested(SaleTerms, Request):
    """Asks to sell so many tonnes: of a lodged lot by `lodge_id`, or of unblended loads by `grade`."""

    event_type: ClassVar[str] = "wheatblend.parcel.requested.v1"

    tonnes: Annotated[Amount, Field(gt=0)]
    lodge_id: Name | None = None
    grade: Name | None = None
    site: Name | None = None
    """Take only tonnes that are at this site."""

    @model_validator(mode="after")
    def _names_one_source(self) -> Self:
        if (self.lodge_id is None) == (self.grade is None):
            raise ValueError("give either lodge_id, or the grade of unblended loads")
        return self


class ReleaseRequested(Request):
    """Asks to undo a mistaken sale or lodging."""

    event_type: ClassVar[str] = "wheatblend.release.requested.v1"

    commit_id: Name
    """Of a committed lot or a parcel; or the `lodge_id` of a lodged lot."""


class Answer(AccountData):
    """The one decision on a request."""

    topic: ClassVar[Topic] = Topic.COMMITS

    request_id: Name
    request_digest: str | None = None
    """An opaque hash of what was asked, which tells a repeat from another request under the same id."""


class BidTotal(Record):
    """How much of a limited bid is used up, by all growers together."""

    sequence: Annotated[int, Field(ge=1, le=2**53)]
    """Counts the sales and releases on this bid. Keep the highest."""
    tonnes: Decimal


class SaleAnswer(Answer):
    """An answer that makes or undoes a sale."""

    commit_id: Name
    price: Price
    """What a tonne was sold for."""
    currency: str
    buyer: Name | None = None
    outlet: Name | None = omitted_if(None)
    bid_total: BidTotal | None = omitted_if(None)
    """Given if the outlet is a limited bid."""

    @property
    def sold(self) -> Blend:
        raise NotImplementedError


class CommitAnswer(SaleAnswer):
    """An answer about a lot that is sold whole."""

    lot: Lot

    @property
    def sold(self) -> Blend:
        return self.lot


class LotCommitted(CommitAnswer):
    """The lot is frozen, and its tonnes have left the pool."""

    event_type: ClassVar[str] = "wheatblend.lot.committed.v1"

    loads: tuple[Load, ...]
    """The lot's loads as they were known then, against which later corrections are flagged."""


class LotReleased(CommitAnswer):
    """The commit is undone, and its tonnes are back in the pool."""

    event_type: ClassVar[str] = "wheatblend.lot.released.v1"


class ParcelAnswer(SaleAnswer):
    """An answer about a parcel."""

    grade: Name
    tonnes: Decimal
    parts: tuple[Part, ...]
    """The tickets to nominate."""
    lodge_id: Name | None
    """The lodged lot that it is from. Null for unblended loads."""

    @property
    def sold(self) -> Blend:
        return Blend(grade=self.grade, parts=self.parts)


class ParcelSold(ParcelAnswer):
    """The tonnes are sold."""

    event_type: ClassVar[str] = "wheatblend.parcel.sold.v1"

    loads: tuple[Load, ...]
    """Its loads as they were known then."""


class ParcelReleased(ParcelAnswer):
    """The sale is undone, and its tonnes are back where they came from."""

    event_type: ClassVar[str] = "wheatblend.parcel.released.v1"


class LodgeAnswer(Answer):
    """An answer about a lodged lot."""

    lodge_id: Name
    lot: Lot


class LotLodged(LodgeAnswer):
    """The lot is frozen but unsold. It is never reblended, and its tonnes can be sold in parcels."""

    event_type: ClassVar[str] = "wheatblend.lot.lodged.v1"

    loads: tuple[Load, ...]
    """The lot's loads as they were known then."""


class LodgeReleased(LodgeAnswer):
    """The lodging is undone, and the lot's tonnes are back in the pool."""

    event_type: ClassVar[str] = "wheatblend.lodge.released.v1"


class RefusalCode(StrEnum):
    PRICE_MOVED = "price_moved"
    MARKET_NOT_OPEN = "market_not_open"
    UNKNOWN_LOT = "unknown_lot"
    INVALID_LOT = "invalid_lot"
    NOT_TAKEN = "not_taken"
    OUTLET_FULL = "outlet_full"
    NOT_ENOUGH_TONNES = "not_enough_tonnes"
    HAS_PARCELS = "has_parcels"
    UNKNOWN_COMMIT = "unknown_commit"
    ALREADY_RELEASED = "already_released"
    TOO_LARGE = "too_large"


class RequestRefused(Answer):
    """Nothing was changed."""

    event_type: ClassVar[str] = "wheatblend.request.refused.v1"

    reason: str
    code: str | None = None
    """The kind of reason, such as `price_moved`. More kinds may come."""
    price: Price | None = None
    """The live bid, if it was outside `min_price` and `max_price`."""
