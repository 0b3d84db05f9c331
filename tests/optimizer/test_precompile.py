import subprocess
import sys

from wheatblend_optimizer.compiling import compile_solver
from wheatblend_optimizer.kernels.cache import cache_folder


def test_precompiling_runs_and_asks_for_just_the_types_that_a_solve_uses():
    """It fails if a kernel cannot run as plain Python, or gives other types there than when compiled."""
    compile_solver()
    before = set(cache_folder().rglob("*.nbc"))
    command = [sys.executable, "-m", "wheatblend_optimizer.precompile", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    finished, total = map(int, done.stdout.splitlines()[-1].split())
    assert finished == total > 10
    assert set(cache_folder().rglob("*.nbc")) == before
