"""The service under test, and a stopwatch from a price event to the plans that carry its prices."""

import json
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from confluent_kafka import Message

from benchmarks.fleet.growers import Grower, Market
from testbed import events
from testbed.events import Json
from testbed.kafka_node import KafkaNode
from testbed.processes import wait_until
from testbed.redis_node import RedisNode
from testbed.service import Service
from testbed.topics import Topics
from wheatblend.synthetic import move_prices
from wheatblend_schemas.standard import Prices

PREFIX = "wheatblend"
LONGEST_ROUND = 900.0
_PRICES_TIME = re.compile(rb'"prices_time": ?"([^"]+)"')


@dataclass(frozen=True)
class Round:
    """From sending prices until the last of the market's growers has a plan at them."""

    seconds: float
    prices: Prices
    events: dict[str, bytes]
    """The newest plan event of each grower when the clock stopped."""

    def data(self, grower: Grower) -> Json:
        data: Json = json.loads(self.events[grower.name])["data"]
        return data


class Rig:
    """The service has its default settings: alerts and refinement run too."""

    def __init__(self, folder: Path, running: ExitStack, workers: int) -> None:
        self._folder, self._running = folder, running
        self._moves = 0
        self.redis = running.enter_context(RedisNode(folder / "redis"))
        self.kafka = running.enter_context(KafkaNode(folder / "kafka"))
        self.topics = running.enter_context(Topics(self.kafka.brokers, PREFIX))
        self.service = self._serve(workers)

    def restart(self, workers: int) -> None:
        self.service.stop()
        self.service = self._serve(workers)

    def open(self, market: Market) -> Round:
        """Record the harvest, and then send the first prices: the round is one of cold solves."""
        self.topics.send(*market.harvest())
        waiting: set[bytes | None] = set()
        statuses, ending = self.topics.reader("statuses"), f"/{market.name}".encode()

        def all_wait_for_prices() -> bool:
            waiting.update(key for r in statuses.poll() if (key := r.key() or b"").endswith(ending))
            return len(waiting) == len(market.growers) and self.service.metric("wheatblend_lag") == 0

        wait_until(all_wait_for_prices, f"the loads of {market.name} to be recorded", LONGEST_ROUND)
        return self.time(market, market.prices)

    def moved(self, market: Market) -> Prices:
        """The market's prices after a move in spreads; never the same move twice."""
        self._moves += 1
        return move_prices(market.prices, seed=self._moves)

    def time(self, market: Market, *price_lists: Prices) -> Round:
        """Send the lists back to back, an event for each, and wait for plans at the last."""
        for _ in self._plans(0):
            pass
        sent = [events.prices_changed(market.name, prices.bids) for prices in price_lists]
        current: dict[str, bytes] = {}
        began = time.perf_counter()
        self.topics.send(*sent)
        while len(current) < len(market.growers):
            if time.perf_counter() - began > LONGEST_ROUND:
                raise TimeoutError(f"{len(current)} of {len(market.growers)} growers have a current plan")
            for record in self._plans(0.1):
                grower, _, market_name = (record.key() or b"").decode().partition("/")
                # Parsing whole plans here would take the workers' processor time.
                found = _PRICES_TIME.search(value := record.value() or b"")
                at_last = found and datetime.fromisoformat(found[1].decode()) == sent[-1].time
                if market_name == market.name and at_last:
                    current[grower] = value
        market.prices = price_lists[-1]
        return Round(time.perf_counter() - began, market.prices, current)

    def _plans(self, seconds: float) -> Iterator[Message]:
        return self.topics.reader("plans").poll(seconds)

    def _serve(self, workers: int) -> Service:
        settings = {"kafka_brokers": self.kafka.brokers, "redis_url": self.redis.url}
        service = self._running.enter_context(Service(self._folder / "serve", settings, workers))
        wait_until(lambda: service.metric("wheatblend_workers_ready") == workers, "every worker to join")
        return service
