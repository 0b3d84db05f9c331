"""Send a scenario while faults strike one after another, then put the topics before the oracle."""

import contextlib
import random
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from testbed.processes import PATIENCE, wait_until
from testbed.topics import Topics
from tests.integration.faults.cluster import Cluster
from tests.integration.faults.history import Entry
from tests.integration.faults.oracle import TOPICS, Breach, Oracle
from tests.integration.faults.scenario import Record, make_scenario

Fault = Callable[[Cluster], None]

SECONDS_OF_SENDING = 6
"""Over which a fault's share of the events is spread. The fault strikes in the first third."""


@dataclass(frozen=True)
class Form:
    growers: int
    events: int
    faults: Sequence[Fault]


EACH_FAULT = (
    Cluster.kill_worker,
    Cluster.pause_host,
    Cluster.add_host,
    Cluster.remove_host,
    Cluster.restart_broker,
    Cluster.roll_redis_back,
)
HARDER = (Cluster.kill_host, Cluster.empty_redis, Cluster.roll_redis_back_behind_a_paused_host)
SHORT = Form(growers=10, events=700, faults=EACH_FAULT)
FULL = Form(growers=50, events=5000, faults=2 * EACH_FAULT + HARDER)


@dataclass(frozen=True)
class Outcome:
    breaches: list[Breach]
    records: Counter[str]
    """How many each topic holds."""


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
        cluster = Cluster(folder, running, seed, launcher)
        topics = cluster.topics
        for record in shares[0]:
            topics.produce(*record)
        topics.wait_for("plans")
        for fault, records in zip(faults, shares[1:], strict=True):
            with _sending(topics, records):
                time.sleep(chance.uniform(0, SECONDS_OF_SENDING / 3))
                plans = len(topics.read_all("plans"))
                print(f"{time.strftime('%X')} {fault.__name__}, after {plans} plans", flush=True)
                fault(cluster)
            cluster.wait_until_ready()
        topics.flush()
        with contextlib.suppress(TimeoutError):
            wait_until(
                lambda: not Oracle(_entries(topics), scenario.bad).unfinished() or time.sleep(1),
                "the last plans",
                settle_seconds,
            )
        while cluster.hosts:
            cluster.remove_host()
        entries = _entries(topics)
    return Outcome(Oracle(entries, scenario.bad).breaches(), Counter(entry.topic for entry in entries))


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


def _entries(topics: Topics) -> list[Entry]:
    return [
        Entry(
            topic, record.key().decode(), record.value(), record.timestamp()[1], dict(record.headers() or ())
        )
        for topic in TOPICS
        for record in topics.read_all(topic)
    ]
