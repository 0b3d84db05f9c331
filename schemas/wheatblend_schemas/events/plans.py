"""What the service tells the world: plans, statuses and alerts."""

from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import AwareDatetime, Field

from wheatblend_schemas.changes import Changes
from wheatblend_schemas.events.envelope import AccountData, Cause, Topic
from wheatblend_schemas.plans import Blend, Plan
from wheatblend_schemas.sales import ContractFill
from wheatblend_schemas.values import Price, omitted_if

Change = Literal["first", "repriced", "reblended"]
Status = Literal["current", "waiting", "held", "failed"]
AlertReason = Literal["first", "gain", "invalid", "resumed"]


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
    """Every live cash price in the market, by grade. Buyers' bids are not among them."""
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

    sequence: Annotated[int, Field(ge=1, le=2**53)]
    """Counts this grower's alerts in this market. A repeat has the same number and the same event id."""
    version: int
    """Of the plan that the grower is told of."""
    reason: AlertReason
    """`invalid`: the lots last told cannot be made. `resumed`: there is a plan again, after one with none."""
    gain: Decimal
    """Over the plan last told to the grower, at today's prices. An invalid plan, or none, earns nothing."""
    currency: str
    text: str
    """One line, of at most 160 characters."""
    link: str | None = None
    """To the grower's page. It may be signed, and is then a credential."""
    prices: dict[str, Price]
    """Those of the plan."""
    load_count: int
    lots: tuple[Blend, ...] | None
    """What the grower is told to blend. Null if they are told to wait for a new plan."""
    commit_ids: tuple[str, ...] = ()
    """The committed and lodged lots that `lots` already allow for."""
    short_contracts: tuple[ContractFill, ...] = omitted_if(())
    """The contracts that the plan does not fill."""
    contract_news: tuple[str, ...] = omitted_if(())
    """The contracts that can no longer be filled, or can be again. There may then be no gain."""
