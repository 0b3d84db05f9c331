"""What alerting costs, and whether one move gives a grower one message."""

from collections import Counter
from collections.abc import Iterator

import psutil

from benchmarks.fleet.figures import Figure, Row
from benchmarks.fleet.run import Run

AFTER_THE_WAIT_SECONDS = 35
"""Longer than an alert waits for the search, by default."""


def alerts(run: Run) -> Iterator[Row]:
    rig, market = run.rig, run.fleet
    started = [line["pid"] for line in rig.service.logged("process_started") if line["process"] == "alerts"]
    process = psutil.Process(started[-1])

    def spent() -> float:
        return sum(process.cpu_times()[:2])

    seconds, raised = spent(), len(rig.service.logged("alert_raised"))
    rig.time(market, rig.moved(market))
    rig.follow(AFTER_THE_WAIT_SECONDS)
    told = Counter(line["grower"] for line in rig.service.logged("alert_raised")[raised:])
    work = f"{run.work}, one move in spreads"
    yield Figure(
        work,
        "processor time of the alerts, for each grower",
        1000 * (spent() - seconds) / len(market.growers),
        "ms",
    )
    yield Figure(work, "growers alerted", 100 * len(told) / len(market.growers), "%")
    yield Figure(
        work,
        "growers alerted more than once",
        100 * sum(n > 1 for n in told.values()) / len(market.growers),
        "%",
    )
