import subprocess
import sys

from wheatblend_optimizer.compiling import compile_solver
from wheatblend_optimizer.kernels.cache import cache_folder

LIST_UNUSED_KERNELS = """
import sys
from numba.extending import is_jitted
from wheatblend_optimizer.warm_up import warm_up
warm_up()
for name, module in list(sys.modules.items()):
    if name.startswith("wheatblend_optimizer.") and ".kernels" not in name:
        print(*(key for key, value in vars(module).items() if is_jitted(value) and not value.signatures))
"""


def test_the_warm_up_reaches_every_kernel_so_that_no_replan_waits_for_the_compiler():
    done = subprocess.run([sys.executable, "-c", LIST_UNUSED_KERNELS], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, []), done.stderr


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
