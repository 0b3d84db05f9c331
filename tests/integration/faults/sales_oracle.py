"""The promises about sales, judged from the topics and the desks' notes, with none of the product's code."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from testbed.events import Json
from tests.integration.faults.history import Entry
from tests.integration.faults.oracle import INBOUND, Breach

TOPICS = ("commit-requests", "commits")

ANSWERED = "every request is answered, and the last plan has the sales that stand"
ONE_ANSWER = "no request has two answers"
KEPT = "no answer given over HTTP is lost"
SOLD_ONCE = "no tonne is sold twice"
FRESH = "no sale contradicts a fact confirmed before its request"
GUARDED = "no sale is outside the prices that its request gave"
NOT_OVERSOLD = "no limited bid is oversold, and none refuses tonnes that it has room for"
PROMISES = (ANSWERED, ONE_ANSWER, KEPT, SOLD_ONCE, NOT_OVERSOLD, FRESH, GUARDED)


class RequestKey(NamedTuple):
    grower: str
    market: str
    request_id: str

    @classmethod
    def of(cls, data: Json) -> "RequestKey":
        return cls(*(data[name] for name in cls._fields))


@dataclass
class Notes:
    """What only the desks know."""

    asked: dict[RequestKey, datetime] = field(default_factory=dict)
    """When each request was first sent. Every fact of its market that is dated earlier was confirmed."""
    heard: list[tuple[RequestKey, Json]] = field(default_factory=list)
    """What HTTP gave of an answer's data."""


