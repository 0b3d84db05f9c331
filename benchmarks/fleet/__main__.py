"""Time two workers on a synthetic fleet, beside a real Kafka and Redis, and print a Markdown table.

Run it on an otherwise idle machine. It exits 1 if a target is missed. The targets are set for the
default sizes.
"""

import argparse
import os
import platform
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from benchmarks.fleet import alerts, disk, feed, memory, moves, restore, selling, soak, supply
from benchmarks.fleet.figures import Figure, Row, markdown
from benchmarks.fleet.rig import Rig
from benchmarks.fleet.run import Run
from testbed.processes import TestbedError, clean_up_when_terminated
from wheatblend_optimizer.compiling import compile_solver

PARTS: dict[str, Callable[[Run], Iterable[Row]]] = {
    "disk": disk.disk,
    "latency": moves.latency,
    "spreads": moves.spreads,
    "supply": supply.supply,
    "alerts": alerts.alerts,
    "feed": feed.feed,
    "memory": memory.memory,
    "commits": selling.commits,
    "contracts": selling.contracts,
    "burst": moves.burst,
    "scaling": moves.scaling,
    "restore": restore.restore,
    "soak": soak.soak,
}
"""They run in this order, on one fleet."""
ONLY_IF_NAMED = ("disk", "alerts", "contracts", "burst", "scaling", "restore", "soak")
WORKERS = 2


def read_options() -> argparse.Namespace:
    def positive(text: str) -> int:
        if int(text) < 1:
            raise ValueError(text)
        return int(text)

    parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
    about = f"any of {', '.join(PARTS)}; by default all but {', '.join(ONLY_IF_NAMED)}"
    parser.add_argument("parts", nargs="*", help=about)
    parser.add_argument("--growers", type=positive, default=2000)
    parser.add_argument("--idle", type=positive, default=120, help="seconds after the first plans")
    parser.add_argument("--later", type=positive, default=30, help="seconds from a move to its second look")
    parser.add_argument("--feed", type=positive, default=600, help="seconds of a tick a second")
    parser.add_argument("--moves", type=positive, default=100, help="price moves in the latency part")
    parser.add_argument("--sample", type=positive, default=40, help="plans to compare with cold solves")
    parser.add_argument("--history", type=positive, default=9, help="price moves between two restores")
    parser.add_argument("--minutes", type=positive, default=20, help="of the soak")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if options.feed < 5:
        parser.error("the feed needs at least 5 seconds")
    options.parts = [part for part in PARTS if part in (options.parts or PARTS.keys() - ONLY_IF_NAMED)]
    if "scaling" in options.parts and (sys.platform != "linux" or len(os.sched_getaffinity(0)) < WORKERS):
        parser.error("the scaling part needs Linux and two cores; name the other parts")
    return options


def measure(options: argparse.Namespace) -> list[Figure]:
    found: list[Row] = []
    began = time.monotonic()

    def tell(news: str) -> None:
        print(f"{time.monotonic() - began:4.0f} s  {news}", file=sys.stderr, flush=True)

    tell("compiling the solver and starting the servers")
    compile_solver()
    with tempfile.TemporaryDirectory(prefix="wheatblend-fleet-") as folder, ExitStack() as running:
        rig = Rig(Path(folder), running, WORKERS)
        run = Run(rig, options, tell)
        for name in options.parts:
            tell(name)
            for figure in PARTS[name](run):
                found.append(figure)
                if isinstance(figure, Figure):
                    tell(f"  {figure.measure}: {figure.cells()[2]}")
    tell("cold solves for comparison")
    return [figure if isinstance(figure, Figure) else figure() for figure in found]


def main() -> int | str:
    clean_up_when_terminated()
    try:
        figures = measure(read_options())
    except (TestbedError, TimeoutError) as error:
        return str(error)
    except KeyboardInterrupt:
        return 130
    print(markdown(figures))
    print(
        f"\n{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}; synthetic data."
    )
    return 0 if all(figure.met for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main())
