"""Every state that the facts went through, worked out from the topics with none of the product's code.

The records under one key are in one partition. So the only states that a sound service can be in, for
a grower's loads or a market's prices, are those after the first one, two, three... of those records.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, Literal, NamedTuple

from testbed.events import Json

Kind = Literal["prices", "loads", "standard", "max_splits"]


class Entry(NamedTuple):
    """A Kafka record."""

    topic: str
    key: str
    value: bytes
    timestamp: int
    headers: dict[str, bytes]


class State(NamedTuple):
    since: int
    """The timestamp of the record that led to it."""
    facts: Json


History = dict[tuple[Kind, str], list[State]]
"""By kind of fact and the records' key."""


def trace(good_entries: Iterable[Entry]) -> History:
    history: History = defaultdict(lambda: [State(0, {})])
    latest: defaultdict[tuple[Kind, str], dict[str, tuple[datetime, Any]]] = defaultdict(dict)
    for entry in good_entries:
        event = json.loads(entry.value)
        time = datetime.fromisoformat(event["time"])
        changes = list(_facts_in(event))
        subject = (changes[0][0], entry.key)
        known = latest[subject]
        for _, name, value in changes:
            if name not in known or known[name][0] < time:
                known[name] = (time, value)
        facts = {name: value for name, (_, value) in known.items() if value is not None}
        if facts != history[subject][-1].facts:
            history[subject].append(State(entry.timestamp, facts))
    return history


def _facts_in(event: Json) -> Iterator[tuple[Kind, str, Any]]:
    """A value of None is a removal."""
    data = event["data"]
    match event["type"].split(".")[1:3]:
        case ["prices", "changed"]:
            yield from (("prices", grade, price) for grade, price in data["prices"].items())
        case ["loads", "delivered"]:
            yield from (("loads", load["load_id"], load) for load in data["loads"])
        case ["loads", "removed"]:
            yield from (("loads", load_id, None) for load_id in data["load_ids"])
        case ["standard", "published"]:
            yield "standard", "currency", data["currency"]
            yield "standard", "grades", {grade["name"]: grade["limits"] for grade in data["grades"]}
        case ["grower", "configured"]:
            yield "max_splits", "max_splits", data["max_splits"]
        case _:
            raise ValueError(f"the oracle does not know {event['type']}")