class SalesOracle:
    """`entries` are those of the desks' markets, in each partition's order."""

    def __init__(self, entries: Sequence[Entry], notes: Notes) -> None:
        self._notes = notes
        on: defaultdict[str, list[Json]] = defaultdict(list)
        for entry in entries:
            event = json.loads(entry.value)
            on[entry.topic].append(event | {"time": datetime.fromisoformat(event["time"])})
        self._requests = {RequestKey.of(event["data"]): event["data"] for event in on["commit-requests"]}
        self._published = on["commits"]
        self._answers = {RequestKey.of(event["data"]): event for event in reversed(on["commits"])}
        self._in_order = sorted(self._answers.values(), key=lambda event: event["time"])
        plans = sorted((event["data"] for event in on["plans"]), key=lambda plan: plan["version"])
        self._last_plans = {(plan["grower"], plan["market"]): plan["plan"] for plan in plans}
        self._facts: defaultdict[tuple[str, ...], list[tuple[datetime, Any]]] = defaultdict(list)
        for event in sorted((event for topic in INBOUND for event in on[topic]), key=lambda e: e["time"]):
            for name, value in _facts_in(event):
                self._facts[event["data"]["market"], *name].append((event["time"], value))

    def outcomes(self) -> Counter[str]:
        """How many requests ended in each way, which shows whether the trial put the promises to the test."""
        return Counter(event["data"].get("code") or _kind(event) for event in self._in_order)

    def breaches(self) -> list[Breach]:
        return [
            *self.unfinished(),
            *self._second_answers(),
            *self._lost(),
            *self._resold(),
            *self._oversold(),
            *self._stale(),
        ]

    def unfinished(self) -> Iterator[Breach]:
        """The breaches that more time could mend."""
        for key in (self._requests.keys() | self._notes.asked.keys()) - self._answers.keys():
            yield Breach(ANSWERED, f"{key} has no answer")
        standing: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        for event in self._in_order:
            if "commit_id" in (data := event["data"]):
                standing[data["grower"], data["market"]] ^= {data["commit_id"]}
        for account, commit_ids in standing.items():
            plan = self._last_plans.get(account, {})
            planned = {sale["commit_id"] for sale in (*plan.get("committed", ()), *plan.get("parcels", ()))}
            if planned != commit_ids:
                yield Breach(ANSWERED, f"the last plan of {account} is wrong about {planned ^ commit_ids}")

    def _second_answers(self) -> Iterator[Breach]:
        for event in self._published:
            if event != self._answers[key := RequestKey.of(event["data"])]:
                yield Breach(ONE_ANSWER, f"{key}: {_kind(self._answers[key])}, then {_kind(event)}")

    def _lost(self) -> Iterator[Breach]:
        for key, heard in self._notes.heard:
            kept = self._answers.get(key, {}).get("data", {})
            if any(kept.get(name) != value for name, value in heard.items()):
                yield Breach(KEPT, f"{key} was told {heard!r:.200}, but Kafka has {kept!r:.200}")

    def _resold(self) -> Iterator[Breach]:
        sold: defaultdict[tuple[str, ...], Decimal] = defaultdict(Decimal)
        for event in self._in_order:
            data = event["data"]
            for part in data.get("lot", data).get("parts", ()):
                load = (data["market"], "load", data["grower"], part["load_id"])
                sold[load] += Decimal(part["tonnes"]) * (-1 if _kind(event) == "released" else 1)
                if not 0 <= sold[load] <= max(tonnes or 0 for _, tonnes in self._facts[load]):
                    yield Breach(SOLD_ONCE, f"{RequestKey.of(data)} leaves {sold[load]} t of {load} sold")

    def _oversold(self) -> Iterator[Breach]:
        """A release may be in flight, so a refusal is wrong only if the bid was never yet too full for it."""
        sold: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
        most: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for event in self._in_order:
            data, key = event["data"], RequestKey.of(event["data"])
            asked = self._requests.get(key, {})
            if outlet := data.get("outlet") or asked.get("outlet"):
                bid, limit = (key.market, outlet), self._facts[key.market, "bid", outlet][-1][1]
                sold[bid] += Decimal(data.get("tonnes", 0)) * (-1 if _kind(event) == "released" else 1)
                most[bid] = max(most[bid], sold[bid])
                if sold[bid] > limit:
                    yield Breach(NOT_OVERSOLD, f"{key} leaves {sold[bid]} t sold to {outlet}, of {limit} t")
                if "reason" in data and most[bid] + Decimal(asked["tonnes"]) <= limit:
                    yield Breach(
                        NOT_OVERSOLD, f"{key} was refused, though {outlet} had room: {data['reason']}"
                    )

    def _stale(self) -> Iterator[Breach]:
        for key, event in self._answers.items():
            if _kind(event) != "committed":
                continue
            data, time, request = event["data"], event["time"], self._requests.get(key, {})
            price, parts = Decimal(data["price"]), data["lot"]["parts"]
            if (
                not Decimal(request.get("min_price") or 0)
                <= price
                <= Decimal(request.get("max_price") or price)
            ):
                yield Breach(GUARDED, f"{key} sold at {price}")
            bids = filter(None, self._could_know(key, "price", data["lot"]["grade"]))
            if not any(bid == price and (expires is None or time < expires) for bid, expires in bids):
                yield Breach(FRESH, f"{key} sold at {price}, which was not bid")
            if all(self._could_know(key, "hold")):
                yield Breach(FRESH, f"{key} sold in a held market")
            for load_id in (part["load_id"] for part in parts):
                if not any(self._could_know(key, "load", key.grower, load_id)):
                    yield Breach(FRESH, f"{key} sold load {load_id}, which was removed")

    def _could_know(self, key: RequestKey, *name: str) -> list[Any]:
        """A fact's last value from before the request, and any from then until the answer."""
        history, answered = self._facts[key.market, *name], self._answers[key]["time"]
        if (asked := self._notes.asked.get(key)) is None:  # The desk never heard that it had arrived.
            return [None, *(value for time, value in history if time <= answered)]
        before = [None, *(value for time, value in history if time < asked)]
        return [before[-1], *(value for time, value in history if asked <= time <= answered)]


def _kind(event: Json) -> str:
    kind: str = event["type"].split(".")[2]
    return kind


def _facts_in(event: Json) -> Iterator[tuple[tuple[str, ...], Any]]:
    """A value of None is a withdrawal, a removal or the end of a hold."""
    data = event["data"]
    for grade, price in data.get("prices", {}).items():
        expires = data.get("expires", {}).get(grade)
        yield ("price", grade), price and (Decimal(price), expires and datetime.fromisoformat(expires))
    for bid in data.get("bids", ()):
        yield ("bid", bid["bid_id"]), Decimal(bid["tonnes"])
    for load in data.get("loads", ()):
        yield ("load", data["grower"], load["load_id"]), Decimal(load["tonnes"])
    for load_id in data.get("load_ids", ()):
        yield ("load", data["grower"], load_id), None
    if event["type"].startswith("wheatblend.market."):
        yield ("hold",), _kind(event) == "held" or None
