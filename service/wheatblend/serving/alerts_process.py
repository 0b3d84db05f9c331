"""The alerts' process, as `serve` starts it."""

import sys

from wheatblend.serving.child import run_child

if __name__ == "__main__":
    with run_child(sys.argv[1]) as child:
        from wheatblend.alerts.service import run

        child.run(run)
