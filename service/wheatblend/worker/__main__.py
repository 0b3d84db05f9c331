"""A worker's process, as `serve` starts it: `python -m wheatblend.worker NAME DIRECTORY`."""

import fcntl
import gc
import sys
from pathlib import Path

import structlog

from wheatblend.process.child import run_child
from wheatblend.process.heartbeat import heartbeat_file


def _prepare(directory: Path) -> None:
    """Compile before joining the group, so that no event waits for it; and in one worker, not in all."""
    import wheatblend.worker.agents  # noqa: F401
    from wheatblend_optimizer.compiling import compile_solver, is_cached

    if not is_cached():
        with (directory / "compiling").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not is_cached():
                log = structlog.get_logger()
                log.warning("compiling", note="the first start may take a minute")
                compile_solver(lambda done, total: log.info("compiled", kernels=done, of=total))
    compile_solver()
    gc.freeze()  # Or each full collection walks all of numba's objects, and stalls a plan.
    gc.set_threshold(50_000)  # A solve makes thousands of objects that refcounting frees.
    sys.setswitchinterval(0.001)  # The event loop waits this long for a refinement at every step.


def main(name: str, directory: Path) -> None:
    with run_child(name) as child:
        _prepare(directory)
        from wheatblend.worker.agents import work

        child.run(lambda settings, stop: work(settings, stop, heartbeat_file(directory, name)))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
