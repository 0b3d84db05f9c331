"""Telling a person what the solver is doing while they wait."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wheatblend.cli.terminal import say


def get_solver_ready() -> None:
    from wheatblend_optimizer import compiling

    if not compiling.is_cached():
        say("Compiling the solver, which may take a minute. Later runs start from the cache.")
        with _compile_progress() as report:
            compiling.compile_solver(report)
    # numba brings a great many objects that live to the end. Searching them for garbage, as they load
    # and again at exit, is a large share of a short run.
    gc.disable()
    try:
        compiling.compile_solver()
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _compile_progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. Elsewhere, such as in a log, a line at each third of the way."""
    if not sys.stderr.isatty():

        def say_thirds(done: int, total: int) -> None:
            if done and 3 * done // total > 3 * (done - 1) // total:
                say(f"Compiled {done} of {total} kernels.")

        yield say_thirds
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("Compiling"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def search_progress(time_limit: float | None) -> Iterator[Callable[[float, float, float], None] | None]:
    """A bar on standard error that is gone when the search ends; None if that is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (TextColumn("Searching"), BarColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=time_limit)

        def report(seconds: float, uplift: float, bound: float) -> None:
            bar.update(task, completed=seconds, description=f"uplift {uplift:,.0f} of at most {bound:,.0f}")

        yield report
