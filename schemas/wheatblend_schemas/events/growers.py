"""Events about one grower's loads and settings."""

from typing import Annotated, Any, ClassVar, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    field_validator,
    model_validator,
)

from wheatblend_schemas.events.envelope import AccountData, Topic
from wheatblend_schemas.events.leniency import Id, as_whole_number, with_text_ids
from wheatblend_schemas.loads import Load
from wheatblend_schemas.values import MAX_LOADS, Amount, Name, Record, SplitLimit, omitted_if

_CLOCK = r"([01][0-9]|2[0-3]):[0-5][0-9]"
_A_YEAR = 366 * 24 * 3600


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("should be a time zone such as Australia/Perth") from None
    return name


TimeZone = Annotated[Name, AfterValidator(_known_zone)]


class _LoadsData(AccountData):
    topic: ClassVar[Topic] = Topic.LOADS

    @property
    def key(self) -> str:
        return self.grower


class LoadsDelivered(_LoadsData):
    """New loads. One whose id is known is a correction."""

    event_type: ClassVar[str] = "wheatblend.loads.delivered.v1"

    loads: Annotated[tuple[Load, ...], Field(max_length=MAX_LOADS), BeforeValidator(with_text_ids)]

    @model_validator(mode="after")
    def _each_id_means_one_load(self) -> Self:
        seen: dict[str, Load] = {}
        for load in self.loads:
            if seen.setdefault(load.load_id, load) != load:
                raise ValueError(f"two different loads have the id {load.load_id!r}")
        return self


class LoadsRemoved(_LoadsData):
    """Loads that are no longer the grower's to blend."""

    event_type: ClassVar[str] = "wheatblend.loads.removed.v1"

    load_ids: tuple[Id, ...] = Field(max_length=MAX_LOADS)
    sold_tonnes: Annotated[dict[Name, Amount], Field(max_length=MAX_LOADS)] | None = omitted_if(None)
    """Of those that are gone because they were sold, by load id. It settles the commits that took them."""

    @model_validator(mode="after")
    def _only_its_own_loads_are_sold(self) -> Self:
        if strays := sorted((self.sold_tonnes or {}).keys() - set(self.load_ids)):
            raise ValueError(f"sold_tonnes names {strays[0]!r}, which is not among this event's load_ids")
        return self


class GrowerSettings(Record):
    """What a grower may choose. Each setting is a fact of its own; null means not given."""

    max_splits: SplitLimit | None = None
    min_gain: Amount | None = None
    """The least gain for which lots that are still valid are changed."""
    held_back: Annotated[tuple[Id, ...], Field(max_length=MAX_LOADS)] | None = None
    """The ids of all the loads to keep out of lots. An empty list frees them all."""
    alert_threshold: Amount | None = None
    """The gain over the plan last told to the grower that is worth an alert."""
    alert_interval_seconds: (
        Annotated[int, Field(ge=0, le=_A_YEAR, strict=True), BeforeValidator(as_whole_number)] | None
    ) = None
    """The least time between two alerts."""
    quiet_hours: Annotated[str, StringConstraints(pattern=rf"^(none|{_CLOCK}-{_CLOCK})$")] | None = None
    """When alerts wait, such as `21:00-06:00` in the grower's time zone, or `none`."""
    time_zone: TimeZone | None = None
    """An IANA name, such as `Australia/Perth`."""

    @field_validator("max_splits", mode="before")
    @classmethod
    def _is_a_split_limit(cls, given: Any) -> Any:
        limit = as_whole_number(given)
        if limit in (None, "unlimited") or (type(limit) is int and limit >= 0):
            return limit
        raise ValueError("should be a whole number from 0, or 'unlimited'")


class GrowerConfigured(GrowerSettings, AccountData):
    """Some of a grower's settings in one market. An absent or null setting stays as it was."""

    event_type: ClassVar[str] = "wheatblend.grower.configured.v1"
    topic: ClassVar[Topic] = Topic.SETTINGS
