"""A program that fills the cache on several cores, and prints each kernel's number as it finishes.

numba compiles one function at a time in a process, and needs the types of its arguments. So the warm-up is
first run as plain Python, to see which kernels it calls and with what. Other processes then share them out.
"""

import multiprocessing
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from importlib import import_module
from multiprocessing.synchronize import Lock
from typing import Any, NamedTuple

import numba
from numba.core.caching import IndexDataCacheFile

from wheatblend_optimizer.kernels import jit


class _Call(NamedTuple):
    module: str
    name: str
    types: tuple[Any, ...]


def _calls_of_warm_up() -> list[_Call]:
    """In the order of their first use, which puts a kernel before those that call it."""
    calls: dict[_Call, None] = {}

    def noting_calls(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            if not sys._getframe(1).f_globals["__name__"].startswith(jit.__package__):
                calls[_Call(function.__module__, function.__name__, tuple(map(numba.typeof, arguments)))] = (
                    None
                )
            return function(*arguments)

        return call

    numba.config.DISABLE_JIT = True
    jit.kernel = noting_calls  # type: ignore[assignment]
    from wheatblend_optimizer.warm_up import warm_up

    with warnings.catch_warnings(
        action="ignore", category=RuntimeWarning
    ):  # The generator overflows by design.
        warm_up()
    return list(calls)


def _save_in_turn(lock: Lock) -> None:
    """Two processes that add to one function's index at once could each take the other's file for its own."""
    save = IndexDataCacheFile.save

    def save_in_turn(*arguments: Any) -> None:
        with lock:
            save(*arguments)

    IndexDataCacheFile.save = save_in_turn


def _compile(call: _Call) -> None:
    getattr(import_module(call.module), call.name).compile(call.types)


def main(processes: int) -> None:
    calls = _calls_of_warm_up()
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(processes, context, _save_in_turn, (context.Lock(),))
    try:
        print(0, len(calls), flush=True)
        for done, future in enumerate(as_completed([pool.submit(_compile, call) for call in calls]), start=1):
            future.result()
            print(done, len(calls), flush=True)
    finally:
        pool.shutdown(cancel_futures=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
