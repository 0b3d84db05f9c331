"""The bodies of the requests to sell, lodge and release. The events that they become check them further."""

from typing import Annotated

from pydantic import Field

from wheatblend.web.api.models import Question
from wheatblend_schemas.plans import Part
from wheatblend_schemas.values import Amount, Name, Price


class RequestBody(Question):
    request_id: Name
    """Of the caller's choosing. The same request again gets the first answer, and another one gets 409."""


class Lodging(RequestBody):
    """Give either `version` and `lot_id`, or `grade` and `parts`."""

    version: Annotated[int, Field(ge=1, strict=True)] | None = None
    lot_id: Name | None = None
    grade: Name | None = None
    parts: list[Part] | None = None


class _Sale(RequestBody):
    outlet: Name | None = None
    """A `bid_id` or `contract_id`, whose tonnes the sale uses up. Without one, it is at the cash price."""
    min_price: Price | None = None
    """Refuse the sale if the live price is lower."""
    max_price: Price | None = None
    """Refuse the sale if the live price is higher."""
    buyer: Name | None = None
    """For the list of trades. By default, the outlet's."""


class Commit(_Sale, Lodging):
    """Give either `version` and `lot_id`, or `grade` and `parts`."""


class ParcelSale(_Sale):
    """Give either `lodge_id`, or the `grade` of unblended loads."""

    tonnes: Amount
    lodge_id: Name | None = None
    grade: Name | None = None
    site: Name | None = None
    """Take only tonnes that are at this site."""


class Release(RequestBody):
    commit_id: Name
    """Of a committed lot or a parcel; or the `lodge_id` of a lodged lot."""
