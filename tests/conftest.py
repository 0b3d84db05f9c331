import pytest

from wheatblend_optimizer.compiling import compile_solver, is_cached


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Before the processes that share the tests start, so that they do not each compile into one cache."""
    if not is_cached():
        print("Compiling the solver; the first time takes a minute or two.")
        compile_solver()
