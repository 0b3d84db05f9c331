"""Python runs this at start-up in each process that `patches.sabotaged` launches."""

import os
import runpy
import sys
from pathlib import Path

if "wheatblend.worker" in sys.orig_argv:
    try:
        runpy.run_path(str(Path(__file__).with_name("patches.py")))[os.environ["SABOTAGE"]]()
    except Exception as error:
        # Python would print the error and go on, and the worker would run unpatched.
        sys.exit(f"could not apply {os.environ['SABOTAGE']}: {error!r}")
