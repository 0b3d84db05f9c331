"""Sharing the tests among processes, as `make test` does."""

import gc

import pytest

from wheatblend_optimizer.compiling import compile_solver, is_cached


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Before the processes start, so that they do not each compile into one cache."""
    if not is_cached():
        print("Compiling the solver; the first time takes a minute or two.")
        compile_solver()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests go to one process, and so do all the files that share the running `service`."""
    served = {item.path for item in items if "service" in item.fixturenames}
    for item in items:
        item.add_marker(pytest.mark.xdist_group("service" if item.path in served else item.path.stem))


def pytest_collection_finish():
    """As in a worker: or each full collection walks all of numba's and pydantic's objects."""
    gc.freeze()
    gc.set_threshold(50_000)
