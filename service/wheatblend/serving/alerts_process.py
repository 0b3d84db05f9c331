"""The alerts' process, as `serve` starts it."""

import os
import sys

from wheatblend.process.child import run_child

_NICENESS = 10
"""There is a worker for each core, and an alert can wait a moment better than a plan."""

if __name__ == "__main__":
    with run_child(sys.argv[1]) as child:
        from wheatblend.alerts.service import run

        os.nice(_NICENESS)
        child.run(run)
