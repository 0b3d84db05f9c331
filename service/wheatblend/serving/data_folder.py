"""The folder of `serve --data`: a redis-server's files, and a small file that is its format and its lock."""

import fcntl
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from wheatblend.serving.redis_server import redis_server
from wheatblend_schemas.errors import InputError, quote

FORMAT_FILE = "wheatblend-format"
_FORMAT = "1"
_SYNC_EVERY_WRITE = ("--appendonly", "yes", "--appendfsync", "always")
_NO_REDIS = (
    "a data folder needs redis-server 6.2 or later, and none is on the PATH. Install it with "
    "`sudo apt install redis-server`, `brew install redis` or `conda install -c conda-forge redis-server`"
)


@contextmanager
def folder_redis(folder: Path, wait: float) -> Iterator[str]:
    """Run the folder's Redis, and give its URL. The folder is made if need be.

    `wait` is for the Redis of a `serve` that has just been killed, which takes a moment to stop.
    """
    if not (program := shutil.which("redis-server")):
        raise InputError(_NO_REDIS)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    (folder / "redis").mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / FORMAT_FILE).open("a+", encoding="utf-8", errors="replace") as file:
        _lock(file, folder, wait)
        file.seek(0)
        if not (found := file.read().strip()):
            print(_FORMAT, file=file, flush=True)
        elif found != _FORMAT:
            raise InputError(
                f"{folder} has format {quote(found)}, and this release reads {_FORMAT}; run a newer one"
            )
        # Redis inherits the lock, so no second one can write these files even if this process dies first.
        with redis_server(program, folder / "redis", _SYNC_EVERY_WRITE, pass_fds=[file.fileno()]) as url:
            yield url


def _lock(file: IO[str], folder: Path, wait: float) -> None:
    deadline = time.monotonic() + wait
    while True:
        try:
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise InputError(
                    f"{folder} is in use by another `wheatblend serve`; stop that first"
                ) from None
        time.sleep(0.05)
