"""Trading desks that sell while the faults strike, and note what they were told.

Each has a market to itself and sends one fact at a time, so it knows just which were confirmed before each
of its requests. It spoils a lot straight before asking for it, and mends it after waiting for the answer.
"""

import random
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count

import httpx

from testbed import events
from testbed.events import Event, Json
from testbed.topics import Topics
from tests.integration.faults.sales_oracle import Notes, RequestKey

MARKET_PREFIX = "selling-"
_GROWERS = 3
_LOTS_IN_HAND = 5
"""Delivered ahead, so that a worker who is behind knows the loads and would sell them."""
_WAIT_SECONDS = 1


class Desk:
    def __init__(
        self, number: int, seed: int, topics: Topics, urls: Callable[[], Sequence[str]], notes: Notes
    ) -> None:
        self._market, self._chance = f"{MARKET_PREFIX}{number}", random.Random(f"{seed} {number}")
        self._topics, self._urls, self._notes = topics, urls, notes
        self._ids = count()
        self._sold: list[tuple[str, str, Json]] = []

    def trade(self, closed: threading.Event) -> None:
        with httpx.Client(trust_env=False, timeout=_WAIT_SECONDS + 1) as self._http:
            self._topics.send(*events.small_harvest(market=self._market)[:2])
            delivered = deque(self._deliver() for _ in range(_LOTS_IN_HAND))
            while not closed.wait(0.2):
                if self._sold and self._chance.random() < 0.25:
                    self._release_and_sell_again()
                else:
                    self._sell_a_new_lot(*delivered.popleft())
                    delivered.append(self._deliver())

    def _deliver(self) -> tuple[str, list[Json]]:
        grower, pair = f"{self._market}-{self._chance.randrange(_GROWERS)}", next(self._ids)
        loads = [
            load | {"load_id": f"{pair}-{load['load_id']}"}
            for load in events.small_harvest()[2].data["loads"]
        ]
        self._send(events.loads_delivered(grower, self._market, loads))
        return grower, loads

    def _sell_a_new_lot(self, grower: str, loads: list[Json]) -> None:
        lot = {"grade": "H1", "parts": [{"load_id": load["load_id"], "tonnes": "100"} for load in loads]}
        if self._chance.random() < 0.5:
            lot |= {"min_price": "320", "max_price": "340"}
        price = f"{self._chance.uniform(310, 350):.2f}"
        bid = events.prices_changed(self._market, {"H1": price})
        soon = datetime.now(UTC) + timedelta(seconds=self._chance.uniform(-0.1, 0.1))
        spoil, mend = self._chance.choice(
            [
                *4 * [(bid, None)],
                (events.prices_changed(self._market, {"H1": None}), bid),
                (
                    replace(
                        bid, id=f"{bid.id}-expiring", data=bid.data | {"expires": {"H1": soon.isoformat()}}
                    ),
                    bid,
                ),
                (self._about_market("market.held"), self._about_market("market.released")),
                (events.loads_removed(grower, self._market, [loads[1]["load_id"]]), None),
            ]
        )
        self._send(spoil)
        self._sell(grower, lot)
        if mend:
            self._send(mend)

    def _release_and_sell_again(self) -> None:
        grower, commit_id, lot = self._sold.pop(self._chance.randrange(len(self._sold)))
        self._ask(grower, "release", {"commit_id": commit_id})
        self._sell(grower, lot)

    def _sell(self, grower: str, lot: Json) -> None:
        if (answer := self._ask(grower, "commit", lot)) and "commit_id" in answer:
            self._sold.append((grower, answer["commit_id"], lot))

    def _ask(self, grower: str, kind: str, asked: Json) -> Json | None:
        """Over HTTP, and on Kafka under a stray key, which may take it to another worker. So may a rival."""
        account = {"grower": grower, "market": self._market}
        own, rival = (RequestKey(grower, self._market, f"r{next(self._ids)}") for _ in range(2))
        for key in (own, rival)[: self._chance.randrange(3)]:
            self._notes.asked[key] = datetime.now(UTC)
            data = account | asked | {"request_id": key.request_id}
            self._send(Event("commit-requests", f"stray-{self._chance.random()}", f"{kind}.requested", data))
        began = datetime.now(UTC)
        with suppress(httpx.TransportError):
            response = self._http.post(
                f"{self._chance.choice(self._urls())}/v1/{kind}s",
                params=account | {"wait": _WAIT_SECONDS},
                json=asked | {"request_id": own.request_id},
            )
            assert response.status_code in (201, 202, 409, 503), response.text
            if response.status_code != 503:
                self._notes.asked.setdefault(own, began)
            if response.status_code == 409:
                self._notes.heard.append((own, {"reason": response.json()["detail"]}))
            if response.status_code == 201:
                answer: Json = response.json()["answer"]
                self._notes.heard.append((own, answer))
                return answer
        return None

    def _about_market(self, kind: str) -> Event:
        return Event("settings", self._market, kind, {"market": self._market})

    def _send(self, event: Event) -> None:
        """Dated now, and confirmed before anything else is sent."""
        self._topics.send(replace(event, time=datetime.now(UTC)))
