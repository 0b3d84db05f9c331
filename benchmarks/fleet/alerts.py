"""What alerting costs, and whether one move gives a grower one message."""

from collections import Counter
from collections.abc import Iterator

from benchmarks.fleet.figures import Figure, Row
from benchmarks.fleet.run import Run

AFTER_THE_WAIT_SECONDS = 35
"""Longer than an alert waits for the search, by default."""


def alerts(run: Run) -> Iterator[Row]:
    rig, market = run.rig, run.fleet
    seconds, raised = rig.processor_seconds()["alerts"], len(rig.service.logged("alert_raised"))
    rig.time(market, rig.moved(market))
    rig.follow(AFTER_THE_WAIT_SECONDS)
    told = Counter(line["grower"] for line in rig.service.logged("alert_raised")[raised:])
    work = f"{run.work}, one move in spreads"
    yield Figure(
        work,
        "processor time of the alerts, for each grower",
        1000 * (rig.processor_seconds()["alerts"] - seconds) / len(market.growers),
        "ms",
    )
    yield Figure(work, "growers alerted", 100 * len(told) / len(market.growers), "%")
    yield Figure(
        work,
        "growers alerted more than once",
        100 * sum(n > 1 for n in told.values()) / len(market.growers),
        "%",
    )
