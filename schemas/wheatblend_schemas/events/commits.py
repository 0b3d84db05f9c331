"""Requests to commit and release lots, and their answers."""

from enum import StrEnum
from typing import Annotated, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from wheatblend_schemas.events.envelope import AccountData, Topic
from wheatblend_schemas.events.leniency import Id, as_whole_number, with_text_ids
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import Lot, Part
from wheatblend_schemas.values import MAX_LOADS, Name, Price, Record


class Request(AccountData):
    """Something to be decided once. A repeat gets the first answer; other content under its id, none."""

    topic: ClassVar[Topic] = Topic.COMMIT_REQUESTS

    request_id: Id


class SaleTerms(Record):
    """What a request to sell may say of its price and its buyer."""

    min_price: Price | None = None
    """Refuse the sale if the live bid is lower."""
    max_price: Price | None = None
    """Refuse the sale if the live bid is higher, as a buyer may wish."""
    buyer: Name | None = None
    """For the list of trades."""

    @model_validator(mode="after")
    def _some_price_will_do(self) -> Self:
        if self.min_price and self.max_price and self.min_price > self.max_price:
            raise ValueError(f"min_price, {self.min_price:f}, is above max_price, {self.max_price:f}")
        return self


class CommitRequested(SaleTerms, Request):
    """Asks to freeze a lot: a planned one by `version` and `lot_id`, or any by `grade` and `parts`."""

    event_type: ClassVar[str] = "wheatblend.commit.requested.v1"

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


class ReleaseRequested(Request):
    """Asks to undo a mistaken commit."""

    event_type: ClassVar[str] = "wheatblend.release.requested.v1"

    commit_id: Name


class Answer(AccountData):
    """The one decision on a request."""

    topic: ClassVar[Topic] = Topic.COMMITS

    request_id: Name
    request_digest: str | None = None
    """An opaque hash of what was asked, which tells a repeat from another request under the same id."""


class CommitAnswer(Answer):
    """An answer about a commit."""

    commit_id: Name
    lot: Lot
    price: Price
    """The bid for the lot's grade when it was committed."""
    currency: str
    buyer: Name | None = None


class LotCommitted(CommitAnswer):
    """The lot is frozen, and its tonnes have left the pool."""

    event_type: ClassVar[str] = "wheatblend.lot.committed.v1"

    loads: tuple[Load, ...]
    """The lot's loads as they were known then, against which later corrections are flagged."""


class LotReleased(CommitAnswer):
    """The commit is undone, and its tonnes are back in the pool."""

    event_type: ClassVar[str] = "wheatblend.lot.released.v1"


class RefusalCode(StrEnum):
    PRICE_MOVED = "price_moved"
    MARKET_NOT_OPEN = "market_not_open"
    UNKNOWN_LOT = "unknown_lot"
    INVALID_LOT = "invalid_lot"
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
