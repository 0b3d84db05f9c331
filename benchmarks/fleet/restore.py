"""How long after Redis is emptied every plan is current again, now and after ten times the history."""

import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import cycle, islice
from uuid import uuid4

from confluent_kafka import Producer

from benchmarks.fleet.figures import Figure
from benchmarks.fleet.growers import Market
from benchmarks.fleet.rig import LONGEST_ROUND, PREFIX, Rig
from benchmarks.fleet.run import Run
from testbed.processes import wait_until

TIMES = 10
_GROWING = ("loads", "plans")


def restore(run: Run) -> Iterator[Figure]:
    rig, fleet = run.rig, run.fleet
    work = f"{run.work}, Redis emptied"
    _prepare(rig, fleet)
    history = {topic: rig.topics.reader(topic).length() for topic in _GROWING}
    measure = f"until all have a current plan, with {_size(rig)}"
    yield Figure(work, measure, first := _time_restore(run), "s", at_most=45)

    _lengthen_history(run, {topic: TIMES * records for topic, records in history.items()})
    _prepare(rig, fleet)
    size, second = _size(rig), _time_restore(run)
    yield Figure(
        work, f"{second:.1f} s after {TIMES} times the history, {size}", second / first, "×", at_most=1.3
    )


def _size(rig: Rig) -> str:
    return f"{rig.bytes_in_kafka() / 1e6:,.0f} MB in Kafka"


def _prepare(rig: Rig, fleet: Market) -> None:
    """A checkpoint and then a move, so that each restore has a round of plans that no checkpoint covers."""
    rig.time(fleet, rig.moved(fleet))
    written = len(rig.service.logged("checkpoint_written"))
    deadline = time.monotonic() + LONGEST_ROUND
    while len(rig.service.logged("checkpoint_written")) == written:
        if time.monotonic() > deadline:
            raise TimeoutError("no checkpoint was written")
        rig.follow(1)
    rig.time(fleet, rig.moved(fleet))


def _time_restore(run: Run) -> float:
    rig, fleet = run.rig, run.fleet
    rig.follow(0)
    before = rig.latest(fleet)
    known = {grower.name: before.data(grower) for grower in fleet.growers}
    waiting = set(known)
    with rig.redis.client() as redis:
        began = time.perf_counter()
        redis.flushall()
    while waiting:
        if time.perf_counter() - began > LONGEST_ROUND:
            raise TimeoutError(f"{len(waiting)} growers have no plan since Redis was emptied")
        for plan in rig.plans(0.1):
            last = known[plan.grower] if plan.market == fleet.name else None
            # A restore skips a thousand versions, so a plan that was already on its way does not count.
            is_new = last and plan.version > last["version"] + 1000 and plan.load_count == last["load_count"]
            if last and is_new and plan.prices_time == datetime.fromisoformat(last["prices_time"]):
                waiting.discard(plan.grower)
    seconds = time.perf_counter() - began
    run.tell(f"  the store was restored in {rig.service.logged('store_restored')[-1]['seconds']} s of that")
    return seconds


def _lengthen_history(run: Run, wanted: dict[str, int]) -> None:
    """Harvests and moves go through the workers. The rest of the plans are repeats, as a retry would send."""
    rig, fleet = run.rig, run.fleet
    deliveries = [event for event in fleet.harvest() if event.topic == "loads"]
    again = islice(cycle(deliveries), max(0, wanted["loads"] - rig.topics.reader("loads").length()))
    rig.topics.send(*(replace(event, time=datetime.now(UTC), id=uuid4().hex) for event in again))
    time.sleep(2)  # The lag is measured once a second.
    wait_until(lambda: rig.service.metric("wheatblend_lag") == 0, "the loads to be recorded", LONGEST_ROUND)
    run.tell(f"  the harvest has been sent {TIMES} times")
    for _ in range(TIMES):
        latest = rig.time(fleet, rig.moved(fleet))

    repeats = [
        (f"{grower.name}/{fleet.name}", latest.events[grower.name], latest.data(grower))
        for grower in fleet.growers
    ]
    producer = Producer(
        {"bootstrap.servers": rig.kafka.brokers, "compression.type": "gzip", "compression.level": 1}
    )
    missing = max(0, wanted["plans"] - rig.topics.reader("plans").length())
    for number, (key, event, data) in enumerate(islice(cycle(repeats), missing)):
        headers = {"wheatblend-version": str(data["version"]), "wheatblend-change": data["change"]}
        producer.produce(f"{PREFIX}.plans", event, key, headers=headers)
        if number % 1000 == 0:
            producer.flush(LONGEST_ROUND)
            rig.follow(0)
    producer.flush(LONGEST_ROUND)
    run.tell(f"  {TIMES} more moves, and {missing:,} repeated plans")
