"""Compiling the search before any clock starts."""

import os
import re
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import cache

from wheatblend_optimizer.kernels.cache import cache_folder

_MOST_PROCESSES = 3
"""The longest chain of kernels is over a third of the work, so more would only take memory."""


def is_cached() -> bool:
    """False if `compile_solver` has yet to run on this machine, and so will take a while."""
    return (cache_folder() / "complete").exists()


@cache
def compile_solver(report: Callable[[int, int], None] | None = None) -> None:
    """Compile every kernel, or load it from the cache. `report` gets the count done and the total."""
    if not is_cached():
        _precompile(report)
    from wheatblend_optimizer.warm_up import warm_up  # numba takes a third of a second to import

    warm_up()
    (cache_folder() / "complete").touch()


def _precompile(report: Callable[[int, int], None] | None) -> None:
    """As a program of its own, since multiprocessing would run the caller's main module again."""
    processes = min(os.cpu_count() or 1, _MOST_PROCESSES)
    command = [sys.executable, "-P", "-m", "wheatblend_optimizer.precompile", str(processes)]
    last_words = ""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", errors="replace"
    ) as program:
        for line in program.stdout or ():
            if not (counts := re.fullmatch(r"(\d+) (\d+)\n", line)):
                last_words = line.strip()
            elif report:
                report(int(counts[1]), int(counts[2]))
    if program.returncode:
        warnings.warn(f"compiling on one core, as it failed on several: {last_words}", stacklevel=1)
