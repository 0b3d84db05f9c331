"""What the service tells the world: plans, statuses and alerts."""

from decimal import Decimal
from typing import ClassVar, Literal

from pydantic import AwareDatetime

from wheatblend_schemas.changes import Changes
from wheatblend_schemas.events.envelope import AccountData, Cause, Topic
from wheatblend_schemas.plans import Plan
from wheatblend_schemas.values import Price

Change = Literal["first", "repriced", "reblended"]
Status = Literal["current", "waiting", "held", "failed"]


class PlanPublished(AccountData):
    """A grower's plan, with all that is needed to act on it."""

    event_type: ClassVar[str] = "wheatblend.plan.published.v1"
    topic: ClassVar[Topic] = Topic.PLANS

    version: int
    """Rises with each plan of this grower in this market, and may skip. Keep the highest."""
    facts: str
    """An opaque hash of everything that the plan depends on."""
    currency: str
    prices: dict[str, Price]
    """Every live bid in the market."""
    prices_time: AwareDatetime
    """The time of the newest of those bids."""
    load_count: int
    tonnes: Decimal
    """Of all the grower's known loads in the market, blended or not."""
    warm: bool
    """Whether the solve began from a cached plan."""
    change: Change
    """`repriced` when the lots are those of the version before."""
    plan: Plan
    cause: Cause | None = None
    """The newest event that asked for this plan. Null after a bid's expiry, a deadline or a restore."""
    previous_version: int | None = None
    changes: Changes | None = None
    """What is different from `previous_version`."""
    previous_valid: bool | None = None
    """Whether the lots of `previous_version`, less any that were committed, could still be made."""


class StatusChanged(AccountData):
    """Whether a grower's plan is being kept up to date, and if not, why."""

    event_type: ClassVar[str] = "wheatblend.status.changed.v1"
    topic: ClassVar[Topic] = Topic.STATUSES

    version: int
    """A series apart from that of the plans."""
    status: Status
    reason: str
    plan_valid: bool
    """Whether the last plan's lots can still be made. False if there is no plan."""
    plan_version: int | None = None
    """The version of the last plan when the status changed."""


class AlertRaised(AccountData):
    """A grower should act."""

    event_type: ClassVar[str] = "wheatblend.alert.raised.v1"
    topic: ClassVar[Topic] = Topic.ALERTS

    version: int
    """Of the plan that the grower is told of."""
    reason: str
    gain: Decimal
    """Over the plan last told to the grower."""
    text: str
