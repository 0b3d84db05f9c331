"""Fifty growers who race for one limited bid after another, while the faults strike."""

import random
import threading
from datetime import UTC, datetime
from itertools import count

from testbed import events
from testbed.events import Event, Json
from testbed.topics import Topics, data_of
from tests.integration.faults.desks import MARKET_PREFIX
from tests.integration.faults.sales_oracle import Notes, RequestKey

MARKET = f"{MARKET_PREFIX}rush"
GROWERS = [f"{MARKET}-{number}" for number in range(50)]
_BID_TONNES = 250
"""A third of what the growers ask to sell, on average."""
_SECONDS_BETWEEN_RACES = 3


class Rush:
    def __init__(self, seed: int, topics: Topics, notes: Notes) -> None:
        self._chance, self._topics, self._notes = random.Random(f"{seed} rush"), topics, notes

    def trade(self, closed: threading.Event) -> None:
        load = {"load_id": "L1", "tonnes": "10000", "grade": "H1", "quality": {"protein": "14"}}
        harvest = [events.loads_delivered(grower, MARKET, [load]) for grower in GROWERS]
        self._topics.send(*events.small_harvest(market=MARKET)[:2], *harvest)
        sales: list[Json] = []
        for number in count():
            sales = self._race(f"B{number}", f"B{number - 1}", sales[:2], closed)
            if closed.wait(_SECONDS_BETWEEN_RACES):
                return

    def _race(self, bid_id: str, last_id: str, to_release: list[Json], closed: threading.Event) -> list[Json]:
        """Meanwhile some sales to the last bid are released, and others race for the tonnes that frees."""
        bid = {"bid_id": bid_id, "prices": {"H1": "330"}, "tonnes": _BID_TONNES}
        self._topics.send(Event("prices", MARKET, "bids.changed", {"market": MARKET, "bids": [bid]}))
        requests = [self._parcel(grower, bid_id) for grower in GROWERS]
        for sale in to_release:
            requests.append(self._request(sale["grower"], "release", {"commit_id": sale["commit_id"]}))
            requests += [self._parcel(grower, last_id) for grower in self._chance.sample(GROWERS, 2)]
        self._chance.shuffle(requests)
        keys = {RequestKey.of(request.data) for request in requests}
        self._notes.asked |= dict.fromkeys(keys, datetime.now(UTC))
        self._topics.send(*requests)
        answers: dict[RequestKey, Json] = {}
        while not (answers.keys() >= keys or closed.is_set()):
            found = map(data_of, self._topics.reader("commits").poll())
            answers |= {RequestKey.of(data): data for data in found}
        return [data for data in answers.values() if data.get("outlet") == bid_id and "loads" in data]

    def _parcel(self, grower: str, bid_id: str) -> Event:
        asked = {"grade": "H1", "tonnes": self._chance.randint(5, 25), "outlet": bid_id}
        return self._request(grower, "parcel", asked)

    def _request(self, grower: str, kind: str, asked: Json) -> Event:
        data = {"grower": grower, "market": MARKET, "request_id": f"{self._chance.getrandbits(48):x}"}
        return Event("commit-requests", f"{grower}/{MARKET}", f"{kind}.requested", data | asked)
