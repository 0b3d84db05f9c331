"""The service under test, and a stopwatch from a price event to the plans that carry its prices."""

import json
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.fleet.growers import Grower, Market
from benchmarks.fleet.prices import moved
from testbed import events
from testbed.events import Json
from testbed.kafka_node import KafkaNode
from testbed.processes import wait_until
from testbed.redis_node import RedisNode
from testbed.service import Service
from testbed.topics import Topics
from wheatblend.worker.restoring.checkpointer import UNCOPIED_PLANS_EACH
from wheatblend_schemas.standard import Prices

PREFIX = "wheatblend"
LONGEST_ROUND = 900.0
_HEADING = re.compile(rb'"version":(\d+).*?"prices_time":"([^"]+)","load_count":(\d+)')
"""Parsing whole plans here would take the workers' processor time."""


class Seen(NamedTuple):
    """A plan event, and the few fields that the stopwatch needs."""

    grower: str
    market: str
    version: int
    prices_time: datetime
    load_count: int
    event: bytes


@dataclass(frozen=True)
class Round:
    """From sending prices until the last of the market's growers has a plan at them."""

    seconds: float
    prices: Prices
    events: dict[str, bytes]
    """A plan event of each grower: the first at these prices."""

    def data(self, grower: Grower) -> Json:
        data: Json = json.loads(self.events[grower.name])["data"]
        return data


class Rig:
    """The service has its default settings: alerts, searching and scouting run too."""

    def __init__(self, folder: Path, running: ExitStack, workers: int) -> None:
        self._folder, self._running = folder, running
        self._moves = self._peak = 0
        self._latest: dict[tuple[str, str], Seen] = {}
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
        return moved(market.prices, seed=self._moves)

    def time(self, market: Market, *price_lists: Prices) -> Round:
        """Send the lists back to back, an event for each, and wait for plans at the last."""
        self.follow(0)
        sent = [events.prices_changed(market.name, prices.bids) for prices in price_lists]
        current: dict[str, bytes] = {}
        began = time.perf_counter()
        self.topics.send(*sent)
        while len(current) < len(market.growers):
            if time.perf_counter() - began > LONGEST_ROUND:
                raise TimeoutError(f"{len(current)} of {len(market.growers)} growers have a current plan")
            for plan in self.plans(0.1):
                if plan.market == market.name and plan.prices_time == sent[-1].time:
                    current.setdefault(plan.grower, plan.event)
        market.prices = price_lists[-1]
        return Round(time.perf_counter() - began, market.prices, current)

    def retire(self, market: Market) -> None:
        """So that its growers take no more of the workers' time."""
        self.topics.send(events.Event("settings", market.name, "market.retired", {"market": market.name}))

    def wait_for_checkpoint(self, market: Market) -> None:
        """For one that begins after this call, and copies the plans. Moves that change no lot bring it on."""
        since = datetime.now(UTC)
        for _ in range(UNCOPIED_PLANS_EACH):
            self.time(market, Prices(bids={grade: bid + 1 for grade, bid in market.prices.bids.items()}))

        def is_written() -> bool:
            self.follow(0.5)
            return any(
                datetime.fromisoformat(line["time"]) - timedelta(seconds=line["seconds"]) > since
                for line in self.service.logged("checkpoint_written")
                if line["with_plans"]
            )

        wait_until(is_written, "a checkpoint", LONGEST_ROUND)

    def plans(self, seconds: float) -> Iterator[Seen]:
        """Each grower's newer plans, waiting for the first no longer than `seconds`."""
        for record in self.topics.reader("plans").poll(seconds):
            grower, _, market = (record.key() or b"").decode().partition("/")
            if found := _HEADING.search(event := record.value() or b""):
                prices_time = datetime.fromisoformat(found[2].decode())
                plan = Seen(grower, market, int(found[1]), prices_time, int(found[3]), event)
                if plan.version >= self._latest.get((grower, market), plan).version:
                    self._latest[grower, market] = plan
                    yield plan

    def follow(self, seconds: float) -> None:
        """Let time pass, keeping up with the plans."""
        end = time.monotonic() + seconds
        while True:
            left = end - time.monotonic()
            for _ in self.plans(min(max(left, 0), 0.1)):
                pass
            if left <= 0:
                return

    def latest(self, market: Market) -> Round:
        """In place of each grower's first plan at the market's prices, the newest."""
        newest = {grower.name: self._latest[grower.name, market.name].event for grower in market.growers}
        return Round(0.0, market.prices, newest)

    def bytes_in_kafka(self, topic: str = "*") -> int:
        """On the broker's disk; by default, in all of the service's topics."""
        total = 0
        for segment in (self.kafka.folder / "data").glob(f"{PREFIX}.{topic}-*/*.log"):
            with suppress(FileNotFoundError):  # Compaction has just replaced it.
                total += segment.stat().st_size
        return total

    def processor_seconds(self) -> dict[str, float]:
        """Used so far by each of the service's processes, and by the servers."""
        pids = {line["process"]: line["pid"] for line in self.service.logged("process_started")}
        pids |= {"Redis": self.redis.process.pid, "Kafka": self.kafka.process.pid}
        return {name: sum(psutil.Process(pid).cpu_times()[:2]) for name, pid in pids.items()}

    def peak_worker_bytes(self) -> int:
        """The most resident memory that any worker has had. Only Linux keeps the peak between calls."""
        for worker in self.service.workers():
            status = Path(f"/proc/{worker.pid}/status")
            peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
            self._peak = max(self._peak, 1024 * int(peak[1]) if peak else worker.memory_info().rss)
        return self._peak

    def _serve(self, workers: int) -> Service:
        settings = {"kafka_brokers": self.kafka.brokers, "redis_url": self.redis.url}
        service = self._running.enter_context(Service(self._folder / "serve", settings, workers))
        wait_until(lambda: service.metric("wheatblend_workers_ready") == workers, "every worker to join")
        return service
