"""Send a scenario while faults strike one after another, then put the topics before the oracles."""

import contextlib
import random
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from testbed.processes import PATIENCE, wait_until
from testbed.topics import Topics
from tests.integration.faults import oracle, sales_oracle
from tests.integration.faults.cluster import Cluster
from tests.integration.faults.desks import MARKET_PREFIX, Desk
from tests.integration.faults.history import Entry
from tests.integration.faults.oracle import Breach, Oracle
from tests.integration.faults.rush import Rush
from tests.integration.faults.sales_oracle import Notes, SalesOracle
from tests.integration.faults.scenario import Record, Scenario, make_scenario

Fault = Callable[[Cluster], None]

SECONDS_OF_SENDING = 6
"""Over which a fault's share of the events is spread. The fault strikes in the first third."""


@dataclass(frozen=True)
class Form:
    growers: int
    events: int
    faults: Sequence[Fault]
    desks: int = 2
    rush: bool = True
    brokers: int = 3


EACH_FAULT = (
    Cluster.kill_worker,
    Cluster.pause_host,
    Cluster.add_host,
    Cluster.remove_host,
    Cluster.kill_leader,
    Cluster.roll_redis_back,
)
HARDER = (
    Cluster.restart_brokers,
    Cluster.kill_host,
    Cluster.empty_redis,
    Cluster.roll_redis_back_behind_a_paused_host,
)
SHORT = Form(growers=10, events=700, faults=EACH_FAULT)
FULL = Form(growers=50, events=5000, faults=2 * EACH_FAULT + HARDER, desks=4)


@dataclass(frozen=True)
class Outcome:
    breaches: list[Breach]
    records: Counter[str]
    """How many each topic holds."""
    answers: Counter[str]
    """How many requests ended in each way."""


def run_trial(
    folder: Path, form: Form, seed: int, launcher: Sequence[str] = (), settle_seconds: float = PATIENCE
) -> Outcome:
    """The seed fixes the events and the faults. Just where each fault lands is up to the machine."""
    chance = random.Random(seed)
    scenario = make_scenario(seed, form.growers, form.events)
    faults = _shuffled(form.faults, chance)
    share = -(-len(scenario.records) // (len(faults) + 1))
    shares = [scenario.records[n * share : (n + 1) * share] for n in range(len(faults) + 1)]

    with contextlib.ExitStack() as running:
        cluster = Cluster(folder, running, seed, form.brokers, launcher)
        topics = cluster.topics
        for record in shares[0]:
            topics.produce(*record)
        topics.wait_for("plans")
        with _trading(cluster, form, seed) as notes:
            for fault, records in zip(faults, shares[1:], strict=True):
                with _sending(topics, records):
                    time.sleep(chance.uniform(0, SECONDS_OF_SENDING / 3))
                    plans = len(cluster.read_all("plans"))
                    print(f"{time.strftime('%X')} {fault.__name__}, after {plans} plans", flush=True)
                    fault(cluster)
                cluster.wait_until_ready()
        topics.flush()

        def finished() -> bool:
            time.sleep(1)
            return not any(any(each.unfinished()) for each in _oracles(_entries(cluster), scenario, notes))

        with contextlib.suppress(TimeoutError):
            wait_until(finished, "the last plans and answers", settle_seconds)
        while cluster.hosts:
            cluster.remove_host()
        entries = _entries(cluster)
    of_plans, of_sales = _oracles(entries, scenario, notes)
    breaches = [*of_plans.breaches(), *of_sales.breaches()]
    return Outcome(breaches, Counter(entry.topic for entry in entries), of_sales.outcomes())


def _oracles(entries: Sequence[Entry], scenario: Scenario, notes: Notes) -> tuple[Oracle, SalesOracle]:
    """The desks' markets go to the oracle of sales, but no dead letter does: the desks should cause none."""
    of_plans: list[Entry] = []
    of_sales: list[Entry] = []
    for entry in entries:
        is_desks = entry.topic != "dead-letters" and MARKET_PREFIX.encode() in entry.value
        (of_sales if is_desks else of_plans).append(entry)
    return Oracle(of_plans, scenario.bad), SalesOracle(of_sales, notes)


@contextlib.contextmanager
def _trading(cluster: Cluster, form: Form, seed: int) -> Iterator[Notes]:
    notes, closed = Notes(), threading.Event()

    def trade(number: int) -> None:
        with Topics(cluster.kafka.brokers, cluster.topics.prefix) as topics:
            if number < form.desks:
                Desk(number, seed, topics, cluster.urls, notes).trade(closed)
            else:
                Rush(seed, topics, notes).trade(closed)

    with ThreadPoolExecutor(form.desks + 1) as background:
        trading = [background.submit(trade, number) for number in range(form.desks + form.rush)]
        try:
            yield notes
        finally:
            closed.set()
        for desk in trading:
            desk.result()


def _shuffled(faults: Sequence[Fault], chance: random.Random) -> list[Fault]:
    """In any order, but a host is removed only after one has been added."""
    order = chance.sample(faults, len(faults))
    places = [n for n, fault in enumerate(order) if fault in (Cluster.add_host, Cluster.remove_host)]
    for turn, place in enumerate(places):
        order[place] = Cluster.remove_host if turn % 2 else Cluster.add_host
    return order


@contextlib.contextmanager
def _sending(topics: Topics, records: Sequence[Record]) -> Iterator[None]:
    def send() -> None:
        for record in records:
            topics.produce(*record)
            time.sleep(SECONDS_OF_SENDING / len(records))

    with ThreadPoolExecutor(1) as background:
        sent = background.submit(send)
        yield
        sent.result()


def _entries(cluster: Cluster) -> list[Entry]:
    return [
        Entry(
            topic, record.key().decode(), record.value(), record.timestamp()[1], dict(record.headers() or ())
        )
        for topic in (*oracle.TOPICS, *sales_oracle.TOPICS)
        for record in cluster.read_all(topic)
    ]
