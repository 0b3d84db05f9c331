"""Runs `wheatblend` without what Windows lacks, or does not install. It is a simulation, not Windows."""

import asyncio
import os
import signal
import sys
import warnings

for module in ("fcntl", "grp", "pwd", "resource", "termios", "faust"):
    sys.modules[module] = None
for name in ("fork", "getuid", "killpg", "nice", "sched_getaffinity"):
    vars(os).pop(name, None)
del signal.SIGKILL, signal.SIGHUP
asyncio.SelectorEventLoop.add_signal_handler = asyncio.AbstractEventLoop.add_signal_handler
# There, a file that is opened with no encoding is not read as UTF-8.
warnings.filterwarnings("error", category=EncodingWarning, module="wheatblend")

from wheatblend.cli.main import main  # noqa: E402

main()
