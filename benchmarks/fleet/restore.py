"""How long after Redis is emptied every plan is current again, now and after ten times the history."""

import time
from collections.abc import Iterator
from datetime import datetime
from itertools import cycle, islice

from confluent_kafka import Producer

from benchmarks.fleet.figures import Figure
from benchmarks.fleet.growers import Market
from benchmarks.fleet.rig import LONGEST_ROUND, PREFIX, Rig
from benchmarks.fleet.run import Run
from testbed.processes import wait_until
from wheatblend.kafka.sender import CHANGE_HEADER, VERSION_HEADER

TIMES = 10


def restore(run: Run) -> Iterator[Figure]:
    rig, fleet = run.rig, run.fleet
    work = f"{run.work}, Redis emptied"
    _prepare(rig, fleet)
    loads, plans = _length(rig, "loads"), _length(rig, "plans")
    measure = f"until all have a current plan, with {_size(rig)}"
    yield Figure(work, measure, first := _time_restore(run), "s", at_most=45)

    _lengthen_history(run, TIMES * plans)
    _prepare(rig, fleet)
    plans, loads = _length(rig, "plans") // plans, _length(rig, "loads") // loads
    history = f"{plans} times the plans and {loads} times the loads"
    size, second = _size(rig), _time_restore(run)
    yield Figure(work, f"{second:.1f} s after {history}, {size}", second / first, "×", at_most=1.3)


def _length(rig: Rig, topic: str) -> int:
    return rig.topics.reader(topic).length()


def _size(rig: Rig) -> str:
    return f"{rig.bytes_in_kafka() / 1e6:,.0f} MB in Kafka"


def _prepare(rig: Rig, fleet: Market) -> None:
    """A checkpoint and then a move, so that each restore has a round of plans that no checkpoint covers."""
    rig.wait_for_checkpoint(fleet)
    rig.time(fleet, rig.moved(fleet))


def _time_restore(run: Run) -> float:
    rig, fleet = run.rig, run.fleet
    rig.follow(0)
    before = rig.latest(fleet)
    known = {grower.name: before.data(grower) for grower in fleet.growers}
    waiting, used = set(known), rig.processor_seconds()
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
    shares = (f"{name} {now - used[name]:.1f}" for name, now in rig.processor_seconds().items())
    run.tell(f"  processor seconds: {', '.join(shares)}")
    return seconds


def _lengthen_history(run: Run, wanted_plans: int) -> None:
    """Real moves are slow, so there are only `--history` of them. The rest is repeats, as retries send."""
    rig, fleet = run.rig, run.fleet
    harvest = [((record.key() or b"").decode(), record.value()) for record in rig.topics.read_all("loads")]
    for _ in range(TIMES - 1):
        for key, value in harvest:
            rig.topics.produce("loads", key, value)
        rig.topics.flush()
    rig.follow(2)  # The lag is measured once a second.
    wait_until(lambda: rig.service.metric("wheatblend_lag") == 0, "the loads to be recorded", LONGEST_ROUND)
    run.tell(f"  the harvest has been sent {TIMES} times")
    for _ in range(run.options.history):
        rig.time(fleet, rig.moved(fleet))
    missing = max(0, wanted_plans - _length(rig, "plans"))
    _repeat_plans(rig, fleet, missing)
    run.tell(f"  {run.options.history} more moves, and {missing:,} repeated plans")


def _repeat_plans(rig: Rig, fleet: Market, count: int) -> None:
    latest = rig.latest(fleet)
    repeats = [
        (f"{grower.name}/{fleet.name}", latest.events[grower.name], latest.data(grower))
        for grower in fleet.growers
    ]
    producer = Producer(
        {"bootstrap.servers": rig.kafka.brokers, "compression.type": "gzip", "compression.level": 1}
    )
    for number, (key, event, data) in enumerate(islice(cycle(repeats), count)):
        headers = {VERSION_HEADER: str(data["version"]), CHANGE_HEADER: data["change"]}
        producer.produce(f"{PREFIX}.plans", event, key, headers=headers)
        if number % 1000 == 0:
            producer.flush(LONGEST_ROUND)
            rig.follow(0)
    producer.flush(LONGEST_ROUND)
