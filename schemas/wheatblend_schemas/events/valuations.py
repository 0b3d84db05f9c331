"""The small event that a market can choose in place of a whole plan, while a plan's lots stay the same."""

from decimal import Decimal
from typing import ClassVar

from pydantic import AwareDatetime

from wheatblend_schemas.changes import Changes
from wheatblend_schemas.events.envelope import AccountData, Cause, Event, Topic, new_event
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.plans import BindingLimit, LoadNote
from wheatblend_schemas.sales import ContractFill, Sale
from wheatblend_schemas.values import Price, Record, omitted_if

_ID_SUFFIX = "-valued"
_OF_THE_PLAN = (
    "uplift",
    "upper_bound",
    "solve_seconds",
    "left_alone",
    "value",
    "value_unblended",
    "sales",
    "contracts",
)
_OF_THE_EVENT = ("version", "facts", "prices", "prices_time", "cause", "previous_version", "changes")


class LotValue(Record):
    """The fields of a lot that depend on prices."""

    lot_id: str
    price: Price
    value: Decimal
    uplift: Decimal
    binding: tuple[BindingLimit, ...] = ()


class PlanValued(AccountData):
    """A new version of a grower's plan that differs from `whole_version` only in these fields."""

    event_type: ClassVar[str] = "wheatblend.plan.valued.v1"
    topic: ClassVar[Topic] = Topic.PLANS

    version: int
    """In the same series as whole plans. Keep the highest."""
    whole_version: int
    """The last version that was published whole. It has the lots' parts."""
    facts: str
    prices: dict[str, Price]
    prices_time: AwareDatetime
    uplift: Decimal
    upper_bound: Decimal
    solve_seconds: float
    lots: tuple[LotValue, ...]
    left_alone: tuple[LoadNote, ...] = ()
    value: Decimal | None = omitted_if(None)
    """It and the next three are as in a plan, and are given if there is a bid or a contract to sell to."""
    value_unblended: Decimal | None = omitted_if(None)
    sales: tuple[Sale, ...] | None = omitted_if(None)
    contracts: tuple[ContractFill, ...] | None = omitted_if(None)
    cause: Cause | None = None
    previous_version: int | None = None
    changes: Changes | None = None


def valuation_of(whole: Event[PlanPublished], whole_version: int) -> Event[PlanValued]:
    data = whole.data
    valued = PlanValued(
        grower=data.grower,
        market=data.market,
        whole_version=whole_version,
        lots=tuple(LotValue.model_validate(lot, from_attributes=True) for lot in data.plan.lots),
        **{name: getattr(data.plan, name) for name in _OF_THE_PLAN},
        **{name: getattr(data, name) for name in _OF_THE_EVENT},
    )
    return new_event(valued, time=whole.time, id=whole.id + _ID_SUFFIX)


def apply_valuation(earlier: PlanPublished, valuation: Event[PlanValued]) -> Event[PlanPublished] | None:
    """The whole plan that a valuation stands for, or None if `earlier` is not the plan that it values."""
    valued, plan = valuation.data, earlier.plan
    same_lots = [lot.lot_id for lot in plan.lots] == [lot.lot_id for lot in valued.lots]
    if not (same_lots and valued.whole_version <= earlier.version <= valued.version):
        return None
    lots = tuple(
        lot.model_copy(update=vars(value)) for lot, value in zip(plan.lots, valued.lots, strict=True)
    )
    plan = plan.model_copy(update={"lots": lots} | {name: getattr(valued, name) for name in _OF_THE_PLAN})
    always = {"plan": plan, "warm": True, "change": "repriced", "previous_valid": True}
    data = earlier.model_copy(update=always | {name: getattr(valued, name) for name in _OF_THE_EVENT})
    return new_event(data, time=valuation.time, id=valuation.id.removesuffix(_ID_SUFFIX))
