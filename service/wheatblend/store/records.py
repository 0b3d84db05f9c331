"""The records that exist only in the store."""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple, Self, TypeVar

import structlog
from prometheus_client import Counter
from pydantic import AwareDatetime, BaseModel, ValidationError

from wheatblend.planning.offers import Offer
from wheatblend_schemas.events.envelope import Event
from wheatblend_schemas.events.plans import Change, PlanPublished, StatusChanged
from wheatblend_schemas.plans import Blend, Lot, Plan
from wheatblend_schemas.values import Record, omitted_if

FORMAT = 2
"""Of the keys and the entries: 2 adds the inventory to 1. Each JSON record states its own."""
HISTORY_KEPT = 200

_Model = TypeVar("_Model", bound=BaseModel)
_UNREADABLE = Counter("wheatblend_unreadable_records", "Stored records that could not be read.")

log = structlog.get_logger()


class Summary(Record):
    """A plan in a few numbers, for histories and for a market's totals."""

    format: Literal[1] = 1
    version: int
    time: AwareDatetime
    change: Change
    uplift: Decimal
    upper_bound: Decimal
    currency: str
    load_count: int
    tonnes: Decimal
    tonnes_by_grade: dict[str, Decimal]
    committed_by_grade: dict[str, Decimal]

    @classmethod
    def of(cls, event: Event[PlanPublished]) -> Self:
        data = event.data
        return cls(
            version=data.version,
            time=event.time,
            change=data.change,
            uplift=data.plan.uplift,
            upper_bound=data.plan.upper_bound,
            currency=data.currency,
            load_count=data.load_count,
            tonnes=data.tonnes,
            tonnes_by_grade=_tonnes_by_grade(data.plan.lots),
            committed_by_grade=_tonnes_by_grade((*data.plan.committed, *data.plan.parcels)),
        )


class LatestSummary(Summary):
    """A grower's newest summary. What only the market's totals need is kept out of histories."""

    market_digest: str | None = None
    """`Terms.digest` when the plan was made. None for a plan that has only been restored."""
    unblended_by_grade: dict[str, Decimal] | None = None
    tonnes_by_bid: dict[str, Decimal] = omitted_if({})


class OverviewRow(NamedTuple):
    """One grower's line in the overview of a market."""

    grower: str
    summary: LatestSummary | None
    status: StatusChanged | None


def tonnes_by_bid(plan: Plan) -> dict[str, Decimal]:
    tonnes: defaultdict[str, Decimal] = defaultdict(Decimal)
    for sale in plan.sales or ():
        if sale.outlet and sale.kind == "bid":
            tonnes[sale.outlet] += sale.tonnes
    return dict(tonnes)


def _tonnes_by_grade(lots: Iterable[Blend]) -> dict[str, Decimal]:
    tonnes: defaultdict[str, Decimal] = defaultdict(Decimal)
    for lot in lots:
        tonnes[lot.grade] += lot.tonnes if isinstance(lot, Lot) else sum(part.tonnes for part in lot.parts)
    return dict(tonnes)


def read(model: type[_Model], stored: bytes | None) -> _Model | None:
    """A derived record, or None if it is missing or unreadable. It will be made again."""
    try:
        return model.model_validate_json(stored) if stored else None
    except ValidationError as error:
        first = error.errors()[0]
        report_unreadable(model.__name__, f"{'.'.join(map(str, first['loc']))}: {first['msg']}")
        return None


def report_unreadable(kind: str, cause: str, **place: object) -> None:
    _UNREADABLE.inc()
    log.warning("unreadable_record", kind=kind, cause=cause, **place)


def pack_offer(offer: Offer) -> bytes:
    return zlib.compress(offer.model_dump_json().encode(), level=1)


def unpack_offer(stored: bytes) -> Offer | None:
    try:
        return read(Offer, zlib.decompress(stored))
    except zlib.error as error:
        report_unreadable("Offer", str(error))
        return None
