"""What the workers and Redis hold, after the parts that came before."""

from collections.abc import Iterator
from typing import Any

from benchmarks.fleet.figures import Figure, Row
from benchmarks.fleet.run import Run


def memory(run: Run) -> Iterator[Row]:
    growers, work = len(run.fleet.growers), f"{run.work}, memory"
    with run.rig.redis.client() as redis:
        info: Any = redis.info("memory")
    yield Figure(work, "a worker's peak", run.rig.peak_worker_bytes() / 1e6, "MB", at_most=800)
    yield Figure(
        work, "all of Redis, for each grower", info["used_memory"] / growers / 1e3, "kB", at_most=300
    )
