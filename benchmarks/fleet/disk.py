"""What each kind of record takes on the broker's disk."""

from collections.abc import Iterator

from benchmarks.fleet.figures import Figure
from benchmarks.fleet.run import Run


def disk(run: Run) -> Iterator[Figure]:
    rig, fleet, work = run.rig, run.fleet, f"{run.work}, on Kafka's disk"
    loads = sum(grower.load_count for grower in fleet.growers)
    yield Figure(work, "a load, sent with no compression", rig.bytes_in_kafka("loads") / loads, "bytes")

    def lots() -> list[set[str]]:
        latest = rig.latest(fleet)
        return [{lot["lot_id"] for lot in latest.data(grower)["plan"]["lots"]} for grower in fleet.growers]

    rig.wait_for_checkpoint(fleet)
    copied, before = rig.bytes_in_kafka("checkpoints"), lots()
    yield Figure(work, "a grower's first checkpoints", copied / len(fleet.growers) / 1e3, "kB")

    plans = rig.bytes_in_kafka("plans")
    rig.time(fleet, rig.moved(fleet))
    yield Figure(work, "a whole plan", (rig.bytes_in_kafka("plans") - plans) / len(fleet.growers) / 1e3, "kB")

    rig.wait_for_checkpoint(fleet)
    reblended = sum(old != new for old, new in zip(before, lots(), strict=True))
    added = rig.bytes_in_kafka("checkpoints") - copied
    yield Figure(work, "checkpoints after a change of lots", added / max(reblended, 1) / 1e3, "kB")
