"""Events about a whole market."""

from typing import Any, ClassVar, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from wheatblend_schemas.events.envelope import Data, Time, Topic
from wheatblend_schemas.events.leniency import without_nulls
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.values import MAX_GRADES, Name, Price


class PricesChanged(Data):
    """New bids for some of a market's grades."""

    event_type: ClassVar[str] = "wheatblend.prices.changed.v1"
    topic: ClassVar[Topic] = Topic.PRICES

    prices: dict[Name, Price | None] = Field(max_length=MAX_GRADES)
    """The price of a tonne, by grade. Null withdraws a bid."""
    expires: dict[Name, Time | None] = Field(default={}, max_length=MAX_GRADES)
    """When some of these bids lapse. The others stand until they are replaced or withdrawn."""

    @field_validator("expires", mode="before")
    @classmethod
    def _null_is_none(cls, given: Any) -> Any:
        return without_nulls(given) if given is not None else {}

    @model_validator(mode="after")
    def _only_its_own_bids_expire(self) -> Self:
        if strays := sorted(self.expires.keys() - self.prices.keys()):
            raise ValueError(f"expires names {strays[0]!r}, which is not among this event's prices")
        return self


class StandardPublished(Standard, Data):
    """A market's grades and the rules of its scheme, in place of any before."""

    model_config = ConfigDict(extra="forbid")

    event_type: ClassVar[str] = "wheatblend.standard.published.v1"
    topic: ClassVar[Topic] = Topic.SETTINGS

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, given: Any) -> Any:
        return without_nulls(given)

    @classmethod
    def of(cls, market: str, standard: Standard) -> Self:
        return cls.model_validate({**dict(standard), "market": market})


class MarketConfigured(Data):
    """An operator's settings for a market. One that is absent or null stays as it was."""

    event_type: ClassVar[str] = "wheatblend.market.configured.v1"
    topic: ClassVar[Topic] = Topic.SETTINGS

    valuation_events: bool | None = None
    """Publish `plan.valued` in place of a whole plan when only its value has changed. Off at first."""


class MarketHeld(Data):
    """An operator has stopped a market's plans and commits."""

    event_type: ClassVar[str] = "wheatblend.market.held.v1"
    topic: ClassVar[Topic] = Topic.SETTINGS

    reason: str = Field(default="", max_length=500)

    @field_validator("reason", mode="before")
    @classmethod
    def _null_is_none(cls, given: Any) -> Any:
        return "" if given is None else given


class MarketReleased(Data):
    """An operator has ended their hold on a market."""

    event_type: ClassVar[str] = "wheatblend.market.released.v1"
    topic: ClassVar[Topic] = Topic.SETTINGS


class MarketRetired(Data):
    """A market's season is over. Its growers leave the store, and its name cannot be used again."""

    event_type: ClassVar[str] = "wheatblend.market.retired.v1"
    topic: ClassVar[Topic] = Topic.SETTINGS
