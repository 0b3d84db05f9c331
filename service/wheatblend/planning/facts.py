"""Facts: the smallest things that events say. Each keeps the value with the latest time.

A fact is kept as one string, its entry: the time, source and id of its event, then its value as JSON.
Entries sort bytewise in the order of precedence, so keeping the greater of two is all that recording does.
"""

import json
from collections.abc import Iterator, Mapping
from datetime import datetime
from hashlib import blake2b
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from wheatblend_schemas.events.commits import Answer, LotCommitted, LotReleased
from wheatblend_schemas.events.envelope import AccountData, Data, Envelope, Event
from wheatblend_schemas.events.growers import GrowerConfigured, GrowerSettings, LoadsDelivered, LoadsRemoved
from wheatblend_schemas.events.markets import (
    MarketConfigured,
    MarketHeld,
    MarketReleased,
    MarketRetired,
    PricesChanged,
    StandardPublished,
)
from wheatblend_schemas.events.wire import UnusableStandard, encode
from wheatblend_schemas.values import Name

Entries = Mapping[str, str]
"""Entries by the name of their fact, such as `price:H2` or `load:1041`."""

NOTHING = "null"
"""The value of a withdrawn bid, a removed load and an ended hold, which are dated facts too."""
_DIVIDER = "\x00"
_NAME: TypeAdapter[str] = TypeAdapter(Name)


class Facts(NamedTuple):
    """What one event says about a market, or about one grower in it."""

    market: str
    grower: str | None
    entries: Entries


def value_of(entry: str) -> str:
    return entry.rpartition(_DIVIDER)[2]


def time_of(entry: str) -> datetime:
    return datetime.fromisoformat(entry.partition(_DIVIDER)[0])


def named(entries: Entries, kind: str) -> dict[str, str]:
    """The entries of one kind, in order of what follows the colon in their names."""
    prefix = f"{kind}:"
    return {name[len(prefix) :]: entries[name] for name in sorted(entries) if name.startswith(prefix)}


def joined(*texts: object) -> str:
    return _DIVIDER.join(map(str, texts))


def digest(*texts: object) -> str:
    return blake2b(joined(*texts).encode(), digest_size=12).hexdigest()


def facts_of(event: Event[Data]) -> Facts:
    data = event.data
    grower = data.grower if isinstance(data, AccountData) else None
    return Facts(data.market, grower, _stamped(event, dict(_values(event))))


def facts_of_refusal(refusal: UnusableStandard, key: bytes | None = None) -> Facts | None:
    """The fact that holds a market whose standard could not be read, if it is known which market."""
    for candidate in (refusal.market, key):
        try:
            market = _NAME.validate_python(candidate)
        except ValidationError:
            continue
        cause = json.dumps(refusal.problems[0])
        return Facts(market, None, _stamped(refusal.envelope, {"refused-standard": cause}))
    return None


def _stamped(event: Envelope, values: Mapping[str, str]) -> Entries:
    stamp = _DIVIDER.join((event.time.isoformat(timespec="microseconds"), event.source, event.id, ""))
    return {name: stamp + value for name, value in values.items()}


def _values(event: Event[Data]) -> Iterator[tuple[str, str]]:
    data = event.data
    match data:
        case PricesChanged():
            for grade, price in data.prices.items():
                expires = data.expires.get(grade)
                bid = price and {"price": f"{price:f}", "expires": expires and expires.isoformat()}
                yield f"price:{grade}", json.dumps(bid)
        case StandardPublished():
            yield "standard", data.model_dump_json(exclude={"market"}, exclude_defaults=True)
        case MarketConfigured(valuation_events=bool() as chosen):
            yield "setting:valuation_events", json.dumps(chosen)
        case MarketHeld():
            yield "hold", json.dumps(data.reason)
        case MarketReleased():
            yield "hold", NOTHING
        case MarketRetired():
            yield "retired", "true"
        case LoadsDelivered():
            for load in data.loads:
                yield f"load:{load.load_id}", load.model_dump_json(exclude_defaults=True)
        case LoadsRemoved():
            for load_id in data.load_ids:
                yield f"load:{load_id}", NOTHING
        case GrowerConfigured():
            given = data.model_dump(mode="json", include=set(GrowerSettings.model_fields), exclude_none=True)
            for name, value in given.items():
                yield f"setting:{name}", json.dumps(value)
        case Answer():
            yield f"answer:{data.request_id}", encode(event).decode()
            # A release has a name of its own, so that no difference between clocks can undo it.
            if isinstance(data, LotCommitted):
                yield f"commit:{data.commit_id}", data.model_dump_json()
            elif isinstance(data, LotReleased):
                yield f"release:{data.commit_id}", "true"
