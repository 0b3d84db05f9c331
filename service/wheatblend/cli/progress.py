"""Telling a person what the solver is doing while they wait."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wheatblend.cli.terminal import say


def get_solver_ready() -> None:
    from wheatblend_optimizer import compiling

    if not compiling.is_cached():
        say("Compiling the solver, which may take a minute or two. Later runs start from the cache.")
        compiling.compile_solver()
    # numba brings a great many objects that live to the end. Searching them for garbage, as they load
    # and again at exit, is a large share of a short run.
    gc.disable()
    try:
        compiling.compile_solver()
    finally:
        gc.freeze()
        gc.enable()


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
