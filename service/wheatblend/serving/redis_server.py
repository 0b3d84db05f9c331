"""Running `redis-server` as a child that never outlives this process."""

import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import redis

from wheatblend.errors import Unavailable

_START_SECONDS = 20
_UNTIL_INPUT_CLOSES = 'exec 3<&0; (read -r _ <&3; kill $$) & exec "$@"'
"""Runs a server for as long as this process holds its standard input, however this process ends."""


@contextmanager
def redis_server(
    program: str, folder: Path | None = None, options: Sequence[str] = (), pass_fds: Sequence[int] = ()
) -> Iterator[str]:
    """Gives its URL once it has loaded its data. Its files go in `folder`, or else in a temporary one."""
    # A socket in a private directory is open to no other user, and its path must be short.
    with tempfile.TemporaryDirectory(prefix="wheatblend-", dir="/tmp") as private:
        folder = (folder or Path(private)).absolute()
        socket, log_file = Path(private, "redis.sock"), folder / "redis.log"
        arguments = ["--port", "0", "--unixsocket", str(socket), "--save", "", "--loglevel", "warning"]
        with (
            log_file.open("wb") as log,
            subprocess.Popen(
                ["/bin/sh", "-c", _UNTIL_INPUT_CLOSES, "sh", program, *arguments, *options],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=pass_fds,
                start_new_session=True,  # So that it outlives a Ctrl-C for as long as the workers need it.
            ) as server,
        ):
            if not _answers(server, socket):
                last_lines = log_file.read_text("utf-8", errors="replace").splitlines()[-1:]
                raise Unavailable(
                    f"{program} did not start in {folder}: {''.join(last_lines) or 'no answer'}"
                )
            yield f"unix://{socket}"


def _answers(server: "subprocess.Popen[bytes]", socket: Path) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    with redis.Redis.from_url(f"unix://{socket}", protocol=2, socket_timeout=_START_SECONDS) as client:
        while server.poll() is None and time.monotonic() < deadline:
            with suppress(redis.ConnectionError, redis.TimeoutError):
                try:
                    return bool(client.ping())
                except redis.BusyLoadingError:  # A large folder may take longer than the deadline.
                    deadline = time.monotonic() + _START_SECONDS
            time.sleep(0.02)
    return False
