"""A tick every second, with new loads arriving meanwhile."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle
from statistics import median
from threading import Event

from benchmarks.fleet.figures import Figure, Row, shortfall
from benchmarks.fleet.growers import Grower, Market
from benchmarks.fleet.prices import ticks
from benchmarks.fleet.rig import Rig
from benchmarks.fleet.run import Run, spread_over
from testbed import events

TICK_SECONDS = 1.0
SECONDS_BETWEEN_LOADS = 2.3
"""No multiple of the tick, so that loads come at every point of a round."""


@contextmanager
def ticking(rig: Rig, market: Market) -> Iterator[None]:
    """Prices come from another thread for as long as this is open."""
    ended = Event()

    def send() -> None:
        began = time.monotonic()
        for number, prices in enumerate(ticks(market.prices), 1):
            rig.topics.send(events.prices_changed(market.name, prices.bids))
            market.prices = prices
            if ended.wait(began + number * TICK_SECONDS - time.monotonic()):
                return

    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(send)
        try:
            yield
        finally:
            ended.set()
            sending.result()


def feed(run: Run) -> Iterator[Row]:
    rig, market, seconds = run.rig, run.fleet, run.options.feed
    others = [grower for grower in market.growers if grower not in run.sample] or market.growers
    takers = cycle(others[n] for n in spread_over(len(others), int(seconds / SECONDS_BETWEEN_LOADS)))
    deliveries, began = _Deliveries(rig, market), time.time()
    # Until the first tick, a plan's prices are the latest however long ago they came.
    priced = {grower.name: began - TICK_SECONDS for grower in market.growers}
    oldest, next_load = 0.0, began + SECONDS_BETWEEN_LOADS
    with ticking(rig, market):
        while (now := time.time()) < began + seconds:
            if now >= next_load:
                deliveries.send(next(takers))
                next_load += SECONDS_BETWEEN_LOADS
            for plan in rig.plans(0.02):
                if plan.market == market.name:
                    oldest = max(oldest, time.time() - priced[plan.grower])
                    priced[plan.grower] = max(priced[plan.grower], plan.prices_time.timestamp())
                    deliveries.note(plan.grower, plan.load_count)
    oldest = max(oldest, now - min(priced.values()))
    waits = deliveries.waits()
    last = rig.time(market, next(ticks(market.prices)))

    work = f"{run.work}, a tick a second for {seconds:g} s"
    yield Figure(work, "the oldest prices in any plan", oldest, "s", at_most=12)
    yield Figure(work, f"a new load to its plan, median of {len(waits)}", median(waits), "s", at_most=1)
    yield Figure(work, "the same, longest", max(waits), "s")
    yield shortfall(work, "at the end", run.sample, last, at_most=0.3)


class _Deliveries:
    """New loads, each timed until its grower's plan counts it."""

    def __init__(self, rig: Rig, market: Market) -> None:
        self._rig, self._market = rig, market
        self._counts = {grower.name: grower.load_count for grower in market.growers}
        self._sent: dict[tuple[str, int], float] = {}
        self._waits: list[float] = []

    def send(self, grower: Grower) -> None:
        self._counts[grower.name] += 1
        count = self._counts[grower.name]
        load = grower.loads()[count % 7].model_copy(update={"load_id": f"late-{count}"})
        self._sent[grower.name, count] = time.monotonic()
        self._rig.topics.send(self._market.delivery(grower, [load]))

    def note(self, grower: str, load_count: int) -> None:
        for key in [key for key in self._sent if key[0] == grower and key[1] <= load_count]:
            self._waits.append(time.monotonic() - self._sent.pop(key))

    def waits(self) -> list[float]:
        """A load that is still in no plan counts with its wait so far."""
        return self._waits + [time.monotonic() - sent for sent in self._sent.values()]
