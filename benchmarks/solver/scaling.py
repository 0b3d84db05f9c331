"""Time and memory as the number of loads grows."""

import resource
import sys
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

from benchmarks.solver.cases import Case, resized
from benchmarks.solver.runs import money, percent, print_table, run_solver, shortfall
from wheatblend_optimizer.compiling import compile_solver

_NEAR = 0.5


def scaling(cases: Sequence[Case], args: Namespace) -> None:
    compile_solver()  # Else the first child would count the compiler's memory.
    # A spawned child inherits its parent's peak memory on Linux; a fork server's child does not.
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        print_table(
            f"Jittered copies of a harvest, each in a fresh process, with a limit of {args.seconds:g} s. "
            "The bound is the plan's own, which is the LP's or tighter once the LP has been solved.",
            [
                "case",
                "loads",
                "uplift",
                "below the bound",
                f"s to within {_NEAR}% of that uplift",
                "s in all",
                "peak MB",
                "MB over start-up",
            ],
            (
                pool.submit(_measure, case.with_splits(splits), count, args.seconds).result()
                for case, splits, count in product(cases, args.splits, args.loads)
            ),
        )


def _measure(case: Case, count: int, seconds: float) -> list[str]:
    compile_solver()
    at_start = _peak_megabytes()
    run = run_solver(resized(case.problem, count), seconds, seed=1)
    near = next(at for at, uplift in run.trace if shortfall(uplift, run.uplift) <= _NEAR)
    return [
        f"{case.name}, {case.problem.max_splits} splits",
        f"{count:,}",
        money(run.uplift),
        percent(shortfall(run.uplift, float(run.plan.upper_bound))),
        f"{near:.3f}",
        f"{run.seconds:.3f}",
        f"{_peak_megabytes():.0f}",
        f"{_peak_megabytes() - at_start:.0f}",
    ]


def _peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
