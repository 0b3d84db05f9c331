"""Events as the bytes and headers of a Kafka record."""

import json
import re
from base64 import b64decode
from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import accumulate
from typing import Any

from pydantic import ValidationError

from wheatblend_schemas.attributes import why_impossible
from wheatblend_schemas.errors import InputError, describe, quote
from wheatblend_schemas.events import commits, growers, markets, outlets, plans, valuations
from wheatblend_schemas.events.envelope import Data, Envelope, Event, Topic

MAX_EVENT_BYTES = 4 * 2**20
MAX_NESTING = 32
MAX_TIME_AHEAD = timedelta(minutes=10)
"""Further ahead than clocks drift, a fact would outrank its own corrections until that time came."""

CONTENT_TYPE = ("content-type", b"application/cloudevents+json")

INPUTS: tuple[type[Data], ...] = (
    markets.PricesChanged,
    markets.StandardPublished,
    markets.MarketConfigured,
    markets.MarketHeld,
    markets.MarketReleased,
    markets.MarketRetired,
    growers.LoadsDelivered,
    growers.LoadsRemoved,
    growers.GrowerConfigured,
    commits.CommitRequested,
    commits.ReleaseRequested,
    commits.LodgeRequested,
    commits.ParcelRequested,
    outlets.BidsChanged,
    outlets.ContractsChanged,
)
OUTPUTS: tuple[type[Data], ...] = (
    plans.PlanPublished,
    valuations.PlanValued,
    plans.StatusChanged,
    plans.AlertRaised,
    commits.LotCommitted,
    commits.LotReleased,
    commits.RequestRefused,
    commits.LotLodged,
    commits.LodgeReleased,
    commits.ParcelSold,
    commits.ParcelReleased,
)
_MODELS = {model.event_type: model for model in INPUTS + OUTPUTS}

_BRACKET = re.compile(r"[\[\]{}]")

Headers = Iterable[tuple[str, bytes | None]]


class UnusableStandard(InputError):
    """A standard that cannot be read, in an envelope that can. Its market must be held."""

    envelope: Envelope
    market: object


def encode(event: Event[Data]) -> bytes:
    """The event in structured mode, to be sent with the header CONTENT_TYPE."""
    if not isinstance(event.data, markets.StandardPublished):
        return event.model_dump_json().encode()
    # A standard leaves out the rules that it does not use, since an older worker refuses unknown ones.
    envelope = event.model_dump_json(exclude={"data"})
    return f'{envelope[:-1]},"data":{event.data.model_dump_json(exclude_defaults=True)}}}'.encode()


def decode(
    value: bytes | None,
    headers: Headers = (),
    *,
    topic: Topic | None = None,
    received: datetime | None = None,
    limit_size: bool = True,
    accepted: bool = False,
) -> Event[Data]:
    """Read a record in structured or binary mode, or raise an InputError that says why not.

    With `topic`, the event must belong there. With `received`, its time may not be far ahead of that.
    An event that was `accepted` before is not held to today's size limit or attribute ranges.
    """
    if not value:
        raise InputError("the record is empty")
    limit_size &= not accepted
    if len(value) > MAX_EVENT_BYTES and limit_size and topic not in (Topic.PLANS, Topic.COMMITS):
        raise InputError(f"the event has {len(value):,} bytes; the most is {MAX_EVENT_BYTES:,}")
    fields = _fields(value, headers)
    try:
        envelope = Envelope.model_validate(fields)
    except ValidationError as error:
        raise InputError(*describe(error)) from None
    model = _model_for(envelope.type, topic)
    if received is not None:
        check_time(envelope, received)
    try:
        event: Event[Data] = Event[model].model_validate(fields)  # type: ignore[valid-type]
    except ValidationError as error:
        raise _refusal(error, envelope, fields.get("data")) from None
    if isinstance(event.data, growers.LoadsDelivered) and not accepted:
        _check_results(event.data)
    return event


def check_time(envelope: Envelope, received: datetime) -> None:
    if envelope.time - received > MAX_TIME_AHEAD:
        raise InputError(
            f"time: {envelope.time.isoformat()} is in the future; the event was sent at "
            f"{received.isoformat(timespec='seconds')}. Check the sender's clock and time zone"
        )


def _fields(value: bytes, headers: Headers) -> dict[str, Any]:
    named = {name.lower(): (text or b"").decode(errors="replace") for name, text in headers}
    attributes = {name.removeprefix("ce_"): text for name, text in named.items() if name.startswith("ce_")}
    body = _parse(value)
    if attributes and not named.get("content-type", "").lower().startswith("application/cloudevents"):
        return {**attributes, "data": body}
    if not isinstance(body, dict):
        raise InputError(f"an event is a JSON object, not {quote(body)}")
    if "data" not in body and isinstance(body.get("data_base64"), str):
        try:
            packed = b64decode(body["data_base64"], validate=True)
        except ValueError:
            raise InputError("data_base64: is not base64") from None
        body["data"] = _parse(packed)
    return body


def _parse(value: bytes) -> Any:
    too_deep = InputError(f"the JSON is nested more than {MAX_NESTING} deep")
    try:
        text = value.decode("utf-8-sig")
        # NaN is let through as a number, so that the model can say where it stands.
        body = json.loads(text, parse_float=Decimal, parse_constant=Decimal)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"the record is not JSON in UTF-8: {error}") from None
    except ArithmeticError:
        raise InputError("the JSON holds a number too large to read") from None
    # Without its escapes, valid JSON has a string between every other pair of quotes.
    structure = "".join(text.replace("\\\\", "").replace('\\"', "").split('"')[::2])
    steps = (1 if bracket in "[{" else -1 for bracket in _BRACKET.findall(structure))
    if max(accumulate(steps), default=0) > MAX_NESTING:
        raise too_deep
    return body


def _model_for(event_type: str, topic: Topic | None) -> type[Data]:
    taken = {name: model for name, model in _MODELS.items() if topic in (None, model.topic)}
    if event_type in taken:
        return taken[event_type]
    if event_type in _MODELS:
        raise InputError(f"type: {event_type} belongs on the {_MODELS[event_type].topic} topic, not {topic}")
    expected = [name for name, model in taken.items() if topic or model in INPUTS]
    raise InputError(f"type: {quote(event_type)} is not known; expected {' or '.join(expected)}")


def _refusal(error: ValidationError, envelope: Envelope, data: Any) -> InputError:
    if envelope.type != markets.StandardPublished.event_type:
        return InputError(*describe(error))
    refusal = UnusableStandard(*describe(error))
    refusal.envelope, refusal.market = envelope, data.get("market") if isinstance(data, dict) else None
    return refusal


def _check_results(delivery: growers.LoadsDelivered) -> None:
    problems = [
        f"load {quote(load.load_id)}: {reason}"
        for load in delivery.loads
        if (reason := why_impossible(load.quality))
    ]
    if problems:
        raise InputError(*problems)
