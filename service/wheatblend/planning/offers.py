"""The lots that recent plans offered, which a request may name by `version` and `lot_id`."""

from collections.abc import Sequence
from typing import Literal, Self

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.commits import (
    LotRequest,
)
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.plans import Blend, Part
from wheatblend_schemas.values import Record

OFFERS_KEPT = 30
"""How many changes of lots back a request may reach by `version` and `lot_id`."""


class Offer(Record):
    """The lots of one version, and of those after it that were only repriced."""

    format: Literal[1] = 1
    version: int
    lots: dict[str, tuple[str, tuple[tuple[str, str], ...]]]
    """The grade, and each part's load and tonnes, by lot id."""

    @classmethod
    def of(cls, published: PlanPublished) -> Self:
        lots = {
            lot.lot_id: (lot.grade, tuple((part.load_id, str(part.tonnes)) for part in lot.parts))
            for lot in published.plan.lots
        }
        return cls(version=published.version, lots=lots)


def lot_asked_for(request: LotRequest, offers: Sequence[Offer], latest_version: int) -> Blend:
    """`offers` are oldest first. An InputError says why the request names no lot that is known."""
    if request.grade and request.parts:
        return Blend(grade=request.grade, parts=request.parts)
    assert request.version and request.lot_id
    if request.version > latest_version:
        raise InputError(f"there is no version {request.version}; the latest is {latest_version}")
    offer = next((offer for offer in reversed(offers) if offer.version <= request.version), None)
    if offer is None:
        raise InputError(f"version {request.version} is no longer kept; give the lot's grade and parts")
    if request.lot_id not in offer.lots:
        raise InputError(f"version {request.version} has no lot {quote(request.lot_id)}")
    grade, parts = offer.lots[request.lot_id]
    return Blend(grade=grade, parts=tuple(Part(load_id=load, tonnes=tonnes) for load, tonnes in parts))
