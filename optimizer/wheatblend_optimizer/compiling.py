"""Compiling the search before any clock starts."""

from functools import cache

from wheatblend_optimizer.kernels.cache import cache_folder


def is_cached() -> bool:
    """False if `compile_solver` has yet to run on this machine, and so will take a while."""
    return (cache_folder() / "complete").exists()


@cache
def compile_solver() -> None:
    """Compile every kernel, or load it from the cache."""
    from wheatblend_optimizer.warm_up import warm_up  # numba takes a third of a second to import

    warm_up()
    (cache_folder() / "complete").touch()
