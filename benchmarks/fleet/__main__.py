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
from contextlib import ExitStack
from pathlib import Path

from benchmarks.fleet.figures import Figure, Shortfall, markdown
from benchmarks.fleet.parts import Parts
from benchmarks.fleet.rig import Rig
from benchmarks.fleet.soak import soak
from testbed.processes import TestbedError, clean_up_when_terminated
from wheatblend_optimizer.compiling import compile_solver

PARTS = ("latency", "spreads", "alike", "burst", "scaling", "soak")
WORKERS = 2


def read_options() -> argparse.Namespace:
    def positive(text: str) -> int:
        if int(text) < 1:
            raise ValueError(text)
        return int(text)

    parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all but the soak")
    parser.add_argument("--growers", type=positive, default=2000)
    parser.add_argument("--moves", type=positive, default=100, help="price moves in the latency part")
    parser.add_argument(
        "--sample", type=positive, default=40, help="plans to compare; half as many in latency"
    )
    parser.add_argument("--minutes", type=positive, default=20, help="of the soak")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    options.parts = [part for part in PARTS if part in (options.parts or PARTS[:-1])]
    if "scaling" in options.parts and (sys.platform != "linux" or len(os.sched_getaffinity(0)) < WORKERS):
        parser.error("the scaling part needs Linux and two cores; name the other parts")
    return options


def measure(options: argparse.Namespace) -> list[Figure]:
    found: list[Figure | Shortfall] = []
    began = time.monotonic()

    def tell(news: str) -> None:
        print(f"{time.monotonic() - began:4.0f} s  {news}", file=sys.stderr, flush=True)

    tell("compiling the solver and starting the servers")
    compile_solver()
    with tempfile.TemporaryDirectory(prefix="wheatblend-fleet-") as folder, ExitStack() as running:
        rig = Rig(Path(folder), running, WORKERS)
        parts = Parts(rig, options.growers, options.moves, options.sample)
        for name in options.parts:
            tell(name)
            for figure in (
                soak(rig, parts.fleet, options.minutes) if name == "soak" else getattr(parts, name)()
            ):
                found.append(figure)
                if isinstance(figure, Figure):
                    tell(f"  {figure.measure}: {figure.cells()[2]}")
    tell("cold solves for comparison")
    return [figure.figure() if isinstance(figure, Shortfall) else figure for figure in found]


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
