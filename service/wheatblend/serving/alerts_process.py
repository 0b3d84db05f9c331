"""The alerts' process, as `serve` starts it."""

import gc
import os
import sys
from pathlib import Path

from wheatblend.process.child import run_child
from wheatblend.process.heartbeat import heartbeat_file

_NICENESS = 10
"""Workers use every core, and a short delay costs an alert less than it costs a plan."""

if __name__ == "__main__":
    with run_child(sys.argv[1]) as child:
        from wheatblend.alerts.service import run

        os.nice(_NICENESS)
        gc.freeze()
        gc.set_threshold(50_000)  # Parsing a plan makes thousands of objects that refcounting frees.
        child.run(lambda settings, stop: run(settings, stop, heartbeat_file(Path(sys.argv[2]), sys.argv[1])))
