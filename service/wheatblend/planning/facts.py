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

from wheatblend_schemas.events.commits import (
    Answer,
    LodgeReleased,
    LotCommitted,
    LotLodged,
    ParcelSold,
    SaleAnswer,
)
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
from wheatblend_schemas.events.outlets import BidsChanged, ContractsChanged
from wheatblend_schemas.events.wire import UnusableStandard, encode
from wheatblend_schemas.values import Name

Entries = Mapping[str, str]
"""Entries by the name of their fact, such as `price:H2` or `load:1041`."""

NOTHING = "null"
"""The value of a withdrawn bid, a removed load and an ended hold, which are dated facts too."""
BID_TOTAL = "bid_total"
"""The one kind of fact about a market that an event about a grower gives: a sale uses up a shared bid."""
_DIVIDER = "\x00"
_NAME: TypeAdapter[str] = TypeAdapter(Name)


class Facts(NamedTuple):
    """What one event says about a market, or about one grower in it."""

    market: str
    grower: str | None
    entries: Entries

    @property
    def of_market(self) -> Entries:
        """Those that are kept with the market, and bear on all of its growers."""
        if self.grower is None:
            return self.entries
        return {name: entry for name, entry in self.entries.items() if name.startswith(f"{BID_TOTAL}:")}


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
    entries = dict(_stamped(event, dict(_values(event))))
    if isinstance(data, SaleAnswer) and (total := data.bid_total):
        # Ordered by its sequence and not by time, since workers' clocks differ.
        entries[f"{BID_TOTAL}:{data.outlet}"] = joined(f"{total.sequence:020}", total.model_dump_json())
    return Facts(data.market, grower, entries)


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
            for load_id, tonnes in (data.sold_tonnes or {}).items():
                yield f"sold:{load_id}", f"{tonnes:f}"
        case BidsChanged():
            yield from ((f"bid:{bid.bid_id}", bid.model_dump_json()) for bid in data.bids)
            yield from ((f"bid:{bid_id}", NOTHING) for bid_id in data.withdrawn)
        case ContractsChanged():
            yield from ((f"contract:{each.contract_id}", each.model_dump_json()) for each in data.contracts)
            yield from ((f"contract:{contract_id}", NOTHING) for contract_id in data.cancelled)
        case GrowerConfigured():
            given = data.model_dump(mode="json", include=set(GrowerSettings.model_fields), exclude_none=True)
            for name, value in given.items():
                yield f"setting:{name}", json.dumps(value)
        case Answer():
            yield f"answer:{data.request_id}", encode(event).decode()
            yield from _effects(data)


def _effects(answer: Answer) -> Iterator[tuple[str, str]]:
    """A release has a name of its own, so that no difference between clocks can undo it."""
    match answer:
        case LotCommitted():
            yield f"commit:{answer.commit_id}", answer.model_dump_json()
        case ParcelSold():
            yield f"parcel:{answer.commit_id}", answer.model_dump_json()
        case LotLodged():
            yield f"lodge:{answer.lodge_id}", answer.model_dump_json()
        case SaleAnswer(commit_id=released) | LodgeReleased(lodge_id=released):
            yield f"release:{released}", "true"
