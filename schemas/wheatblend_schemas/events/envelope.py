"""What every event has: the CloudEvents envelope, a topic and a key."""

from datetime import UTC, datetime
from enum import StrEnum
from functools import cache
from typing import Annotated, Any, ClassVar, Generic, Literal, NamedTuple, Self, TypeVar
from urllib.parse import unquote
from uuid import uuid4

from pydantic import AfterValidator, AwareDatetime, BeforeValidator, StringConstraints

from wheatblend_schemas.events.leniency import Id
from wheatblend_schemas.values import Name, Record

SOURCE = "wheatblend"
"""The `source` of the events that the service itself writes."""
_YEARS = range(1970, 9999)


class Topic(StrEnum):
    """A topic's name, after the prefix."""

    PRICES = "prices"
    LOADS = "loads"
    SETTINGS = "settings"
    COMMIT_REQUESTS = "commit-requests"
    COMMITS = "commits"
    DECISIONS = "decisions"
    REPLANS = "replans"
    PLANS = "plans"
    STATUSES = "statuses"
    ALERTS = "alerts"
    CHECKPOINTS = "checkpoints"
    REGISTRY = "registry"
    DEAD_LETTERS = "dead-letters"


def escape(name: str) -> str:
    """A name as it stands in a key, where `/` divides one name from the next."""
    return name.replace("%", "%25").replace("/", "%2F")


class Account(NamedTuple):
    """One grower in one market. Each account has one plan."""

    grower: str
    market: str

    @property
    def key(self) -> str:
        return f"{escape(self.grower)}/{escape(self.market)}"

    @classmethod
    def from_key(cls, key: str) -> Self:
        grower, _, market = key.partition("/")
        return cls(unquote(grower), unquote(market))


def _written_out(time: Any) -> Any:
    """Pydantic would take a bare number for seconds or milliseconds, by a guess at its size."""
    if isinstance(time, datetime) or (isinstance(time, str) and ":" in time):
        return time
    raise ValueError("should be a time such as 2026-11-04T09:30:00+08:00")


def _in_utc(time: datetime) -> datetime:
    if time.year not in _YEARS:
        raise ValueError(f"should be in the years {_YEARS[0]} to {_YEARS[-1]}")
    return time.astimezone(UTC)


Time = Annotated[AwareDatetime, BeforeValidator(_written_out), AfterValidator(_in_utc)]
Label = Annotated[str, StringConstraints(min_length=1, max_length=1000, pattern=r"^[^\x00-\x1f]+$")]


class Data(Record):
    """The `data` of an event. Each kind says what its event is called and where it goes."""

    event_type: ClassVar[str]
    topic: ClassVar[Topic]

    market: Name

    @property
    def key(self) -> str:
        return self.market


class AccountData(Data):
    """Data about one grower in one market."""

    grower: Id

    @property
    def account(self) -> Account:
        return Account(self.grower, self.market)

    @property
    def key(self) -> str:
        return self.account.key


class Cause(Record):
    """Names the event that led to another."""

    id: str
    source: str
    type: str
    time: AwareDatetime


class Envelope(Record):
    """The CloudEvents attributes."""

    specversion: Literal["1.0"] = "1.0"
    id: Label
    source: Label
    type: Label
    time: Time
    datacontenttype: str | None = "application/json"

    @property
    def cause(self) -> Cause:
        return Cause(id=self.id, source=self.source, type=self.type, time=self.time)


DataT = TypeVar("DataT", bound=Data)
DataT_co = TypeVar("DataT_co", bound=Data, covariant=True)


class Event(Envelope, Generic[DataT_co]):
    """An envelope with its data."""

    data: DataT_co


@cache
def _event_model(of: type) -> Any:
    return Event[of]  # type: ignore[valid-type]


def new_event(
    data: DataT, *, source: str = SOURCE, time: datetime | None = None, id: str | None = None
) -> Event[DataT]:
    """Wrap data in an envelope: by default dated now, under a new id."""
    model: type[Event[DataT]] = _event_model(type(data))
    return model(
        id=id or uuid4().hex, source=source, type=data.event_type, time=time or datetime.now(UTC), data=data
    )
