"""The contract's inbound events, written as an outside producer would: with none of the product's code."""

import json
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

Json = dict[str, Any]


@dataclass(frozen=True)
class Event:
    """`topic` is without the prefix."""

    topic: str
    key: str
    type: str
    data: Json
    time: datetime = field(default_factory=lambda: datetime.now(UTC))
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    def envelope(self) -> Json:
        return {
            "specversion": "1.0",
            "id": self.id,
            "source": "testbed",
            "type": f"wheatblend.{self.type}.v1",
            "time": self.time.isoformat(),
            "data": self.data,
        }

    def encode(self) -> bytes:
        return json.dumps(self.envelope(), default=str).encode()


def prices_changed(market: str, prices: Mapping[str, object]) -> Event:
    return Event("prices", market, "prices.changed", {"market": market, "prices": dict(prices)})


def standard_published(market: str, standard: Json) -> Event:
    return Event("settings", market, "standard.published", {"market": market, **standard})


def loads_delivered(grower: str, market: str, loads: Sequence[Json]) -> Event:
    return Event("loads", grower, "loads.delivered", {"grower": grower, "market": market, "loads": loads})


def loads_removed(grower: str, market: str, load_ids: Sequence[str]) -> Event:
    return Event("loads", grower, "loads.removed", {"grower": grower, "market": market, "load_ids": load_ids})


def grower_configured(grower: str, market: str, **settings: object) -> Event:
    data = {"grower": grower, "market": market, **settings}
    return Event("settings", f"{grower}/{market}", "grower.configured", data)


def small_harvest(grower: str = "ash", market: str = "port") -> list[Event]:
    """Two loads that blend into one lot of H1: the plan earns 100 t × (H1 − H2), at first $2,000."""
    grades = [
        {"name": "H1", "limits": {"protein": {"min": "13"}}},
        {"name": "H2", "limits": {"protein": {"min": "11.5"}}},
    ]
    loads = [
        {"load_id": "L1", "tonnes": "100", "grade": "H1", "quality": {"protein": "14"}},
        {"load_id": "L2", "tonnes": "100", "grade": "H2", "quality": {"protein": "12.5"}},
    ]
    return [
        standard_published(market, {"grades": grades}),
        prices_changed(market, {"H1": "320", "H2": "300"}),
        loads_delivered(grower, market, loads),
    ]
