"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys

from wheatblend_optimizer.kernels.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise; infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def _compile(function: Function, **options: bool) -> Function:
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        dispatcher = numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
    finally:
        numba.config.CACHE_DIR = before
    if not numba.config.DISABLE_JIT:
        _load_without_compiler(dispatcher)
        _compile_once_for_all_constants(dispatcher)
    return cast(Function, dispatcher)


def _load_without_compiler(dispatcher: Any) -> None:
    """Spare a cached start the setting up of numba's whole compiler, and the imports that come with it.

    Loading needs only numba's runtime, and compiling sets up the rest by itself. This reaches into numba,
    so where numba is built otherwise it does nothing.
    """
    cache = getattr(dispatcher, "_cache", None)
    if cache is None or not hasattr(cache, "_load_overload"):
        return

    def load_overload(signature: object, context: object) -> object:
        rtsys.initialize(context)
        return cache._load_overload(signature, context)

    cache.load_overload = load_overload


def _compile_once_for_all_constants(dispatcher: Any) -> None:
    """numba would compile a function again for each constant that it is called with, such as 0 and 1."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: template(
        tuple(map(numba.types.unliteral, types)), named
    )


def kernel(function: Function) -> Function:
    """A compiled function that Python may call."""
    return _compile(function)


def builder(function: Function) -> Function:
    """A compiled function that makes arrays, and that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True, _nrt=True)


def inner(function: Function) -> Function:
    """A compiled function that makes no array, and that only compiled code calls.

    Without reference counting, handing it a tuple of twenty arrays is all but free.
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def inline(function: Function) -> Function:
    """A function that is written into its callers: the hottest, and those that return a slice."""
    return cast(Function, numba.njit(inline="always")(function))
